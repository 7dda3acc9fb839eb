import numpy as np
import pytest
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.errors import InputError
from blindtrack.formats.oem import parse_oem
from blindtrack.formats.onboard_table import onboard_lines, read_onboard_table
from blindtrack.sim.constellation import sample_times_tai_s
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from tests.support.constellation import SCENARIO_PATH, measured, paper_scenario, true_states

SCENARIO = paper_scenario(simulation={"days": 0.25, "step_s": 30}, forces={"degree": 4})
TEXT = SCENARIO_PATH.read_text().replace("days = 2", "days = 0.1").replace("degree = 20", "degree = 4")
HEADER = "time,satellite,other,range_m,angle_deg,axis_ra_deg,axis_dec_deg\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, scenario=TEXT, table=None):
        (tmp_path / "s.toml").write_text(scenario)
        if table:
            (tmp_path / "m.csv").write_text(table)
        return CliRunner().invoke(app, ["constellation", "s.toml", *arguments], catch_exceptions=False).stdout

    return run


def table_of(readings):
    return "\n".join(onboard_lines(readings, SCENARIO.names)) + "\n"


def test_the_written_orbits_are_satkits(run, tmp_path):
    run("m.csv", "-o", "orbits", table=table_of(measured(SCENARIO)[1]))
    tai_s = sample_times_tai_s(SCENARIO)[::2]
    for name, states in zip(SCENARIO.names, true_states(SCENARIO), strict=True):
        path = tmp_path / f"orbits/{name}.oem"
        (segment,) = parse_oem(path.read_text(), path).segments
        errors_m = segment[1][: len(tai_s)] - rotate(gcrf_to_itrf(tai_s), states[::2, :3])
        assert np.linalg.norm(errors_m, axis=1).max() < 400


def test_ranges_alone_write_no_orbit(run, tmp_path):
    with pytest.raises(InputError, match=r"m\.csv: the rank is short by 3"):
        run("m.csv", "-o", "orbits", table=table_of(measured(SCENARIO)[1]._replace(angles=[])))
    assert not (tmp_path / "orbits").exists()


def test_a_simulation_is_saved_and_replaces_nothing(run, tmp_path):
    assert "m from the simulated one" in run("m.csv", "--simulate", "--method", "separate")
    saved = (tmp_path / "m.csv").read_text()
    assert saved.count("chief,deputy-2") == 864
    with pytest.raises(InputError, match="does not replace it"):
        run("m.csv", "--simulate")
    assert (tmp_path / "m.csv").read_text() == saved


def test_a_spreadsheets_table_reads_like_a_clean_one(tmp_path):
    rows = "01.01.2020 00:10;Deputy-1;CHIEF;1200,5;178,5;90;0\n\n" * 2
    (tmp_path / "m.csv").write_text("Flight 3\n" + HEADER.upper().replace(",", ";") + rows, encoding="utf-16")
    epoch_tai_s = SCENARIO.satellites()[0].epoch_tai_s
    (angles,), (link,) = read_onboard_table(tmp_path / "m.csv", SCENARIO.onboard_sensors(), epoch_tai_s)
    assert (link.satellites, link.ranges_m.tolist(), link.tai_s.tolist()) == ((0, 1), [1200.5], [epoch_tai_s + 600])
    assert (angles.satellite, *np.degrees(angles.angles_rad), *angles.axes_gcrf[0]) == pytest.approx(
        (1, 178.5, 0, 1, 0)
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2020-01-01T00:00Z,chef,deputy-1,5e4,,,", 'satellite "chef" is not one of'),
        ("2020-01-01T00:00Z,chief,chief,5e4,,,", "to itself"),
        ("2020-01-01T00:00Z,chief,deputy-1,-5,,,", 'range_m "-5" is not from'),
        ("2020-01-01T00:00Z,chief,,,181,1,2", 'angle_deg "181" is not from 0 to 180'),
        ("2020-01-01T00:00Z,chief,,,170,,2", "needs both"),
        ("2020-01-01T00:00Z,chief,,,,,", "neither"),
        ("2021-01-01T00:00Z,chief,,,170,1,2", "more than 14 days"),
    ],
)
def test_a_bad_row_is_refused(run, row, cause):
    with pytest.raises(InputError, match=f"m.csv, line 2: .*{cause}"):
        run("m.csv", table=f"{HEADER}{row}\n")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('name = "deputy-2"', 'name = "../x"', r"line \d+: \[satellite\] name must be"),
        ('name = "deputy-1"', 'name = "Chief"', "links to"),
        ("7449.20", "1071", r"line \d+: .*perigee under 150 km"),
        ("23.520182", "22.732641", "same elements"),
        ("step_s = 10", "step_s = 0.001", r"line \d+: \[simulation\] step_s must be at least"),
        ("days = 0.1\nstep_s = 10", "days = 14\nstep_s = 1", "from 1 to 1,000,000 measurements"),
    ],
)
def test_a_bad_scenario_is_refused(run, old, new, cause):
    with pytest.raises(InputError, match=f"s.toml.*{cause}"):
        run("--simulate", scenario=TEXT.replace(old, new))

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from blindtrack.cli.geo_pair import geo_pair
from blindtrack.errors import InputError
from blindtrack.formats.double_differences import read_double_differences
from blindtrack.formats.oem import parse_oem
from tests.support.geo_pair import PAPER

SCENARIO = PAPER.read_text().replace("step_s = 60", "step_s = 600")
TABLE = "time,source,reference,tdoa_m,fdoa_hz\n2012-04-03T00:00:00Z,Ningbo,Sanya,1.5,0.25\n"


def run(*arguments):
    app = typer.Typer()
    app.command()(geo_pair)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pair.toml").write_text(SCENARIO)
    return tmp_path / "pair.toml"


def test_saved_measurements_give_the_same_orbits_at_the_papers_longitudes(scenario, tmp_path):
    simulated = run(scenario, "--simulate", "--save", "pair.csv")
    again = run(scenario, "pair.csv", "--oem-a", "a.oem", "--oem-b", "b.oem")
    assert "True error" in simulated and "True error" not in again
    assert again[again.index("Formal sigma (m") :] in simulated
    for name, longitude_deg in (("a.oem", 110.5), ("b.oem", 105.5)):
        x_m, y_m, _ = parse_oem((tmp_path / name).read_text(), tmp_path / name).segments[0].positions_itrf_m.T
        assert np.degrees(np.arctan2(y_m, x_m)) == pytest.approx(longitude_deg, abs=0.1)


def test_a_spreadsheets_table_reads_like_a_clean_one(tmp_path):
    rows = ["Day 1", "FDOA (Hz);Time (UTC);Source;Reference", "0,5;3 April 2012 00:01;NINGBO;sanya", ""]
    rows += ["0,25;2012-04-03 08:00+08:00;Ningbo;Sanya"] * 2
    (tmp_path / "day.csv").write_text("\r\n".join([*rows, ""]), encoding="utf-16")
    ((key, (tai_s, values)),) = read_double_differences(tmp_path / "day.csv", ["Ningbo"], ["Sanya"]).items()
    assert (key, tai_s.tolist(), values.tolist()) == (
        ("Ningbo", "Sanya", "FDOA"),
        [1333411234, 1333411294],
        [0.25, 0.5],
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2012-04-03T00:01Z,Ningpo,Sanya,1,1", 'no source "Ningpo"'),
        ("2012-04-03T00:00Z,Ningbo,Sanya,2,", "another TDOA"),
        ("2013-04-03T00:00Z,Ningbo,Sanya,2,", "limit of 7 days"),
        ("2012-04-03T00:01Z,Ningbo,Sanya,1e300,", "not possible"),
        ("2012-04-03T00:01Z,Ningbo,Sanya,1,x", "not a number"),
    ],
)
def test_a_bad_row_is_named(scenario, tmp_path, row, cause):
    (tmp_path / "bad.csv").write_text(f"{TABLE}{row}\n")
    with pytest.raises(InputError, match=f"bad.csv, line 3: .*{cause}"):
        run(scenario, "bad.csv", "--oem-a", "a.oem")
    assert not (tmp_path / "a.oem").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("tdoa_m = 5", "tdoa = 5", r"line \d+: unknown key tdoa in \[noise\] \(did you mean tdoa_m"),
        ("2 90002   0.03", "2 90002   0.04", r"line \d+: \[b\] tle is wrong: .*checksum"),
        ("121.55", "-121.55", r"satellite \[a\] is below the horizon of Ningbo"),
        ('"Taiyuan"', '"ningbo"', "have the name Ningbo"),
        ('"Taiyuan"', '"=1+1"', "name must be 1 to 30 letters"),
        ("step_s = 600", "step_s = 1", "the limit is 70,000"),
    ],
)
def test_a_bad_scenario_is_named(scenario, old, new, cause):
    scenario.write_text(SCENARIO.replace(old, new))
    with pytest.raises(InputError, match=f"pair.toml.*{cause}"):
        run(scenario, "--simulate")


def test_no_file_is_replaced(scenario):
    with pytest.raises(InputError, match="is not replaced"):
        run(scenario, "--simulate", "--save", scenario)
    assert scenario.read_text() == SCENARIO

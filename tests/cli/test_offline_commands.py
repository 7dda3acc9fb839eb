import csv
import subprocess
import sys

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.framelib import itrs
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.cli.common import azimuth_text
from blindtrack.cli.ephem import time_grid
from blindtrack.errors import InputError
from tests.support.cosmos import EXAMPLE, FIRST, MINIMAL, NAME, SECOND, edited_tle, write_station

SPAN = ["--start", "2013-12-24T09:53:27Z", "--stop", "2013-12-24T09:53:37Z", "--step"]
COMMAND = [sys.executable, "-m", "blindtrack"]


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def table(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.exception
    return list(csv.DictReader(result.stdout.splitlines()))


def numbers(rows, *columns):
    return np.array([[float(row[column]) for row in rows] for column in columns])


def test_ephem_agrees_with_skyfield_in_every_frame(tmp_path):
    config = write_station(tmp_path, MINIMAL + "[atmosphere]\nrefraction = false")
    times, satellite = load.timescale().utc(2013, 12, 24, 9, 53, [27, 32, 37]), EarthSatellite(FIRST, SECOND)
    # Skyfield's side has no polar motion, which is 10 m, and no light time, which is 5″.
    for frame, expected_m in ("gcrf", satellite.at(times).xyz.m), ("itrf", satellite.at(times).frame_xyz(itrs).m):
        rows = table("ephem", config, *SPAN, 5, "--frame", frame)
        np.testing.assert_allclose(numbers(rows, "x_m", "y_m", "z_m"), expected_m, rtol=0, atol=15)
    el, az, _ = (satellite - wgs84.latlon(43.8461, 125.4037, 190)).at(times).altaz()
    rows = table("ephem", config, *SPAN, 5)
    np.testing.assert_allclose(numbers(rows, "az_deg", "el_deg"), [az.degrees, el.degrees], rtol=0, atol=0.002)
    assert rows[-1]["time"] == "2013-12-24T09:53:37.000000Z"


@pytest.mark.parametrize(
    ("span_s", "step_s", "rows"), [(0, 1, 1), (0.3, 0.1, 4), (0.7, 0.1, 8), (10, 3, 5), (1, 1e9, 2)]
)
def test_the_grid_has_both_ends_once(span_s, step_s, rows):
    grid = time_grid(1.4e9, 1.4e9 + span_s, step_s)
    assert (len(grid), grid[0], grid[-1]) == (rows, 1.4e9, 1.4e9 + span_s)


@pytest.mark.parametrize(
    ("span_s", "step_s", "cause"),
    [(1, 0, "step"), (1, np.nan, "step"), (1, np.inf, "step"), (-1, 1, "before"), (1e6, 1, "rows"), (1e8, 1e6, "days")],
)
def test_an_impossible_grid_is_refused(span_s, step_s, cause):
    with pytest.raises(InputError, match=cause):
        time_grid(1.4e9, 1.4e9 + span_s, step_s)


def test_azimuth_never_rounds_to_360():
    assert azimuth_text(359.999999999) == azimuth_text(-0.0) == "0.00000000"


def test_a_decay_late_in_the_span_leaves_no_output(tmp_path):
    config = write_station(tmp_path, tle=edited_tle((" 56747-4", " 50000-2"), ("14.12", "15.92")))
    assert table("ephem", config, *SPAN, 5)
    result = invoke("ephem", config, "--start", "2013-12-24", "--stop", "2014-03-01", "--step", 3600)
    assert "decayed" in str(result.exception)
    assert result.stdout == ""


def test_replay_follows_a_perfect_log_row_for_row(tmp_path):
    config = write_station(tmp_path, MINIMAL + "[limits]\nsun_keepout_deg = 0")
    truth = table("ephem", config, *SPAN, 0.1)
    lines = [",".join([*row.values(), "1" if i < 60 else "0"]) for i, row in enumerate(truth)]
    (tmp_path / "pass.csv").write_text("\n".join(["time,az_deg,el_deg,range_m,lock", *lines]))
    rows = table("replay", config, tmp_path / "pass.csv")
    assert [row["time"] for row in rows] == [row["time"] for row in truth]
    assert (rows[50]["mode"], rows[-1]["mode"]) == ("autotrack", "blind")
    np.testing.assert_allclose(numbers(rows, "az_deg", "el_deg"), numbers(truth, "az_deg", "el_deg"), rtol=0, atol=1e-4)


def test_check_accepts_the_example():
    result = invoke("check", EXAMPLE)
    assert result.exit_code == 0
    assert NAME in result.stdout
    assert "stays 20° from the Sun" in result.stdout


def test_check_refuses_an_unknown_driver(tmp_path):
    assert "driver" in str(invoke("check", write_station(tmp_path, MINIMAL + '[mount]\ndriver = "lien"')).exception)


def test_bad_input_exits_2_with_one_plain_line(tmp_path):
    config = write_station(tmp_path, MINIMAL + '"\\u001b[2J" = 1')
    done = subprocess.run([*COMMAND, "check", config], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.endswith("unknown key \\x1b[2J in [target]\n")
    assert done.stderr.count("\n") == 1


def test_a_closed_pipe_is_quiet(tmp_path):
    command = [*COMMAND, "ephem", write_station(tmp_path), *SPAN, "0.002", "--frame", "itrf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"time,x_m,y_m,z_m\n"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_help_loads_nothing_heavy():
    code = "import sys, blindtrack.cli; print({'numpy', 'numba', 'pydantic', 'zmq'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"

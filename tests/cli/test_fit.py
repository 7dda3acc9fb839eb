import json

import pytest
import tomli_w
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.formats.orbit_file import read_target
from blindtrack.orbit.forces.choice import Forces
from blindtrack.units import DAY_S
from tests.support.campaign import SITE, made_up
from tests.support.orbits import EPOCH_TAI_S


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    campaign, tle = made_up(folder, 1, Forces(degree=4))
    schedule = [{"name": "one", "orbit": "missing.tle"}, {"name": "two", "orbit": tle.name}]
    (folder / "station.toml").write_text(tomli_w.dumps({"site": SITE, "schedule": schedule, "forces": {"degree": 4}}))
    return folder / "station.toml", campaign.logs(folder, EPOCH_TAI_S, EPOCH_TAI_S + DAY_S)


def fit(config, logs, output, *more):
    arguments = ["fit", config, *logs, "--stop", "2018-12-27T06:00Z", "--output", output, "--target", "two", *more]
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_it_fits_logs_and_recordings_and_shows_each_pass(files, tmp_path):
    config, (first, *logs) = files
    (recording := tmp_path / "monday").mkdir()
    (recording / "pass.csv").write_bytes(first.read_bytes())
    leg = {"joining": "start", "start_unix_s": 0, "stop_unix_s": 1}
    manifest = {"format": "blindtrack recording", "version": 1, "written_by": "", "target": "two", "history": [leg]}
    (recording / "recording.json").write_text(json.dumps(manifest))
    result = fit(config, [recording, *logs], tmp_path / "new.oem", "--plot", tmp_path / "residuals.png")
    assert (result.exit_code, result.stdout) == (0, ""), result.exception
    for word in ("Iteration 1", "pointing IE", "TEST drag scale", "monday", *(log.name for log in logs)):
        assert word in result.stderr
    assert read_target(tmp_path / "new.oem").spans_tai_s()[0][1] == pytest.approx(EPOCH_TAI_S + 1.25 * DAY_S, abs=1)
    assert (tmp_path / "residuals.png").read_bytes().startswith(b"\x89PNG")


def test_a_fit_that_fails_leaves_the_old_orbit(files, tmp_path):
    config, logs = files
    (output := tmp_path / "old.oem").write_text("CCSDS_OEM_VERS = 2.0\n")
    assert "cannot determine" in str(fit(config, logs[:1], output).exception)
    assert (list(tmp_path.iterdir()), output.read_text()) == ([output], "CCSDS_OEM_VERS = 2.0\n")


def test_slips_are_refused_before_the_work(files, tmp_path):
    config, logs = files
    assert "not an OEM" in str(fit(config, logs[1:], logs[0]).exception)
    assert "no such folder" in str(fit(config, logs, tmp_path / "none/new.oem").exception)
    assert "must end in" in str(fit(config, logs, tmp_path / "new.oem", "--plot", logs[0]).exception)

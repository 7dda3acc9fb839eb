import csv
import math
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.guidance.nudge import Nudge
from blindtrack.service.recorder import Recorder, resumed_rows
from blindtrack.units import ARCSEC_RAD
from tests.support.recording import Night, leg_of, write_station
from tests.support.station import SimulatedStation

VERSION_1 = Path(__file__).parents[1] / "stored/recording-1"


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def table(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, (result.output, result.exception)
    return list(csv.DictReader(result.stdout.splitlines()))


def errors_arcsec(folder):
    recorded, replayed = list(csv.DictReader((folder / "pass.csv").read_text().splitlines())), table("replay", folder)
    assert [(row["setpoint_time"], row["mode"]) for row in recorded] == [(row["time"], row["mode"]) for row in replayed]
    return [
        3600 * math.hypot(*(float(then[f"setpoint_{axis}"]) - float(now[axis]) for axis in ("az_deg", "el_deg")))
        for then, now in zip(recorded, replayed, strict=True)
    ]


def moved_recording(sky, tmp_path):
    (folder,) = (sky.config.storage.directory / "recordings").iterdir()
    return folder.rename(tmp_path / "moved é")


@pytest.mark.parametrize("more", ["", "latency = {encoder_s = 0.01, tracker_s = 0.04, command_s = 0.03}"])
def test_a_pass_with_orders_and_a_new_orbit_is_reproduced(tmp_path, more):
    sky = write_station(tmp_path, more)
    start_s = round(sky.culmination_s) - 60
    with Recorder(sky.config.storage, synchronous=True) as recorder:
        earlier = Night(sky, Recorder(sky.config.storage), leg_of(sky.config, sky.rise_s, sky.set_s), sky.rise_s)
        earlier.run(10)
        night = Night(sky, recorder, leg_of(sky.config, start_s, sky.set_s, earlier.guidance.sighting()), start_s - 10)
        night.run(20)
        night.guidance.set_time_bias(0.04)
        recorder.note(night.now_s, {"event": "time_bias", "late_s": 0.04})
        night.run(10)
        night.guidance.nudge = Nudge(20 * ARCSEC_RAD, -5 * ARCSEC_RAD)
        recorder.note(night.now_s, {"event": "offset", "along_arcsec": 20, "across_arcsec": -5})
        night.run(10, lock=False)
        other = sky.config.model_copy(update={"target": sky.config.target.model_copy(update={"model": "perturbed"})})
        night.follow(leg_of(other, night.now_s - 5, sky.set_s))
        night.run(10)
        night.run(10, lock=False)
    folder = moved_recording(sky, tmp_path)
    errors = errors_arcsec(folder)
    assert max(errors[2:]) < 0.005  # The mount is taken to start at rest.
    assert (folder / "station-2.toml").exists()
    assert len(table("replay", folder / "station.toml", folder / "pass.csv")) == len(errors)


def test_a_stop_and_a_kill_are_reproduced(tmp_path):
    sky = write_station(tmp_path, 'mount = {port = "socket://user:hunter2@127.0.0.1:9"}')
    storage, leg = sky.config.storage, leg_of(sky.config, sky.rise_s, sky.set_s)
    night = Night(sky, Recorder(storage, synchronous=True), leg, round(sky.rise_s) + 20)
    night.run(10)
    night.guidance.order("stop")
    night.run(2)
    night.guidance.order(None)
    night.run(10)
    (log,) = storage.directory.glob("recordings/*/pass.csv")
    log.write_bytes(log.read_bytes() + b"2013-12-24T0\0\0")
    rows = resumed_rows(storage, leg, night.now_s + 3)
    assert 0 <= night.now_s - rows[-1].unix_s < 1
    with Recorder(storage, synchronous=True) as recorder:
        night = Night(sky, recorder, leg, night.now_s + 3)
        for row in rows:
            night.guidance.observe(row)
        night.run(10, lock=False)
    folder = moved_recording(sky, tmp_path)
    errors = errors_arcsec(folder)
    assert len(errors) == len(rows) + 100
    assert max(errors[:100] + errors[130:]) < 0.005  # All but the stop, and the slew after it.
    assert not any(b"hunter2" in path.read_bytes() for path in folder.iterdir())
    assert invoke("check", folder / "station.toml").exit_code == 0


def test_the_stations_own_recording_is_reproduced_across_a_restart(tmp_path):
    sky = write_station(tmp_path)
    for start_s, lock in ((round(sky.rise_s) + 20, True), (round(sky.rise_s) + 43, False)):
        station = SimulatedStation(sky, start_s)
        station.feed(sky.samples([start_s + tenth / 10 for tenth in range(1, 200)], lock))
    errors = errors_arcsec(moved_recording(sky, tmp_path))
    assert len(errors) > 380
    assert max(errors[20:190] + errors[220:]) < 0.005  # Each start is a short slew.


def test_version_1_is_replayed():
    assert len(errors_arcsec(VERSION_1)) == 10


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('"version": 1', '"version": 2', "newer"), ('"station.toml"', '"../x"', "config"), ("{", "", "JSON")],
)
def test_a_bad_manifest_is_refused(tmp_path, old, new, cause):
    manifest = shutil.copytree(VERSION_1, tmp_path / "copy") / "recording.json"
    manifest.write_text(manifest.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=cause):
        raise invoke("replay", manifest.parent).exception

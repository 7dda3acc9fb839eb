import json
import math
import re
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest

from blindtrack.errors import OrbitError
from blindtrack.service import legs
from tests.support.station import SimulatedStation, Sky, write_config


@pytest.fixture
def sky(tmp_path):
    return Sky(write_config(tmp_path, rate_hz=20))


@pytest.fixture
def rig(sky):
    """In autotrack."""
    rig = SimulatedStation(sky, round(sky.culmination_s) - 60.0)
    fly(rig, sky, 20)
    return rig


def fly(rig, sky, duration_s, lock=True):
    rig.feed(sky.samples(rig.now_s + np.arange(0.025, duration_s, 0.05), lock))


def error_arcsec(sky, setpoint):
    (truth,) = sky.samples([setpoint["t"]])
    az_deg = (setpoint["az_deg"] - truth.az_deg + 180) % 360 - 180
    return 3600 * math.hypot(az_deg * math.cos(math.radians(truth.el_deg)), setpoint["el_deg"] - truth.el_deg)


def shape(message):
    return {
        key: set(value) if key in ("pass", "setpoint", "mount", "counters") else None for key, value in message.items()
    }


def test_the_messages_have_the_keys_in_the_manual(rig):
    manual = (Path(__file__).parents[2] / "docs/interfaces.md").read_text()
    setpoint, status = map(json.loads, re.findall(r"```json\n(.*?)```", manual, re.DOTALL)[:2])
    assert shape(rig.heard["setpoint"][-1]) == shape(setpoint)
    assert shape(json.loads(json.dumps(rig.status, allow_nan=False))) == shape(status)


def test_a_cloud_is_crossed_and_each_change_of_mode_is_told_at_once(sky, rig):
    fly(rig, sky, 10, lock=False)
    assert rig.status["mode"] == "blind"
    assert error_arcsec(sky, rig.heard["setpoint"][-1]) < 1
    fly(rig, sky, 5)
    changes = [next(run) for _, run in groupby(rig.heard["setpoint"], lambda message: message["mode"])]
    assert [message["mode"] for message in changes[-3:]] == ["autotrack", "blind", "autotrack"]
    told = {(message["setpoint"]["t"], message["mode"]) for message in rig.heard["status"]}
    assert told >= {(message["t"], message["mode"]) for message in changes}
    assert rig.status["faults"] == {}


def test_the_mount_is_held_until_its_position_is_known(sky):
    rig = SimulatedStation(sky, sky.culmination_s)
    rig.run_until(rig.now_s + 2)
    assert set(rig.status["faults"]) == {"position_unknown", "mount_silent"}
    assert max(message["expires"] for message in rig.heard["setpoint"]) < sky.culmination_s
    assert max(demand.expires_unix_s for demand in rig.demands) < sky.culmination_s
    fly(rig, sky, 0.2)
    assert rig.status["faults"] == {}
    assert rig.demands[-1].expires_unix_s == rig.demands[-1].unix_s + 0.25


def test_a_lost_port_is_named_and_the_coast_goes_on(sky, rig):
    rig.health.fault = "lost"
    rig.run_until(rig.now_s + 5)
    assert (rig.status["mode"], rig.status["faults"]) == ("blind", {"port_down": "lost"})
    rig.health.fault, rig.health.connections = None, 2
    fly(rig, sky, 5)
    assert (rig.status["mode"], rig.status["faults"]) == ("autotrack", {})


def test_a_reconnected_mount_is_held_until_heard_and_subscribers_are_not(sky, rig):
    (halted,) = sky.samples([rig.now_s], lock=False)
    rig.health.fault = "lost"
    rig.run_until(rig.now_s + 20)
    rig.health.fault, rig.health.connections = None, 2
    rig.run_until(rig.now_s + 0.2)
    assert rig.demands[-1].expires_unix_s < halted.unix_s
    rig.feed([halted._replace(unix_s=rig.now_s)])
    rig.run_until(rig.now_s + 0.05)
    assert rig.demands[-1].expires_unix_s > rig.now_s
    assert rig.demands[-1][2:4] == pytest.approx(halted[1:3], abs=0.05)
    assert all(message["expires"] > message["t"] for message in list(rig.heard["setpoint"])[5:])


def test_a_pass_is_followed_from_rise_to_set_and_the_next_is_planned(tmp_path):
    sky = Sky(write_config(tmp_path, rate_hz=1))
    rig = SimulatedStation(sky, sky.rise_s - 30)
    rig.mount.angles_deg = sky.samples([sky.rise_s])[0][1:3]
    rig.watch(sky.samples(np.arange(rig.now_s, sky.set_s + 30), lock=False))
    runs = [list(run) for _, run in groupby(rig.heard["setpoint"], lambda message: message["mode"])]
    assert [run[0]["mode"] for run in runs] == ["preposition", "ephemeris", "idle"]
    assert (runs[1][0]["t"], runs[1][-1]["t"]) == pytest.approx((sky.rise_s, sky.set_s), abs=1.01)
    assert all(message["expires"] > message["t"] + 1 for message in runs[1])
    assert error_arcsec(sky, runs[1][len(runs[1]) // 2]) < 1
    assert rig.status["pass"]["rise_t"] > sky.set_s + 3000


def test_failed_planning_is_named_and_tried_again(sky, monkeypatch):
    def decayed(*_):
        raise OrbitError("the orbit has decayed")

    with monkeypatch.context() as patch:
        patch.setattr(legs, "plan_pass", decayed)
        rig = SimulatedStation(sky, sky.rise_s)
        rig.run_until(rig.now_s + 59)
    assert rig.status["mode"] == "idle"
    assert rig.status["faults"]["planning_failed"].endswith("the orbit has decayed")
    fly(rig, sky, 3, lock=False)
    assert (rig.status["mode"], rig.status["faults"]) == ("ephemeris", {})

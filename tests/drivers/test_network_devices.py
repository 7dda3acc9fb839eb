"""The traps of each protocol. What all drivers share is in the contract test."""

import json
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from blindtrack_drivers import Demand, DeviceError, Limits, Options, Sample
from blindtrack_drivers.alpaca import Telescope
from blindtrack_drivers.network import BadReplyError, RefusedError
from blindtrack_drivers.pwi4 import PlaneWave
from blindtrack_drivers.rotctld import Rotator
from tests.support.network_mounts import FakeAlpaca, FakePwi4, FakeRotator

NOW_S = 1.8e9
DEVICES = {FakeRotator: Rotator, FakeAlpaca: Telescope, FakePwi4: PlaneWave}


@contextmanager
def connected(mount, clock=lambda: NOW_S, **options):
    with mount, closing(DEVICES[type(mount)](Options(mount.port, **options), clock)) as device:
        yield device


def steer(device, az_deg, el_deg, az_rate_deg_s=0.0, el_rate_deg_s=0.0, now_s=NOW_S):
    demand = Demand(now_s, now_s + 30, az_deg, el_deg, az_rate_deg_s, el_rate_deg_s)
    device.steer(demand, Sample(now_s, *device.read()))


@pytest.mark.parametrize(
    ("at_deg", "demand", "sent_deg"),
    [
        (10, (10, 40, 2, -1), (10.1, 39.95)),  # Half a period ahead.
        (359, (1, 40), (361, 40)),
        (1, (359, 40), (-1, 40)),
        (449, (91, 91), (450, 90)),  # No unwinding of its own accord.
    ],
)
def test_rotctld_leads_the_demand_on_the_nearest_turn_within_reach(at_deg, demand, sent_deg):
    with connected(mount := FakeRotator(at_deg)) as device:
        assert device.open() == Limits((-180, 450), (0, 90))
        steer(device, *demand)
    assert mount.target_deg == pytest.approx(sent_deg)


def test_rotctld_keeps_the_turn_and_the_limits_of_a_station_with_cables():
    with connected(mount := FakeRotator(0), az_travel_deg=(-100, 300)) as device:
        device.open()
        steer(device, 300, 40, 5)
    assert mount.target_deg == (300, 40)


def test_rotctld_puts_a_reading_on_the_turn_that_the_rotator_accepts():
    with connected(FakeRotator(270, reach_deg=(-180, 180, 0, 90))) as device:
        device.open()
        assert device.read() == (-90, 40)


def test_a_rotator_with_no_stop_is_sent_to_where_it_is():
    with connected(mount := FakeRotator()) as device:
        device.open()
        steer(device, 180, 40)
        mount.answers["S"] = "RPRT -11\n"
        device.stop()
        assert mount.target_deg == pytest.approx(mount.angles_deg(), abs=0.1)


@pytest.mark.parametrize(
    ("command", "reply", "words"),
    [
        ("p", "RPRT -5\n", "does not answer"),
        ("p", "nan\nnan\n", "azimuth cannot be 'nan'"),
        ("P", "RPRT -21\n", "beyond a limit"),
        ("\\dump_state", "1\n1\nsouth_zero=1\ndone\n", "from the south"),
        ("\\dump_state", "1\n1\nrot_type=Az\ndone\n", "one axis"),
        ("\\dump_state", "0\n1\n-180.0\n", "Hamlib 4.5"),
    ],
)
def test_rotctld_names_what_is_wrong(command, reply, words):
    with connected(mount := FakeRotator()) as device, pytest.raises((OSError, DeviceError), match=words):
        mount.answers[command] = reply
        device.open()
        steer(device, 10, 40)


@pytest.mark.parametrize(
    ("state", "words"),
    [({"alignmentmode": 2}, "alt-az"), ({"atpark": True}, "parked"), ({"ranges_deg_s": ()}, "takes no rates")],
)
def test_alpaca_refuses(state, words):
    with connected(FakeAlpaca(**state)) as device, pytest.raises(DeviceError, match=words):
        device.open()


def test_alpaca_unparks_only_to_move_and_only_once():
    with connected(mount := FakeAlpaca(atpark=True), extra={"unpark": True}) as device:
        device.open()
        device.stop()
        assert mount.state["atpark"]
        steer(device, 10, 40)
        assert not mount.state["atpark"] and not mount.state["tracking"]
        mount.state["atpark"] = True
        with pytest.raises(RefusedError, match="0x408"):
            steer(device, 10, 40)
        with pytest.raises(DeviceError, match="parked"):
            device.open()


@pytest.mark.parametrize(("wanted_deg_s", "sent_deg_s"), [(0.00002, 0.00002), (0.000001, 0), (0.1, 0.05), (9, 0.14)])
def test_alpaca_sends_only_listed_rates_with_their_signs(wanted_deg_s, sent_deg_s):
    mount = FakeAlpaca(ranges_deg_s=[(0.00001, 0.05), (0.14, 0.14)])
    with connected(mount, extra={"az_sign": -1}) as device:
        assert device.open() == Limits(az_rate_deg_s=0.14, el_rate_deg_s=0.14)
        steer(device, 10, 40, wanted_deg_s, wanted_deg_s)
    assert mount.rates_deg_s == [-sent_deg_s, sent_deg_s]
    assert not any("e" in fields.get("Rate", "").lower() for _, fields in mount.heard)


@pytest.mark.parametrize(("version", "members"), [(4, ["devicestate"]), (3, ["azimuth", "altitude", "azimuth"])])
def test_alpaca_reads_old_and_new_interfaces(version, members):
    with connected(mount := FakeAlpaca(version=version)) as device:
        device.open()
        mount.heard.clear()
        assert device.read() == (10, 40)
    assert [name for name, _ in mount.heard] == members


def test_alpaca_takes_every_step_of_a_stop_though_one_fails():
    with connected(mount := FakeAlpaca()) as device:
        device.open()
        steer(device, 10, 40, 1, 1)
        mount.answers["abortslew"] = 500, "broken"
        with pytest.raises(RefusedError, match="HTTP 500"):
            device.stop()
    assert mount.rates_deg_s == [0, 0] and not mount.state["tracking"]


@pytest.mark.parametrize(
    "body",
    [
        "<html>",
        "[]",
        '{"Value": 3}',
        '{"Value": [{"Name": "Azimuth", "Value": NaN}, {"Name": "Altitude", "Value": 1}]}',
        json.dumps({"ClientTransactionID": 1, "Value": [{"Name": key, "Value": 1} for key in ("Azimuth", "Altitude")]}),
    ],
)
def test_alpaca_takes_no_position_from_nonsense(body):
    with connected(mount := FakeAlpaca()) as device:
        device.open()
        mount.answers["devicestate"] = 200, body
        with pytest.raises(BadReplyError):
            device.read()


def test_pwi4_gets_a_short_path_with_no_jump_at_north_and_within_its_limits():
    with connected(mount := FakePwi4(), time.time) as device:
        assert device.open() == Limits(None, (15, 89.9), 20, 20)
        steer(device, 719.5, 15.5, 2, -1, now_s := time.time())
        done_s = time.time()
    days, az_deg, el_deg = np.array(mount.draft).T
    times_s = (days - 2440587.5) * 86_400
    assert times_s[0] < done_s and now_s + 0.99 < times_s[-1] < done_s + 1.01
    assert az_deg == pytest.approx(359.5 + 2 * (times_s - now_s), abs=2e-4)
    assert el_deg == pytest.approx(np.maximum(15.5 - (times_s - now_s), 15), abs=2e-4)


@pytest.mark.parametrize(
    ("state", "words"),
    [({"connected": False}, "not connected"), ({"enabled": False}, "not enabled"), ({"ahead_s": -37}, "clock differs")],
)
def test_pwi4_refuses(state, words):
    with connected(FakePwi4(**state), time.time) as device, pytest.raises(DeviceError, match=words):
        device.open()
        device.read()


def test_pwi4_applies_no_path_whose_time_has_gone():
    with connected(mount := FakePwi4(), time.time) as device, pytest.raises(DeviceError, match="too slowly"):
        steer(device, 10, 40, now_s=time.time() - 2)
    assert mount.path is None


def test_an_old_pwi4_has_no_limits():
    with connected(mount := FakePwi4()) as device:
        mount.answers["status"] = 200, "mount.is_connected=true\r\nmount.azimuth_degs=1\r\nmount.altitude_degs=2\r\n"
        assert (device.open(), device.read()) == (Limits(), (1, 2))

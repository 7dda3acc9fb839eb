import math

import numpy as np
import pytest

from blindtrack.sim.servo import Drives, Servo
from blindtrack_drivers import Demand

START_S = 1.4e9


def fly(servo, seconds, demand_at=None):
    rows = []
    for _ in range(round(seconds * 100)):
        if demand_at:
            servo.demand = demand_at(servo.unix_s)
        servo.advance(START_S + round(servo.unix_s - START_S + 0.01, 2))
        rows.append((servo.az.angle_deg, servo.el.angle_deg))
    return np.array(rows)


def hold(az_deg, el_deg):
    return lambda unix_s: Demand(unix_s, unix_s + 0.25, az_deg, el_deg, 0.0, 0.0)


def ramp(unix_s):
    return Demand(unix_s, unix_s + 0.25, 2 * (unix_s - START_S), 20 + (unix_s - START_S), 2.0, 1.0)


def test_a_slew_keeps_within_the_drives_and_does_not_overshoot():
    angles_deg = fly(Servo(Drives(), START_S, 0, 10), 20, hold(120, 70))
    assert np.abs(np.diff(angles_deg, axis=0)).max(axis=0) * 100 == pytest.approx([12, 6], rel=1e-3)
    assert np.abs(np.diff(angles_deg, 2, axis=0)).max(axis=0) * 1e4 == pytest.approx([6, 4], rel=0.05)
    assert angles_deg.max(axis=0) == pytest.approx([120, 70], abs=1e-3)
    assert angles_deg[-1] == pytest.approx([120, 70], abs=1e-7)


def test_feed_forward_leaves_no_lag_on_a_ramp():
    assert fly(Servo(Drives(), START_S, 0, 20), 5, ramp)[-1] == pytest.approx([10, 25], abs=1e-5)


@pytest.mark.parametrize("frequency_hz", [0.3, 3.0])
def test_a_small_wobble_is_followed_as_by_a_critically_damped_loop(frequency_hz):
    def wobble(unix_s):
        return hold(0, 45 + 1e-4 * math.sin(2 * math.pi * frequency_hz * (unix_s - START_S)))(unix_s)

    el_deg = fly(Servo(Drives(bandwidth_hz=3), START_S, 0, 45), 8, wobble)[200:, 1]
    assert np.ptp(el_deg) / 2e-4 == pytest.approx(1 / (1 + (frequency_hz / 3) ** 2), rel=0.2)


@pytest.mark.parametrize(("stop_frame", "coast_s"), [(True, 0.0), (False, 0.24)])
def test_it_brakes_on_a_stop_or_once_its_demand_expires(stop_frame, coast_s):
    servo = Servo(Drives(), START_S, 0, 20)
    fly(servo, 5, ramp)
    if stop_frame:
        servo.demand = None
    assert fly(servo, 3)[-1, 0] == pytest.approx(10 + 2 * coast_s + 2**2 / (2 * 6), abs=0.03)
    assert servo.az.rate_deg_s == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("freely", "turn_deg"), [(True, 20), (False, -340)])
def test_only_a_free_axis_takes_the_short_way_through_north(freely, turn_deg):
    servo = Servo(Drives(az_turns_freely=freely), START_S, 350, 45)
    assert fly(servo, 40, hold(10, 45))[-1, 0] - 350 == pytest.approx(turn_deg)
    assert servo.encoders_deg() == pytest.approx((10, 45))

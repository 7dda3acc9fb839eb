import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindtrack.sky.sight import separation_rad
from blindtrack.steer.axis import AxisLimits
from blindtrack.steer.limits import Limits, Motion
from blindtrack.steer.steering import REASONS, REST, already_on, steer


def limits_deg(az=(-math.inf, math.inf), el=(10, 90), rate=5, accel=3, keepout=15):
    axes = (AxisLimits(*np.radians([*travel, rate, accel]).tolist()) for travel in (az, el))
    return Limits(*axes, math.radians(keepout))


def drive(limits, sun_deg, start_deg, goal_at, steps_s):
    """Rows of azimuth and elevation in degrees, and the last reason. The Sun drifts west at its real rate."""
    motion, time_s, path = Motion(*np.radians(start_deg).tolist()), 0.0, [start_deg]
    for step_s in steps_s:
        time_s += step_s
        sun = math.radians(sun_deg[0] + 0.004 * time_s), math.radians(sun_deg[1])
        fields, reason = steer(limits, sun, motion, tuple(np.radians(goal_at(time_s)).tolist()), step_s, False)
        motion = Motion(*fields)
        path.append(np.degrees(motion[:2]))
    return np.array(path), REASONS[reason]


def from_sun_deg(path, sun_deg, steps_s):
    suns = [(sun_deg[0] + 0.004 * time_s, sun_deg[1]) for time_s in np.append(0, np.cumsum(steps_s))]
    return np.degrees([separation_rad(*np.radians([*at, *sun])) for at, sun in zip(path, suns, strict=True)])


NIGHT = (0, -60)


def test_it_catches_a_moving_goal_and_then_is_exactly_on_it():
    def goal_at(t):
        return 20 + t + 0.02 * t**2, 40 - 0.3 * t, 1 + 0.04 * t, -0.3

    path, reason = drive(limits_deg(), NIGHT, (-10, 20), goal_at, [0.01] * 2000)
    assert path[-1] == pytest.approx(goal_at(20)[:2], abs=1e-9)
    assert reason is None


def test_a_slew_does_not_overshoot():
    path, _ = drive(limits_deg(), NIGHT, (100, 20), lambda _: (140, 50, 0, 0), [0.01] * 1500)
    assert path.max(axis=0) == pytest.approx((140, 50), abs=1e-9)


def test_a_setting_target_leaves_the_mount_on_the_limit():
    path, reason = drive(limits_deg(), NIGHT, (100, 12), lambda t: (100, 12 - t, 0, -1), [0.01] * 500)
    assert (path[-1, 1], reason) == (pytest.approx(10), "elevation")


def test_it_holds_outside_the_keepout_when_the_target_goes_in():
    steps_s = [0.05] * 800
    path, reason = drive(limits_deg(), (180, 40), (140, 40), lambda t: (140 + t, 40, 1, 0), steps_s)
    assert 15 < from_sun_deg(path, (180, 40), steps_s).min() < 15.6
    assert reason == "sun"


def test_a_resting_mount_gives_way_to_the_sun():
    steps_s = [0.25] * 4000
    path, _ = drive(limits_deg(), (180, 40), (200.5, 40), lambda _: REST, steps_s)
    assert from_sun_deg(path, (180, 40), steps_s).min() > 15


@pytest.mark.parametrize(("sun_deg", "start_deg"), [((180, 40), (183, 44)), ((180, 15), (180, 11)), ((0, 80), (5, 88))])
def test_a_mount_inside_the_keepout_leaves_without_coming_nearer(sun_deg, start_deg):
    steps_s = [0.05] * 1400
    apart_deg = from_sun_deg(drive(limits_deg(), sun_deg, start_deg, lambda _: REST, steps_s)[0], sun_deg, steps_s)
    assert apart_deg.min() > apart_deg[0] - 0.01
    assert apart_deg[-1] > 15


@given(
    seed=st.integers(0, 2**32),
    rate=st.floats(0.5, 60),
    accel=st.floats(0.2, 60),
    keepout=st.floats(1, 35),
    sun_el=st.floats(-10, 90),
)
def test_no_goal_can_take_it_past_a_limit_or_into_the_sun(seed, rate, accel, keepout, sun_el):
    random, sun_deg = np.random.default_rng(seed), (100, sun_el)
    limits = limits_deg((-200, 300), (10, 88), rate, accel, keepout)
    steps_s = random.choice([0.001, 0.02, 0.25], 600)
    goals = random.uniform((40, -20, -90, -90), (160, 110, 90, 90), (15, 4))
    goals[::3, 0], goals[5] = random.uniform(-400, 400, 5), math.nan
    start = already_on(limits, tuple(np.radians(sun_deg).tolist()), tuple(np.radians([*goals[0, :2], 0, 0]).tolist()))
    path, _ = drive(limits, sun_deg, np.degrees(start[:2]), lambda t: goals[int(t / 4) % 15], steps_s)

    rates = np.diff(path, axis=0) / steps_s[:, None]
    assert np.all((path >= (-200 - 1e-9, 10 - 1e-9)) & (path <= (300 + 1e-9, 88 + 1e-9)))
    assert np.abs(rates).max() <= rate * 1.00001
    assert np.abs(np.diff(rates, axis=0) / (steps_s[1:] + steps_s[:-1])[:, None] * 2).max() <= accel * 1.001
    assert from_sun_deg(path, sun_deg, steps_s).min() > keepout

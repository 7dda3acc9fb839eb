import math

import numpy as np
import pytest

from benchmarks.closed_loop import acquire_s, after_cloud_arcsec, fly_spiral, station
from blindtrack.guidance.core import Guidance
from blindtrack.sim.closed_loop import closed_loop
from blindtrack.sim.sky import Clouds
from blindtrack.sim.truth import OrbitFault
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.steer.horizon import Horizon
from blindtrack.track.observation import Observation


def fly(guidance, mount, seconds):
    return list(closed_loop(guidance, mount, mount.servo.unix_s + seconds))


@pytest.mark.parametrize(("seed", "time_bias_s"), [(4, -5.0), (1, 5.0)])
def test_a_tle_five_seconds_off_is_found_and_kept_in_under_half_a_spirals_time(seed, time_bias_s):
    guidance, mount = station(seed, OrbitFault(time_bias_s=time_bias_s))
    search_s = acquire_s(guidance, mount)
    steps = fly(guidance, mount, 5)
    assert all(step.sample.lock for step in steps)
    assert steps[-1].setpoint.mode == "autotrack"
    assert guidance.outlook().findings.time_bias_s == pytest.approx(time_bias_s, abs=0.5)

    guidance, mount = station(seed, OrbitFault(time_bias_s=time_bias_s), search=False)
    fly_spiral(guidance, 0.3)
    assert not any(step.sample.lock for step in fly(guidance, mount, 2 * search_s))


def test_the_spiral_does_find_a_target_that_is_near():
    guidance, mount = station(4, OrbitFault(time_bias_s=1.0), search=False)
    fly_spiral(guidance, 0.3)
    assert 2 < acquire_s(guidance, mount) < 40


@pytest.mark.parametrize("seed", [0, 1])
def test_the_target_is_in_the_field_after_a_minute_of_cloud(seed):
    assert after_cloud_arcsec(seed) < 60


def test_the_scan_keeps_the_limits_reports_the_estimate_and_comes_back_after_a_cloud():
    guidance, mount = station(4, OrbitFault())
    mount.clouds = Clouds(mount.servo.unix_s - 1, 41)
    steps = fly(guidance, mount, 40)
    assert {step.setpoint.mode for step in steps} == {"search"}
    angles_deg = np.unwrap([step.setpoint[2:4] for step in steps], period=360, axis=0)
    assert np.all(np.abs(np.diff(angles_deg, 2, axis=0)) * 50**2 <= np.array([5, 3]) * 1.001)

    still, _ = station(4, OrbitFault(), search=False)
    for step in steps:
        estimate = still.setpoint(step.setpoint.unix_s)
    assert steps[-1].setpoint.sigma_arcsec == pytest.approx(estimate.sigma_arcsec, rel=0.01)
    assert guidance.shot() == pytest.approx(still.shot(), rel=0.01)
    assert acquire_s(guidance, mount) < 40 + 40  # A return comes about every 25 s.


@pytest.mark.parametrize("barrier", ["limit", "mask"])
def test_the_scan_goes_on_past_places_that_the_mount_may_not_reach(barrier):
    """The estimate is too low for 40 s, but a satellite that is early would be in the open."""
    free, mount = station(4, OrbitFault(time_bias_s=-5.0))
    settings, limits, start_tai_s = free.settings, free.settings.limits, free.tracking.start_tai_s
    floor_rad = free.tracking.aim(start_tai_s + 40).el_rad
    raised = {"limits": limits._replace(el=limits.el._replace(min_rad=floor_rad))}
    guidance = Guidance(settings._replace(**raised if barrier == "limit" else {"horizon": Horizon([(0.0, floor_rad)])}))
    guidance.follow(free.tracking.plan)
    scanning = [step.setpoint for step in fly(guidance, mount, 30) if step.setpoint.limited_by is None]
    assert len(scanning) > 15 * 50
    assert min(setpoint.el_deg for setpoint in scanning) >= math.degrees(floor_rad)


def test_a_log_gives_the_same_modes():
    guidance, mount = station(4, OrbitFault(time_bias_s=-2.0))
    again = Guidance(guidance.settings._replace(sample_age_s=0.0))
    again.follow(guidance.tracking.plan)
    modes = []

    def take(sample, live=guidance.take):
        for row in live(sample):
            again.observe(row)
            modes.append(again.setpoint(row.unix_s).mode)

    guidance.take = take
    live = [step.setpoint.mode for step in fly(guidance, mount, 30)]
    assert list(dict.fromkeys(live)) == list(dict.fromkeys(modes)) == ["search", "autotrack"]
    assert abs(live.count("search") - modes.count("search")) <= 5


def test_a_lock_that_proves_false_does_not_start_the_scan_over():
    guidance, mount = station(4, OrbitFault(time_bias_s=-5.0))
    undisturbed_s = acquire_s(guidance, mount)
    guidance, mount = station(4, OrbitFault(time_bias_s=-5.0))
    unix_s = fly(guidance, mount, 0.7 * undisturbed_s)[-1].sample.unix_s
    aim = guidance.tracking.aim(tai_from_unix(unix_s))
    guidance.observe(
        Observation(unix_s, math.degrees(aim.az_rad) + 0.3, math.degrees(aim.el_rad) + 0.3, math.nan, True)
    )
    assert acquire_s(guidance, mount) < 1.5 * undisturbed_s


def test_a_first_lock_far_outside_the_prior_is_kept_while_the_predictor_doubts_it():
    guidance, mount = station(1, OrbitFault(time_bias_s=12.0))
    acquire_s(guidance, mount)
    steps = fly(guidance, mount, 3)
    assert guidance.tracking.predictor.refused >= 3
    assert all(step.sample.lock for step in steps[25:])
    assert steps[-1].setpoint.mode == "autotrack"

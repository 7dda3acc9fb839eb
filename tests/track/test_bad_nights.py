"""The seeded predictor on nights when the samples, the orbit or the mount are not what they should be."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindtrack.guidance.plan import plan_pass
from blindtrack.guidance.replay import replay
from blindtrack.sky.site import offset_to_rad
from blindtrack.track.observation import Observation
from blindtrack.track.seeded.findings import findings_of
from blindtrack.units import ARCSEC_RAD
from tests.support.scene import MIDDLE_TAI_S, MIDDLE_UNIX_S, scene


def offset_arcsec(sky, tracking, time_s):
    aim = tracking.aim(MIDDLE_TAI_S + time_s)
    return np.array(offset_to_rad(*sky.true_sky([time_s])[0, :2], *aim[:2])) / ARCSEC_RAD


def mode_at(tracking, time_s):
    return tracking.mode(MIDDLE_TAI_S + time_s)


def test_wild_samples_cost_nothing_even_when_the_first_is_one():
    def wild(times_s):
        random = np.random.default_rng(5)
        is_wild = (random.random(len(times_s)) < 0.05) | (times_s == times_s[0])
        return is_wild * random.uniform(-400, 400, (2, len(times_s)))

    sky = scene()
    tracking = sky.track(sky.observations(-30, 0, offsets=wild))
    assert sky.error_arcsec(tracking, 50) < 2
    assert mode_at(tracking, 0) == "autotrack"


@pytest.mark.parametrize(
    ("shape", "drift_arcsec_s", "jump_arcsec"),
    [("polar", 1200, 0), ("polar", 20, 80), ("polar", 8, 0), ("geostationary", 15, 0), ("geostationary", 15, 40)],
    ids=["star", "another satellite", "slow drift", "star at GEO", "jump to a star at GEO"],
)
def test_a_false_lock_goes_blind_and_is_taken_back(shape, drift_arcsec_s, jump_arcsec):
    sky = scene(shape)
    false = sky.observations(0, 10, offsets=lambda t: (jump_arcsec + drift_arcsec_s * t, 0), seed=1)
    tracking = sky.track(sky.observations(-30, 0) + false)
    assert tracking.predictor.false_lock
    assert mode_at(tracking, 10) == "blind"
    assert sky.error_arcsec(tracking, 40) < 2

    sky.track(sky.observations(10, 12, seed=2), tracking)
    assert mode_at(tracking, 12) == "autotrack"


def test_a_first_lock_far_from_the_track_is_never_called_autotrack():
    sky = scene()
    tracking = sky.track([])
    for row in sky.observations(-2, 0, offsets=lambda t: (30_000 + 1200 * t, 30_000)):
        assert mode_at(sky.track([row], tracking), row.unix_s - MIDDLE_UNIX_S) == "ephemeris"


@pytest.mark.parametrize("shape", ["polar", "geostationary"])
def test_a_first_lock_on_a_star_does_not_keep_the_target_out(shape):
    sky = scene(shape)
    star = sky.observations(-30, -20, offsets=lambda t: ((t + 30) * (15 if shape == "geostationary" else 1200), 20))
    tracking = sky.track(star)
    assert mode_at(tracking, -20) == "blind"
    assert sky.error_arcsec(sky.track(sky.observations(-20, 0), tracking), 30) < 3


@pytest.mark.parametrize(
    "moved",
    [lambda t: (0 * t + 120, 0), lambda t: (0.6 * t, -0.4 * t), lambda t: (0.02 * t**2, 0)],
    ids=["the mount is knocked", "a burn of 3 m/s", "a thrust of 0.2 m/s²"],
)
def test_after_a_real_change_true_samples_are_followed(moved):
    sky = scene()
    tracking = sky.track(sky.observations(-60, 0) + sky.observations(0, 40, offsets=moved, seed=1))
    assert mode_at(tracking, 40) == "autotrack"
    assert offset_arcsec(sky, tracking, 40) == pytest.approx(moved(40.0), abs=1.5)


def test_after_a_long_coast_a_target_far_outside_the_gate_is_taken_again():
    sky = scene()
    tracking = sky.track(sky.observations(-200, -180) + sky.observations(100, 108, offsets=lambda _: (600, -300)))
    assert mode_at(tracking, 108) == "autotrack"
    assert offset_arcsec(sky, tracking, 108) == pytest.approx((600, -300), abs=1)


@pytest.mark.parametrize("step_s", [0.02, 1.0])
@pytest.mark.parametrize("late_s", [-60.0, 0.3, 5.0, 60.0])
def test_the_time_bias_is_found(late_s, step_s):
    sky = scene(along_m=100.0, time_bias_s=late_s)
    tracking = sky.track(sky.observations(-60, 0, step_s))
    assert findings_of(tracking.predictor).time_bias_s == pytest.approx(late_s, abs=0.15)
    assert sky.error_arcsec(tracking, 30) < (2 if step_s < 1 else 5)


def test_a_range_offset_is_reported_as_range_bias():
    sky = scene(along_m=0.0)
    rows = sky.observations(-100, 100, 0.1, laser=True)
    plain, long = (
        findings_of(sky.track([row._replace(range_m=row.range_m + extra_m) for row in rows]).predictor)
        for extra_m in (0, 12)
    )
    assert long.range_bias_m - plain.range_bias_m == pytest.approx(12, abs=1.5)
    assert findings_of(sky.track(sky.observations(-5, 0)).predictor).range_bias_m is None


def test_the_time_bias_is_carried_to_the_next_pass_with_a_wider_prior():
    sky = scene(along_m=100.0, time_bias_s=5.0)
    seen = findings_of(sky.track(sky.observations(-30, 0)).predictor).sighting
    span = MIDDLE_UNIX_S + 20_000, MIDDLE_UNIX_S + 20_600
    fresh, carried = (plan_pass(sky.settings, sky.target, *span, last_seen).prior for last_seen in (None, seen))
    assert (fresh.shift_s, carried.shift_s) == pytest.approx((0, -5), abs=0.1)
    assert carried.orbit.position_m[1] > 1.5 * fresh.orbit.position_m[1]

    soon = replace(sky, plan=plan_pass(sky.settings, sky.target, MIDDLE_UNIX_S + 50, MIDDLE_UNIX_S + 200, seen))
    assert soon.error_arcsec(soon.track([]), 100) < sky.error_arcsec(sky.track([]), 100) / 30


def test_recent_samples_count_for_more_on_a_mount_that_wanders():
    sky, walk = scene(), np.cumsum(np.random.default_rng(3).normal(0, 0.6 * math.sqrt(0.02), (2, 6000)), axis=1)
    wandering = sky.track(sky.observations(-120, 0, offsets=lambda _: walk))
    assert offset_arcsec(sky, wandering, 0) == pytest.approx(walk[:, -1], abs=1.5)
    assert 0.3 < findings_of(wandering.predictor).wander_rad_per_root_s / ARCSEC_RAD < 1.3
    assert sky.error_arcsec(sky.track(sky.observations(-120, 0)), 0) < 0.15


def test_noise_far_above_the_configured_is_learnt():
    sky = scene()
    tracking = sky.track(sky.observations(-30, 0, noise_arcsec=25))
    assert findings_of(tracking.predictor).noise_rad / ARCSEC_RAD == pytest.approx(25, rel=0.2)
    assert mode_at(tracking, 0) == "autotrack"
    assert sky.error_arcsec(tracking, 20) < 3 * tracking.aim(MIDDLE_TAI_S + 20).sigma_rad / ARCSEC_RAD < 80


def test_false_echoes_are_gated_even_when_the_first_is_one():
    sky, random = scene(), np.random.default_rng(2)
    rows = sky.observations(-30, 0, laser=True)
    rows = [
        row._replace(range_m=row.range_m + random.uniform(100, 500)) if i < 3 or random.random() < 0.1 else row
        for i, row in enumerate(rows)
    ]
    assert sky.track(rows).aim(MIDDLE_TAI_S).range_m == pytest.approx(sky.true_sky([0])[0, 2], abs=1)


def test_late_and_shuffled_samples_give_the_same_coast():
    sky = scene()
    rows = sky.observations(-30, 0, laser=True)
    delays_s = np.random.default_rng(4).uniform(0, 0.5, len(rows))
    shuffled = [rows[i] for i in np.argsort([row.unix_s for row in rows] + delays_s)]
    assert offset_arcsec(sky, sky.track(shuffled), 50) == pytest.approx(
        offset_arcsec(sky, sky.track(rows), 50), abs=0.3
    )


ANY = st.floats(-1e12, 1e12) | st.floats(0, 90) | st.sampled_from([math.nan, math.inf, 0.0, 90.0])


@pytest.mark.parametrize("predictor", ["seeded", "harmonic", "linear"])
@given(st.lists(st.tuples(st.integers(0, 199), st.floats(-3, 3), ANY, ANY, ANY, st.booleans()), max_size=40))
def test_no_input_gives_an_exception_a_nan_or_a_jump(predictor, junk):
    sky = scene().using(predictor=predictor)
    rows = sky.observations(-4, 0, laser=True)
    for at, late_s, *values in junk:
        rows[at] = Observation(rows[at].unix_s - max(late_s, 0), *values)
    points = list(replay(sky.settings, sky.target, rows))
    assert all(math.isfinite(sum(point[2:6])) and 10 <= point.el_deg <= 90 for point in points)
    times_s = np.array([point.unix_s for point in points])
    onwards = np.append(True, times_s[1:] > np.maximum.accumulate(times_s)[:-1])
    steps_deg = np.diff(np.unwrap([point[2:4] for point in points], period=360, axis=0)[onwards], axis=0)
    assert np.all(np.abs(steps_deg) <= 10.001 * np.diff(times_s[onwards])[:, None])

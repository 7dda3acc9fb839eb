import math
from dataclasses import replace

import numpy as np
import pytest

from blindtrack.guidance.plan import Plan
from blindtrack.track.harmonic_fit import HarmonicFit
from tests.support.scene import MIDDLE_TAI_S, MIDDLE_UNIX_S, scene

NO_ORBIT = Plan(None, MIDDLE_UNIX_S - 300, MIDDLE_UNIX_S + 3000)


def test_the_fit_is_plain_least_squares_on_cos_sin_and_one():
    def basis(times_s):
        return np.column_stack([np.cos(1.1e-3 * times_s), np.sin(1.1e-3 * times_s), np.ones_like(times_s)])

    random, times_s = np.random.default_rng(1), np.arange(0, 20, 0.1)
    positions_m = basis(times_s) @ random.normal(0, 4e6, (3, 3)) + random.normal(0, 5, (200, 3))
    fit = HarmonicFit(0.0, tuple(positions_m[0]))
    for time_s, position_m in zip(times_s, positions_m, strict=True):
        fit.add(1.1e-3, time_s, tuple(position_m))
    expected_m = basis(np.array([70.0])) @ np.linalg.lstsq(basis(times_s), positions_m)[0]
    assert fit.at(1.1e-3, 70.0, 3) == pytest.approx(expected_m[0], abs=1e-3)


@pytest.mark.parametrize("n_from", ["orbit", "configuration", "measured rate"])
def test_with_a_laser_the_papers_two_arcseconds_hold(n_from):
    sky = scene().using(predictor="harmonic", mean_motion_rad_s=1.038e-3 if n_from == "configuration" else None)
    sky = sky if n_from == "orbit" else replace(sky, plan=NO_ORBIT)
    assert sky.error_arcsec(sky.track(sky.observations(-20, 0, noise_arcsec=0, laser=True)), 50) < 2


def test_without_a_laser_the_range_comes_from_the_ephemeris():
    sky = scene().using(predictor="harmonic")
    assert sky.error_arcsec(sky.track(sky.observations(-20, 0, noise_arcsec=0)), 50) < 3


def test_a_laser_that_starts_late_and_fires_slowly_does_not_bend_the_fit():
    sky = scene().using(predictor="harmonic")
    rows = sky.observations(-30, 0, noise_arcsec=0, laser=True)
    rows = [row if i > 500 and i % 5 == 0 else row._replace(range_m=math.nan) for i, row in enumerate(rows)]
    assert sky.error_arcsec(sky.track(rows), 50) < 2


def test_with_no_orbit_there_is_no_aim_before_the_first_sample_or_long_after_the_last():
    sky = replace(scene().using(predictor="harmonic"), plan=NO_ORBIT)
    assert sky.track([]).aim(MIDDLE_TAI_S) is None
    assert sky.track(sky.observations(-5, 0, laser=True)).aim(MIDDLE_TAI_S + 2000) is None


def test_linear_carries_on_in_a_straight_line_through_north():
    sky = scene().using(predictor="linear")
    rows = [
        row._replace(az_deg=(0.5 + row.unix_s - MIDDLE_UNIX_S) % 360, el_deg=40.0) for row in sky.observations(-5, 0)
    ]
    aim = sky.track(rows).aim(MIDDLE_TAI_S + 10)
    assert np.degrees([aim.az_rad % math.tau, aim.el_rad, aim.az_rate_rad_s]) == pytest.approx([10.5, 40, 1], abs=1e-4)

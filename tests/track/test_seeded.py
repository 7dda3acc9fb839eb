import numpy as np
import pytest

from blindtrack.guidance.plan import plan_pass
from blindtrack.orbit.elements import ElementTarget
from blindtrack.units import ARCSEC_RAD
from tests.support.orbits import SHAPES
from tests.support.scene import MIDDLE_TAI_S, MIDDLE_UNIX_S, scene


@pytest.mark.parametrize("shape", SHAPES)
def test_every_kind_of_orbit_coasts_within_arcseconds(shape):
    sky = scene(shape, along_m=1500.0)
    unaided_arcsec = sky.error_arcsec(sky.track([]), 50)
    assert sky.error_arcsec(sky.track(sky.observations(-20, 0)), 50) < min(5, unaided_arcsec / 10)


def test_a_laser_finds_the_range():
    sky = scene(along_m=1500.0)
    aim = sky.track(sky.observations(-20, 0, laser=True)).aim(MIDDLE_TAI_S + 10)
    assert aim.range_m == pytest.approx(sky.true_sky([10])[0, 2], abs=1)


def test_the_sigma_is_the_rms_error():
    ratios = []
    for seed in range(20):
        sky = scene(along_m=1500.0, seed=seed)
        tracking = sky.track(sky.observations(-20, 0, 0.1, seed=seed))
        ratios.append(sky.error_arcsec(tracking, 50) * ARCSEC_RAD / tracking.aim(MIDDLE_TAI_S + 50).sigma_rad)
    assert 0.5 < np.sqrt(np.mean(np.square(ratios))) < 1.3


def test_the_rates_are_those_of_the_true_track():
    sky = scene()
    aim = sky.track(sky.observations(-20, 0)).aim(MIDDLE_TAI_S)
    before, after = sky.true_sky([-0.125, 0.125])[:, :2]
    assert aim[2:4] == pytest.approx((after - before) * 4, abs=0.1 * ARCSEC_RAD)


def test_encoders_without_lock_never_enter_the_fit():
    sky = scene()
    locked = sky.observations(-20, 0)
    unlocked = [row._replace(lock=False) for row in sky.observations(0, 10, offsets=lambda _: (0, 2))]
    assert sky.track(locked + unlocked).aim(MIDDLE_TAI_S + 20) == sky.track(locked).aim(MIDDLE_TAI_S + 20)


def test_a_miscalibrated_mount_is_followed_in_its_own_angles():
    sky = scene()
    sky = sky.using(instrument=sky.settings.instrument._replace(pointing_error_rad=30 * ARCSEC_RAD))
    aim = sky.track(sky.observations(-120, 0, 0.1, offsets=lambda _: (0, 40))).aim(MIDDLE_TAI_S + 50)
    assert (aim.el_rad - sky.true_sky([50])[0, 1]) / ARCSEC_RAD == pytest.approx(40, abs=4)


def test_the_fit_carries_over_to_another_ephemeris():
    sky = scene()
    tracking = sky.track(sky.observations(-20, 0))
    before = tracking.aim(MIDDLE_TAI_S + 5)
    plain = ElementTarget(sky.target.element_sets, "sgp4")
    tracking.carry_on(plan_pass(sky.settings, plain, MIDDLE_UNIX_S - 10, MIDDLE_UNIX_S + 600), MIDDLE_TAI_S)
    assert tracking.aim(MIDDLE_TAI_S + 5)[:2] == pytest.approx(before[:2], abs=0.01 * ARCSEC_RAD)

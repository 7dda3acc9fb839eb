import math

import numpy as np
import pytest

from blindtrack.sim.mount import Sensors, SimulatedMount
from blindtrack.sim.servo import Drives, Servo
from blindtrack.sim.sky import CLEAR, Clouds
from blindtrack_drivers import Demand
from tests.support.simulation import CULMINATION_UNIX_S, track

START_S = CULMINATION_UNIX_S - 200


def follow(seconds, right_arcsec=0.0, above_arcsec=0.0, clouds=CLEAR, seed=0, **sensors):
    """Samples of a mount that is steered beside the true target, once it has settled."""
    servo = Servo(Drives(), START_S - 2, *track().az_el_deg(START_S - 2))
    mount = SimulatedMount(servo, Sensors(**sensors), track(), clouds, seed)
    samples = []
    for step in range(-100, 50 * seconds):
        unix_s = START_S + step / 50
        samples.append(mount.sample(unix_s))
        (az, el), (next_az, next_el) = track().az_el_deg(unix_s), track().az_el_deg(unix_s + 0.02)
        aim = az + right_arcsec / 3600 / math.cos(math.radians(el)), el + above_arcsec / 3600
        servo.demand = Demand(unix_s, unix_s + 1, *aim, (next_az - az) * 50, (next_el - el) * 50)
    return samples[100:]


def test_miss_distances_point_from_the_boresight_to_the_target_with_the_stated_noise():
    samples = follow(20, right_arcsec=-20, above_arcsec=10, angle_noise_arcsec=2)
    misses_arcsec = np.array([(sample.miss_az_arcsec, sample.miss_el_arcsec) for sample in samples])
    assert misses_arcsec.mean(axis=0) == pytest.approx([20, -10], abs=0.3)
    assert misses_arcsec.std(axis=0) == pytest.approx([2, 2], rel=0.1)


@pytest.mark.parametrize(("each_axis_arcsec", "lock"), [(41, True), (44, False)])
def test_there_is_lock_only_inside_the_round_field(each_axis_arcsec, lock):
    samples = follow(1, each_axis_arcsec, each_axis_arcsec, field_arcmin=2)
    assert {(sample.lock, sample.miss_az_arcsec is not None) for sample in samples} == {(lock, lock)}
    assert {sample.range_m for sample in samples} == {None}, "the target is outside the laser's beam"


def test_the_laser_misses_some_echoes_and_is_noisy():
    samples = follow(20, range_noise_m=3, echo_probability=0.6)
    errors_m = [each.range_m - track().miss(*each[:3]).range_m for each in samples if each.range_m]
    assert len(errors_m) / len(samples) == pytest.approx(0.6, abs=0.05)
    assert (np.mean(errors_m), np.std(errors_m)) == pytest.approx((0, 3), abs=0.4)


def test_each_cloud_hides_the_target_and_lock_takes_a_moment_to_return():
    samples = follow(8, clouds=Clouds(START_S + 1, cloud_s=2, clear_s=2))
    changes_s = np.flatnonzero(np.diff([sample.lock for sample in samples])) / 50
    assert changes_s == pytest.approx([1, 3.2, 5, 7.2], abs=0.03)
    assert not any(sample.range_m for sample in samples if not sample.lock)


def test_the_seed_decides_the_noise():
    assert follow(1, seed=1) == follow(1, seed=1) != follow(1, seed=2)

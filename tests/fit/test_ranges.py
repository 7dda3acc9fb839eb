from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from blindtrack.fit.problem import Parameter
from blindtrack.fit.ranges import Ranges
from blindtrack.fit.thinning import typical_rows
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.numerical import propagate
from blindtrack.sky.site import site_at
from blindtrack.sky.troposphere import troposphere_at
from blindtrack.units import LIGHT_M_S
from tests.support.orbits import EPOCH_TAI_S, perigee_state

TAI_S = EPOCH_TAI_S + np.arange(-300.0, 300, 50)
BIAS = Parameter("bias", "m")


@pytest.fixture(scope="module")
def orbit():
    return propagate(ForceModel(jgm3(8)), EPOCH_TAI_S, perigee_state(1300, 1400, 60), TAI_S[0] - 60, TAI_S[-1] + 60)


@pytest.fixture(scope="module")
def ranges(orbit):
    """As guidance computes them, in another frame and by other means."""
    x, y, z = orbit.positions_itrf_m(np.array([EPOCH_TAI_S]))[0]
    site = site_at(np.degrees(np.arctan2(z, np.hypot(x, y))) + 3, np.degrees(np.arctan2(y, x)), 500)
    site = site._replace(troposphere=troposphere_at(site.latitude_rad, 500, 950, 10, 8, 532))
    return Ranges("test", site, TAI_S, sky_track(orbit, site, TAI_S)[:, 2], np.ones(len(TAI_S)), BIAS)


def residuals(ranges, orbit, bias_m=0.0):
    return ranges.linearise([orbit], {"bias": bias_m}).residuals


def test_a_range_is_guidances_and_a_few_millimetres_of_shapiro_delay(ranges, orbit):
    assert np.all((residuals(ranges, orbit) < -0.001) & (residuals(ranges, orbit) > -0.004))


@pytest.mark.parametrize(("tag", "legs"), [("bounce", 1), ("transmission", 2)])
def test_any_moment_of_the_round_trip_may_be_the_tag(ranges, orbit, tag, legs):
    earlier = replace(ranges, tai_s=TAI_S - legs * ranges.range_m / LIGHT_M_S, tag=tag)
    assert residuals(earlier, orbit) == pytest.approx(residuals(ranges, orbit), abs=0.002)
    assert np.abs(residuals(replace(ranges, tag=tag), orbit)).max() > 10


def test_reflectors_shorten_a_range_and_a_bias_lengthens_it(ranges, orbit):
    changed = residuals(replace(ranges, centre_of_mass_m=0.25), orbit, bias_m=2.0)
    assert changed - residuals(ranges, orbit) == pytest.approx(0.25 - 2.0)


@pytest.mark.parametrize("tag", ["transmission", "bounce", "reception"])
def test_partials_are_finite_differences(ranges, orbit, tag):
    ranges = replace(ranges, tag=tag, tides=True)
    base, (by_state,), by_parameter = ranges.linearise([orbit], {"bias": 0.0})
    for axis, step_m in enumerate(10 * np.eye(3, 6)):
        moved = SimpleNamespace(states_gcrf=lambda tai_s, step_m=step_m: orbit.states_gcrf(tai_s) + step_m)
        assert (base - residuals(ranges, moved)) / 10 == pytest.approx(by_state.partials[:, axis], abs=2e-4)
    assert base - residuals(ranges, orbit, 1.0) == pytest.approx(by_parameter["bias"])


def test_thinning_keeps_a_true_echo_from_each_five_seconds():
    random, elapsed_s = np.random.default_rng(0), np.arange(0, 100, 0.01)
    true_m = np.hypot(5e5, 7500 * (elapsed_s - 50))
    noise_m = random.uniform(-30, 30, len(true_m)) * (random.random(len(true_m)) < 0.3)
    rows = typical_rows(EPOCH_TAI_S + elapsed_s, true_m + noise_m)
    assert len(rows) == 20
    assert np.abs(noise_m[rows]).max() < 0.5

"""Each force alone: its acceleration against brahe's, or what it adds to an orbit against what satkit's adds."""

import math
import sys
from contextlib import suppress
from pathlib import Path

import brahe
import numpy as np
import pytest
from skyfield.api import load, load_file

from blindtrack.errors import InputError, OrbitError
from blindtrack.orbit.forces.drag import density_kg_m3, drag_pressure_pa, harris_priester
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.forces.relativity import relativity_m_s2
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.numerical import propagate
from blindtrack.sky.bodies import moon_gcrf_m
from blindtrack.units import DAY_S
from tests.support.orbits import EPOCH_TAI_S, JPL_KERNEL, SHAPES, perigee_state
from tests.support.satkit_peer import satkit_states_gcrf

BARE = ForceModel(jgm3(4), sun=False, moon=False)
BURN = ThrustArc(EPOCH_TAI_S + 1000.5, EPOCH_TAI_S + 1600, (2e-4, 1e-3, -5e-4))
KERNEL_TAI_S = 1_425_254_435.0  # Midnight UTC on 2 March 2015.
STATE = np.array([4e6, -3e6, 4.6e6, 5e3, 5.5e3, -1e3])


def ours(forces, epoch_tai_s, state, tai_s):
    return propagate(forces, epoch_tai_s, state, tai_s.min(), tai_s.max()).states_gcrf(tai_s)


@pytest.mark.parametrize(
    ("force", "share"),
    [
        ({"sun": True}, 1e-3),
        ({"moon": True}, 1e-3),
        ({"radiation_m2_kg": 0.1}, 0.01),
        ({"tides": True}, 0.02),
        ({"relativity": True}, 0.02),
        ({"thrust": [BURN]}, 1e-5),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_force_moves_the_orbit_as_satkits_does(force, share):
    state, tai_s = perigee_state(800, 1200, 60), EPOCH_TAI_S + np.linspace(0, DAY_S / 2, 25)
    ours_m, theirs_m = (
        (states(BARE._replace(**force), EPOCH_TAI_S, state, tai_s) - states(BARE, EPOCH_TAI_S, state, tai_s))[:, :3]
        for states in (ours, satkit_states_gcrf)
    )
    assert np.abs(theirs_m).max() > 0.1
    assert np.abs(ours_m - theirs_m).max() < share * np.abs(theirs_m).max()


def test_relativity_is_brahes():
    found_m_s2 = relativity_m_s2(tuple(STATE[:3]), tuple(STATE[3:]))
    assert found_m_s2 == pytest.approx(brahe.accel_relativity(STATE), rel=1e-8, abs=0)


def test_drag_is_brahes_in_the_same_air():
    air = harris_priester(), (0.0, 0.0, 1.0), (1.4e11, 3e10, 4e10), tuple(STATE[:3])
    expected_m_s2 = brahe.accel_drag(STATE, density_kg_m3(*air), 1.0, 1.0, 1.0, np.eye(3))
    assert drag_pressure_pa(*air, tuple(STATE[3:])) == pytest.approx(expected_m_s2, rel=1e-6, abs=0)


@pytest.mark.parametrize("height_m", [125e3, 333e3, 610e3, 950e3])
@pytest.mark.parametrize("hour", [2, 14])
def test_the_air_is_brahes_at_its_thinnest_and_densest(height_m, hour):
    """In between, brahe's bulge has another width."""
    angle_rad, sun_m = math.radians(15 * (hour - 12)), (1.5e11, 0.0, 0.0)
    position_m = (6_378_137 + height_m) * np.array([math.cos(angle_rad), math.sin(angle_rad), 0.0])
    expected_kg_m3 = brahe.density_harris_priester(position_m, np.array(sun_m))
    found_kg_m3 = density_kg_m3(harris_priester(), (0.0, 0.0, 1.0), sun_m, tuple(position_m))
    assert found_kg_m3 == pytest.approx(expected_kg_m3, rel=1e-4, abs=0)


def test_a_burn_far_shorter_than_a_step_is_felt_both_ways_in_time():
    kick = ThrustArc(EPOCH_TAI_S + 700, EPOCH_TAI_S + 700.125, (0.0, 4.0, 0.0))
    forces, state = BARE._replace(thrust=[kick, kick]), perigee_state(*SHAPES["geostationary"])
    tai_s = EPOCH_TAI_S + np.array([0.0, 700, 700.125, 2000])
    states = ours(forces, EPOCH_TAI_S, state, tai_s)
    assert np.diff(np.linalg.norm(states[1:3, 3:], axis=1)) == pytest.approx([1.0], abs=1e-6)
    assert ours(forces, tai_s[-1], states[-1], tai_s) == pytest.approx(states, abs=1e-3, rel=0)


def test_a_kernel_gives_skyfields_sun_and_moon():
    tai_s = KERNEL_TAI_S + np.linspace(0, DAY_S, 5)
    times, bodies = load.timescale().utc(2015, 3, 2, np.linspace(0, 24, 5)), load_file(JPL_KERNEL)
    sun_m, moon_m = JplKernel(JPL_KERNEL).sun_and_moon_gcrf_m(tai_s)
    assert sun_m == pytest.approx((bodies["sun"] - bodies["earth"]).at(times).position.m.T, abs=60, rel=0)
    assert moon_m == pytest.approx((bodies["moon"] - bodies["earth"]).at(times).position.m.T, abs=3, rel=0)
    assert np.abs(moon_m - moon_gcrf_m(tai_s)).max() < 30e3


def test_a_kernel_brings_a_high_orbit_closer_to_satkits():
    state, tai_s = perigee_state(*SHAPES["geostationary"]), KERNEL_TAI_S + np.linspace(0, DAY_S, 5)
    series = ForceModel(jgm3(4))
    expected = satkit_states_gcrf(series, KERNEL_TAI_S, state, tai_s, 1e-13)
    series_m, kernel_m = (
        np.abs(ours(forces, KERNEL_TAI_S, state, tai_s) - expected).max()
        for forces in (series, series._replace(kernel=JplKernel(JPL_KERNEL)))
    )
    assert kernel_m < min(0.01, series_m / 5)


def test_a_kernel_says_what_it_lacks(monkeypatch):
    with pytest.raises(OrbitError, match="does not cover 2018-12-26"):
        JplKernel(JPL_KERNEL).sun_and_moon_gcrf_m(np.array([EPOCH_TAI_S]))
    with pytest.raises(InputError, match="not a whole SPK kernel"):
        JplKernel(Path(__file__))
    with pytest.raises(InputError, match="no such file"):
        JplKernel(JPL_KERNEL.parent)
    monkeypatch.setitem(sys.modules, "jplephem.daf", None)
    with pytest.raises(InputError, match=r"blindtrack\[jpl\]"):
        JplKernel(JPL_KERNEL)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_damaged_kernel_gives_the_moon_or_a_refusal(tmp_path):
    random, path = np.random.default_rng(0), tmp_path / "damaged.bsp"
    for trial in range(200):
        raw = np.fromfile(JPL_KERNEL, np.uint8)
        raw[random.integers(0, len(raw), 30)] = random.integers(0, 256, 30)
        path.unlink(missing_ok=True)
        raw[: random.integers(len(raw)) if trial % 10 == 0 else None].tofile(path)
        with suppress(InputError):
            _, moon_m = JplKernel(path).sun_and_moon_gcrf_m(np.array([KERNEL_TAI_S]))
            assert 3.4e8 < np.linalg.norm(moon_m) < 4.3e8

import math

import numpy as np
import pytest

from blindtrack.errors import OrbitError
from blindtrack.orbit.forces.drag import density_kg_m3, harris_priester
from blindtrack.orbit.forces.gravity import gravity_m_s2, gravity_scratch, jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.numerical import propagate
from blindtrack.sky.shadow import sunlit_fraction
from blindtrack.units import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M
from tests.support.orbits import EPOCH_TAI_S, SHAPES, perigee_state
from tests.support.satkit_peer import load_satkit, satkit_states_gcrf

DAY_TAI_S = EPOCH_TAI_S + np.linspace(0, DAY_S, 50)


def day_of_states(forces, state):
    return propagate(forces, EPOCH_TAI_S, state, DAY_TAI_S[0], DAY_TAI_S[-1]).states_gcrf(DAY_TAI_S)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_day_agrees_with_satkit_to_a_metre(shape):
    forces, state = ForceModel(jgm3(), radiation_m2_kg=0.02), perigee_state(*SHAPES[shape])
    errors = day_of_states(forces, state) - satkit_states_gcrf(forces, EPOCH_TAI_S, state, DAY_TAI_S)
    assert np.linalg.norm(errors[:, :3], axis=1).max() < 1.0


@pytest.mark.parametrize(("sun", "moon"), [(True, False), (False, True)])
def test_forces_switch_off(sun, moon):
    forces, state = ForceModel(jgm3(4), sun, moon), perigee_state(*SHAPES["polar"])
    expected = satkit_states_gcrf(forces, EPOCH_TAI_S, state, DAY_TAI_S)
    assert day_of_states(forces, state) == pytest.approx(expected, abs=0.1)


def test_a_point_mass_gives_keplers_circle_both_ways_in_time():
    radius_m, elapsed_s = EARTH_RADIUS_M + 600e3, np.linspace(-DAY_S, DAY_S, 1025)
    forces, tai_s = ForceModel(jgm3(0), sun=False, moon=False), EPOCH_TAI_S + elapsed_s
    trajectory = propagate(forces, EPOCH_TAI_S, perigee_state(600, 600, 0), tai_s[0], tai_s[-1])
    angle_rad = math.sqrt(EARTH_GM_M3_S2 / radius_m**3) * elapsed_s
    expected_m = radius_m * np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])
    assert trajectory.states_gcrf(tai_s)[:, :2] == pytest.approx(expected_m, abs=0.01)
    with pytest.raises(OrbitError, match="outside"):
        trajectory.states_gcrf(tai_s + 1)


@pytest.mark.parametrize("position_m", [(0.0, 0.0, 6.7e6), (4e6, -3e6, -4.5e6), (4.2e7, 1e6, 0.0)])
def test_gravity_agrees_with_satkit_even_over_the_pole(position_m):
    satkit = load_satkit()
    expected_m_s2 = satkit.gravity(np.array(position_m), model=satkit.gravmodel.jgm3, degree=70)
    assert gravity_m_s2(jgm3(), gravity_scratch(jgm3()), position_m) == pytest.approx(expected_m_s2, abs=1e-11, rel=0)


def test_the_air_is_densest_two_hours_after_noon():
    def density(hour):
        angle_rad, radius_m = math.radians(15 * (hour - 12)), EARTH_RADIUS_M + 400e3
        position_m = radius_m * math.cos(angle_rad), radius_m * math.sin(angle_rad), 0.0
        return density_kg_m3(harris_priester(), (0.0, 0.0, 1.0), (1.5e11, 0.0, 0.0), position_m)

    assert (density(2) * 1e12, density(14) * 1e12) == pytest.approx((2.249, 7.492))


def test_drag_is_of_the_size_that_another_atmosphere_gives():
    state, vacuum = perigee_state(*SHAPES["low"]), ForceModel(jgm3(4))
    air, free_m = vacuum._replace(drag_m2_kg=0.01), day_of_states(vacuum, state)[-1, :3]
    ours_m = day_of_states(air, state)[-1, :3] - free_m
    theirs_m = satkit_states_gcrf(air, EPOCH_TAI_S, state, DAY_TAI_S, 1e-10)[-1, :3] - free_m
    assert 0.6 < ours_m @ theirs_m / (theirs_m @ theirs_m) < 1.6


def test_the_shadow_has_a_penumbra():
    light = [sunlit_fraction((1.5e11, 0.0, 0.0), (-4e7, EARTH_RADIUS_M + y_m, 0.0)) for y_m in (-3e5, 0.0, 3e5)]
    assert light == pytest.approx([0.0, 0.5, 1.0], abs=0.02)


@pytest.mark.parametrize(
    ("shape", "days", "parameters", "share"),
    [
        (SHAPES["polar"], 1, range(8), 0.01),
        (SHAPES["geostationary"], 7, [0, 1, 2, 3, 4, 5, 7], 2e-3),
        ((5620, 5950, 52.6), 7, [0, 1, 2, 3, 4, 5, 7], 0.01),
    ],
    ids=["polar", "geostationary", "lageos"],
)
def test_sensitivities_match_differences(shape, days, parameters, share):
    """What is left over is the gradient of the field beyond J2."""
    tai_s = EPOCH_TAI_S + np.linspace(0, days * DAY_S, 50)

    def trajectory(change, **more):
        forces = ForceModel(jgm3(8), drag_m2_kg=0.01 + change[6], radiation_m2_kg=0.02 + change[7])
        return propagate(forces, EPOCH_TAI_S, perigee_state(*shape) + change[:6], tai_s[0], tai_s[-1], **more)

    base = trajectory(np.zeros(8), sensitivities=True)
    for change in np.diag([10, 100, 100, 0.1, 0.01, 0.1, 0.01, 0.01])[parameters]:
        difference = (trajectory(change).states_gcrf(tai_s) - trajectory(-change).states_gcrf(tai_s)) / 2
        expected = pytest.approx(difference, abs=share * np.abs(difference).max())
        assert base.sensitivities(tai_s) @ change == expected
        assert base.corrected(change).states_gcrf(tai_s) - base.states_gcrf(tai_s) == expected


@pytest.mark.parametrize(
    "state", [perigee_state(130, 130, 50), np.full(6, np.nan), np.array([7e6, 0, 0, np.nan, 0, 0])]
)
def test_an_orbit_that_ends_is_refused(state):
    with pytest.raises(OrbitError, match="decayed"):
        day_of_states(ForceModel(jgm3(4), drag_m2_kg=0.02), state)


def test_eclipses_do_not_make_the_result_noisy():
    forces, end_tai_s = ForceModel(jgm3(4), radiation_m2_kg=0.02), EPOCH_TAI_S + 5 * 86_400
    starts = perigee_state(1320, 1320, 20) + np.outer(np.arange(4), [0, 0, 1e-5, 0, 0, 0])
    trajectories = [propagate(forces, EPOCH_TAI_S, state, EPOCH_TAI_S, end_tai_s) for state in starts]
    assert np.ptp([each.states_gcrf(np.array([end_tai_s]))[0, :3] for each in trajectories], axis=0).max() < 0.03

import numpy as np
import pytest

from blindtrack.orbit.elements import Sgp4Orbit
from blindtrack.orbit.ephemeris import build_ephemeris, state_inertial
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements


def misses_m(shape, times_s):
    orbit, tai_s = Sgp4Orbit(made_up_elements(*SHAPES[shape])), EPOCH_TAI_S + times_s
    ephemeris = build_ephemeris(orbit, EPOCH_TAI_S, EPOCH_TAI_S + 7000)
    stored_m = np.array([state_inertial(ephemeris, time_s, 0.0)[0] for time_s in tai_s])
    return np.linalg.norm(stored_m - rotate_back(inertial_to_itrf(tai_s), orbit.positions_itrf_m(tai_s)), axis=1)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_segments_hold_the_orbit_to_millimetres(shape):
    assert misses_m(shape, np.linspace(0, 7000, 499)).max() < 0.005


def test_just_outside_its_span_it_stays_near_the_orbit():
    assert misses_m("low", np.array([-10.0, 7010.0])).max() < 5

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from blindtrack.track.seeded.transition import transition
from blindtrack.units import EARTH_GM_M3_S2
from tests.support.orbits import SHAPES, perigee_state


def kepler(state, elapsed_s):
    def motion(_, y):
        return np.append(y[3:], -EARTH_GM_M3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3)

    return solve_ivp(motion, (0, elapsed_s), state, method="DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


@pytest.mark.parametrize("shape", ["low", "molniya", "geostationary"])
@pytest.mark.parametrize("elapsed_s", [0.02, -40.0, 5000.0])
def test_it_matches_differences_of_integrated_orbits(shape, elapsed_s):
    state, sizes = kepler(perigee_state(*SHAPES[shape]), 700.0), np.array([100, 100, 100, 0.1, 0.1, 0.1])
    moved = np.transpose([kepler(state + step, elapsed_s) - kepler(state - step, elapsed_s) for step in np.diag(sizes)])
    missed = transition(tuple(state[:3]), tuple(state[3:]), elapsed_s) * sizes - moved / 2
    assert np.abs(missed / sizes[:, None]).max() < 1e-5


def test_on_a_circle_it_is_hills_solution():
    radius_m, elapsed_s = 7e6, 900.0
    n = math.sqrt(EARTH_GM_M3_S2 / radius_m**3)
    nt = n * elapsed_s
    x, y, z = transition((radius_m, 0.0, 0.0), (0.0, n * radius_m, 0.0), elapsed_s)[:3] @ [0, 0, 0, 0, 1, 1]
    radial_m, along_m = x * math.cos(nt) + y * math.sin(nt), y * math.cos(nt) - x * math.sin(nt)
    assert (radial_m, along_m, z) == pytest.approx(
        (2 * (1 - math.cos(nt)) / n, (4 * math.sin(nt) - 3 * nt) / n, math.sin(nt) / n)
    )

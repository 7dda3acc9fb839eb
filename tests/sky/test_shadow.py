import numpy as np
import pytest

from blindtrack.sky.shadow import sun_itrf_m, sunlit_fractions
from blindtrack.units import EARTH_RADIUS_M

EQUINOX_TAI_S = 1_553_119_080.0 + 37  # 2019-03-20 21:58 UTC, when the Sun stood over 147.6° W.


def test_the_sun_is_where_the_almanac_has_it():
    ((x_m, y_m, z_m),) = sun_itrf_m(np.array([EQUINOX_TAI_S]))
    assert np.degrees([np.arctan2(y_m, x_m), z_m / np.hypot(x_m, y_m)]) == pytest.approx([-147.63, 0], abs=0.03)


@pytest.mark.parametrize("aside_km", [0, 6150, 6280, 6378, 6480, 6600])
def test_the_fraction_is_that_of_rays_that_miss_the_earth(aside_km):
    tai_s = np.array([EQUINOX_TAI_S])
    (sun_m,) = sun_itrf_m(tai_s)
    towards = sun_m / np.linalg.norm(sun_m)
    aside = np.cross(towards, [0, 0, 1])
    position_m = -42e6 * towards + 1e3 * aside_km * aside
    u, v = np.mgrid[-1:1:200j, -1:1:200j].reshape(2, -1, 1)
    rays = (sun_m + 6.957e8 * (u * aside + v * [0, 0, 1]) - position_m)[(u**2 + v**2 < 1)[:, 0]]
    nearest_m = np.linalg.norm(np.cross(rays, position_m), axis=1) / np.linalg.norm(rays, axis=1)
    assert sunlit_fractions(tai_s, position_m[None]) == pytest.approx([(nearest_m > EARTH_RADIUS_M).mean()], abs=0.005)

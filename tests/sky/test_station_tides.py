import numpy as np
import pytest

from blindtrack.formats.times import parse_tai
from blindtrack.sky.site import site_at, site_itrf
from blindtrack.sky.station_tides import tide_itrf_m

# East, north and up at Yarragadee, every four hours, from PySolid 0.3.4, which has the whole IERS model.
PYSOLID_M = [
    (-0.0305, 0.0091, -0.0420),
    (0.0327, 0.0193, -0.0122),
    (-0.0085, 0.0527, 0.1227),
    (-0.0311, 0.0265, -0.0707),
    (0.0367, 0.0212, -0.0460),
    (0.0113, 0.0392, 0.1589),
]


def test_the_ground_moves_as_in_the_whole_model():
    position_m, axes_enu = site_itrf(site_at(-29.0465, 115.3467, 0))
    tai_s = parse_tai("2016-02-13T00:00:00", "UTC") + 14_400 * np.arange(6)
    assert tide_itrf_m(position_m, tai_s) @ axes_enu.T == pytest.approx(np.array(PYSOLID_M), abs=0.01)

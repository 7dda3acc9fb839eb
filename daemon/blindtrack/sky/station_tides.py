"""How far the Sun and the Moon move the ground: degree two of the IERS Conventions (2010), 7.1.1, good to 2 cm."""

import numpy as np

from blindtrack.sky.bodies import moon_gcrf_m, sun_gcrf_m
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from blindtrack.units import EARTH_RADIUS_M, Array

_LOVE_NUMBER, _SHIDA_NUMBER = 0.6078, 0.0847
_SUN_EARTH_MASSES, _MOON_EARTH_MASSES = 332_946.0487, 0.0123000371
_STEP_S = 300.0  # Interpolating over this is good to 0.1 mm.


def tide_itrf_m(position_itrf_m: Array, tai_s: Array) -> Array:
    """N displacements. They include the permanent tide, which ITRF's coordinates leave out."""
    steps = np.unique(np.floor(tai_s / _STEP_S))
    nodes_tai_s = np.union1d(steps, steps + 1) * _STEP_S
    to_itrf, up = gcrf_to_itrf(nodes_tai_s), position_itrf_m / np.linalg.norm(position_itrf_m)
    moved_m = np.zeros((len(nodes_tai_s), 3))
    for masses, body_gcrf_m in (_SUN_EARTH_MASSES, sun_gcrf_m), (_MOON_EARTH_MASSES, moon_gcrf_m):
        body_m = rotate(to_itrf, body_gcrf_m(nodes_tai_s))
        distance_m = np.linalg.norm(body_m, axis=1, keepdims=True)
        towards = body_m / distance_m
        cosine = (towards @ up)[:, None]
        shape = _LOVE_NUMBER * (1.5 * cosine**2 - 0.5) * up + 3 * _SHIDA_NUMBER * cosine * (towards - cosine * up)
        moved_m += masses * EARTH_RADIUS_M**4 / distance_m**3 * shape
    return np.column_stack([np.interp(tai_s, nodes_tai_s, axis_m) for axis_m in moved_m.T])

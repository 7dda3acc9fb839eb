"""The Earth's conical shadow. The Earth is a sphere of its equatorial radius, with no air."""

import math

import numpy as np

from blindtrack.jit import kernel
from blindtrack.sky.bodies import sun_gcrf_m
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from blindtrack.units import EARTH_RADIUS_M, Array
from blindtrack.vector import Vector, dot, norm, subtract

_SUN_RADIUS_M = 6.957e8
_SUN_STEP_S = 3600.0  # A chord of an hour is within 10 km of the Earth's orbit.


def sunlit_fractions(tai_s: Array, positions_itrf_m: Array) -> Array:
    """For N times and N rows of x, y, z: 1 in full sunlight, 0 in the umbra, and in between in the penumbra."""
    pairs = zip(sun_itrf_m(tai_s).tolist(), positions_itrf_m.astype(float).tolist(), strict=True)
    return np.array([sunlit_fraction(tuple(sun_m), tuple(position_m)) for sun_m, position_m in pairs])


def sun_itrf_m(tai_s: Array) -> Array:
    hours = np.floor(tai_s / _SUN_STEP_S)
    nodes_tai_s = np.union1d(hours, hours + 1) * _SUN_STEP_S
    columns_m = [np.interp(tai_s, nodes_tai_s, column_m) for column_m in sun_gcrf_m(nodes_tai_s).T]
    return rotate(gcrf_to_itrf(tai_s), np.column_stack(columns_m))


@kernel
def sun_over_limb_rad(sun_m: Vector, position_m: Vector) -> float:
    """How high the Sun's centre stands over the Earth's edge. Both vectors start at the Earth's centre."""
    to_sun_m = subtract(sun_m, position_m)
    cosine = -dot(position_m, to_sun_m) / (norm(position_m) * norm(to_sun_m))
    return math.acos(max(-1.0, min(1.0, cosine))) - _earth_rad(position_m)


@kernel
def sunlit_fraction(sun_m: Vector, position_m: Vector) -> float:
    """How much of the Sun's disc the Earth leaves uncovered."""
    sun_rad, earth_rad = math.asin(_SUN_RADIUS_M / norm(subtract(sun_m, position_m))), _earth_rad(position_m)
    apart_rad = sun_over_limb_rad(sun_m, position_m) + earth_rad
    if apart_rad >= sun_rad + earth_rad:
        return 1.0
    if apart_rad <= abs(earth_rad - sun_rad):
        return max(0.0, 1 - (earth_rad / sun_rad) ** 2)
    to_chord_rad = (apart_rad**2 + sun_rad**2 - earth_rad**2) / (2 * apart_rad)
    half_chord_rad = math.sqrt(max(0.0, sun_rad**2 - to_chord_rad**2))
    sectors = sun_rad**2 * math.atan2(half_chord_rad, to_chord_rad)
    sectors += earth_rad**2 * math.atan2(half_chord_rad, apart_rad - to_chord_rad)
    return 1 - (sectors - apart_rad * half_chord_rad) / (math.pi * sun_rad**2)


@kernel
def _earth_rad(position_m: Vector) -> float:
    return math.asin(min(1.0, EARTH_RADIUS_M / norm(position_m)))

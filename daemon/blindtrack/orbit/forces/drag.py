"""Drag in the Harris-Priester atmosphere, which turns with the Earth."""

import math
from functools import cache

import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.tables import read_rows
from blindtrack.units import EARTH_RADIUS_M, EARTH_SPIN_RAD_S, Array
from blindtrack.vector import Vector, add_scaled, cross, dot, norm, scale, unit

_FLATTENING = 1 / 298.257223563
_BULGE_LAG_RAD = math.radians(30.0)
_BULGE_EXPONENT = 4  # Between the 2 of an equatorial orbit and the 6 of a polar one.


@cache
def harris_priester() -> Array:
    """Rows of height in metres, and the logarithms of the least and the greatest density in kg/m³."""
    table = np.array(read_rows("harris_priester.txt"))
    return np.column_stack([table[:, 0] * 1e3, np.log(table[:, 1:] * 1e-12)])


@kernel
def density_kg_m3(atmosphere: Array, pole: Vector, sun_m: Vector, position_m: Vector) -> float:
    """Beyond either end of the table, the nearest scale height holds."""
    up, sun = unit(position_m), unit(sun_m)
    height_m = norm(position_m) - EARTH_RADIUS_M * (1 - _FLATTENING * dot(up, pole) ** 2)
    row = 0
    while row < len(atmosphere) - 2 and atmosphere[row + 1, 0] < height_m:
        row += 1
    share = (height_m - atmosphere[row, 0]) / (atmosphere[row + 1, 0] - atmosphere[row, 0])
    least = math.exp(atmosphere[row, 1] + share * (atmosphere[row + 1, 1] - atmosphere[row, 1]))
    greatest = math.exp(atmosphere[row, 2] + share * (atmosphere[row + 1, 2] - atmosphere[row, 2]))

    bulge = add_scaled(scale(sun, math.cos(_BULGE_LAG_RAD)), cross(pole, sun), math.sin(_BULGE_LAG_RAD))
    bulge = add_scaled(bulge, pole, dot(pole, sun) * (1 - math.cos(_BULGE_LAG_RAD)))
    return least + (greatest - least) * ((1 + dot(up, bulge)) / 2) ** (_BULGE_EXPONENT // 2)


@kernel
def drag_pressure_pa(
    atmosphere: Array, pole: Vector, sun_m: Vector, position_m: Vector, velocity_m_s: Vector
) -> Vector:
    """Times the drag coefficient and the area over the mass, it is an acceleration."""
    through_air_m_s = add_scaled(velocity_m_s, cross(pole, position_m), -EARTH_SPIN_RAD_S)
    return scale(through_air_m_s, -0.5 * density_kg_m3(atmosphere, pole, sun_m, position_m) * norm(through_air_m_s))

"""The pressure of sunlight on a sphere, and the Earth's conical shadow."""

import math

from blindtrack.jit import kernel
from blindtrack.units import EARTH_RADIUS_M, LIGHT_M_S
from blindtrack.vector import Vector, dot, norm, scale, subtract

_SUN_RADIUS_M = 6.957e8
_SUN_POWER_W = 3.828e26  # The IAU's nominal value, or 1361 W/m² at the Earth.


@kernel
def sunlit_fraction(sun_m: Vector, position_m: Vector) -> float:
    """How much of the Sun's disc the Earth leaves uncovered. Both vectors start at the Earth's centre."""
    to_sun_m = subtract(sun_m, position_m)
    sun_rad = math.asin(_SUN_RADIUS_M / norm(to_sun_m))
    earth_rad = math.asin(min(1.0, EARTH_RADIUS_M / norm(position_m)))
    apart_rad = math.acos(max(-1.0, min(1.0, -dot(position_m, to_sun_m) / (norm(position_m) * norm(to_sun_m)))))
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
def radiation_pressure_pa(sun_m: Vector, position_m: Vector) -> Vector:
    """Times the reflectivity coefficient and the area over the mass, it is an acceleration."""
    from_sun_m = subtract(position_m, sun_m)
    force_n = sunlit_fraction(sun_m, position_m) * _SUN_POWER_W / LIGHT_M_S
    return scale(from_sun_m, force_n / (4 * math.pi * norm(from_sun_m) ** 3))

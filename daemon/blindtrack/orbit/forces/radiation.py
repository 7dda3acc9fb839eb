"""The pressure of sunlight on a sphere."""

import math

from blindtrack.jit import kernel
from blindtrack.sky.shadow import sunlit_fraction
from blindtrack.units import LIGHT_M_S
from blindtrack.vector import Vector, norm, scale, subtract

_SUN_POWER_W = 3.828e26  # The IAU's nominal value, or 1361 W/m² at the Earth.


@kernel
def radiation_pressure_pa(sun_m: Vector, position_m: Vector) -> Vector:
    """Times the reflectivity coefficient and the area over the mass, it is an acceleration."""
    from_sun_m = subtract(position_m, sun_m)
    force_n = sunlit_fraction(sun_m, position_m) * _SUN_POWER_W / LIGHT_M_S
    return scale(from_sun_m, force_n / (4 * math.pi * norm(from_sun_m) ** 3))

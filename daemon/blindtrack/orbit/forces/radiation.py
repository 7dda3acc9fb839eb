"""The pressure of sunlight on a sphere."""

import math

from blindtrack.jit import kernel
from blindtrack.sky.shadow import sun_over_limb_rad, sunlit_fraction
from blindtrack.units import LIGHT_M_S
from blindtrack.vector import Vector, add, norm, scale, subtract

_SUN_POWER_W = 3.828e26  # The IAU's nominal value, or 1361 W/m² at the Earth.
_PENUMBRA_RAD = 0.0048  # The Sun's radius, and a little more.


@kernel
def radiation_pressure_pa(sun_m: Vector, position_m: Vector) -> Vector:
    """Times the reflectivity coefficient and the area over the mass, it is an acceleration."""
    from_sun_m = subtract(position_m, sun_m)
    force_n = sunlit_fraction(sun_m, position_m) * _SUN_POWER_W / LIGHT_M_S
    return scale(from_sun_m, force_n / (4 * math.pi * norm(from_sun_m) ** 3))


@kernel
def step_to_penumbra_s(sun_m: Vector, position_m: Vector, second_on_m: Vector) -> float:
    """The longest step that cannot jump the shadow's edge. An error estimate would often miss so brief a change."""
    height_rad = sun_over_limb_rad(sun_m, position_m)
    change_rad = sun_over_limb_rad(sun_m, add(position_m, second_on_m)) - height_rad
    outside_rad = abs(height_rad) - _PENUMBRA_RAD
    if outside_rad > 0 and change_rad * height_rad > 0:
        return math.inf
    return (max(0.8 * outside_rad, 0.0) + _PENUMBRA_RAD / 2) / abs(change_rad)

"""The pull of the Sun and the Moon."""

from blindtrack.jit import kernel
from blindtrack.vector import Vector, add_scaled, dot, norm, scale, subtract

SUN_GM_M3_S2 = 1.32712440041e20
MOON_GM_M3_S2 = 4.902800118e12


@kernel
def third_body_m_s2(gm_m3_s2: float, body_m: Vector, position_m: Vector) -> Vector:
    """A point mass's pull on the satellite, less its pull on the Earth."""
    towards_m = subtract(body_m, position_m)
    return add_scaled(scale(towards_m, gm_m3_s2 / norm(towards_m) ** 3), body_m, -gm_m3_s2 / norm(body_m) ** 3)


@kernel
def third_body_change_m_s2(gm_m3_s2: float, body_m: Vector, position_m: Vector, shift_m: Vector) -> Vector:
    """The gradient of that pull, times a small shift in position."""
    towards_m = subtract(body_m, position_m)
    distance_m2 = dot(towards_m, towards_m)
    stretch_m = add_scaled(shift_m, towards_m, -3 * dot(towards_m, shift_m) / distance_m2)
    return scale(stretch_m, -gm_m3_s2 / (distance_m2 * norm(towards_m)))

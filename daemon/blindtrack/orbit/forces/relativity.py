"""The Schwarzschild term (IERS Conventions 2010, section 10.3). The other terms are a hundred times smaller."""

from blindtrack.jit import kernel
from blindtrack.units import EARTH_GM_M3_S2, LIGHT_M_S
from blindtrack.vector import Vector, add_scaled, dot, norm, scale


@kernel
def relativity_m_s2(position_m: Vector, velocity_m_s: Vector) -> Vector:
    radius_m = norm(position_m)
    factor = EARTH_GM_M3_S2 / (LIGHT_M_S * LIGHT_M_S * radius_m**3)
    upward_m_s2 = scale(position_m, factor * (4 * EARTH_GM_M3_S2 / radius_m - dot(velocity_m_s, velocity_m_s)))
    return add_scaled(upward_m_s2, velocity_m_s, 4 * factor * dot(position_m, velocity_m_s))

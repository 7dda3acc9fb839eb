"""The pull of the bulges that the Sun and the Moon raise in the solid Earth (IERS Conventions 2010, section 6.2)."""

from blindtrack.jit import kernel
from blindtrack.units import EARTH_RADIUS_M
from blindtrack.vector import Vector, add_scaled, dot, norm, scale

_LOVE_NUMBER = 0.301  # Of degree two. Its three orders differ from this by under 1%.
PERMANENT_PULL_C20 = -1.39141e-8  # The Sun's and the Moon's own potential, averaged over time.
PERMANENT_BULGE_C20 = _LOVE_NUMBER * PERMANENT_PULL_C20


@kernel
def solid_tide_m_s2(gm_m3_s2: float, body_m: Vector, position_m: Vector) -> Vector:
    """It includes the permanent bulge, so it belongs with a tide-free field."""
    body_distance_m, radius_m = norm(body_m), norm(position_m)
    cosine = dot(body_m, position_m) / (body_distance_m * radius_m)
    size_m_s2 = 1.5 * _LOVE_NUMBER * gm_m3_s2 * EARTH_RADIUS_M**5 / (body_distance_m**3 * radius_m**4)
    upward_m_s2 = scale(position_m, size_m_s2 * (1 - 5 * cosine * cosine) / radius_m)
    return add_scaled(upward_m_s2, body_m, size_m_s2 * 2 * cosine / body_distance_m)

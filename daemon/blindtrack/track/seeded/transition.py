"""The two-body state transition matrix, in closed form.

On a circular orbit this is Hill's solution, a combination of 1, nt, cos nt and sin nt. It holds on eccentric ones too.
The partial derivatives are Battin's (An Introduction to the Mathematics and Methods of Astrodynamics, chapter 9),
and keep his symbols.
"""

import math

import numpy as np

from blindtrack.jit import kernel
from blindtrack.units import EARTH_GM_M3_S2, Array
from blindtrack.vector import Vector, add_scaled, cross, dot, norm, scale, subtract

_GM = EARTH_GM_M3_S2
_ROOT_GM = math.sqrt(_GM)
_LARGEST_AXIS_M = 1e10


@kernel
def _anomaly_swept_rad(mean_rad: float, e_cos: float, e_sin: float) -> float:
    """Kepler's equation for a change of eccentric anomaly. Short steps keep Newton's method from overshooting."""
    swept = mean_rad
    for _ in range(50):
        sine, cosine = math.sin(swept), math.cos(swept)
        step = (swept - e_cos * sine + e_sin * (1 - cosine) - mean_rad) / (1 - e_cos * cosine + e_sin * sine)
        swept -= min(max(step, -0.5), 0.5)
        if abs(step) < 1e-9:
            break
    return swept


@kernel
def transition(r0: Vector, v0: Vector, elapsed_s: float) -> Array:
    """How a change of position and velocity from (r0, v0), in metres and seconds, looks `elapsed_s` later."""
    start_m = norm(r0)
    alpha = max(2 / start_m - dot(v0, v0) / _GM, 1 / _LARGEST_AXIS_M)
    root_alpha, sigma = math.sqrt(alpha), dot(r0, v0) / _ROOT_GM
    swept = _anomaly_swept_rad(_ROOT_GM * alpha * root_alpha * elapsed_s, 1 - start_m * alpha, sigma * root_alpha)
    chi = swept / root_alpha
    u1, u2 = math.sin(swept) / root_alpha, 2 * math.sin(swept / 2) ** 2 / alpha
    u4, u5 = (chi**2 / 2 - u2) / alpha, (chi**3 / 6 - (chi - u1) / alpha) / alpha
    c = (3 * u5 - chi * u4) / _ROOT_GM - elapsed_s * u2

    f, g = 1 - u2 / start_m, (start_m * u1 + sigma * u2) / _ROOT_GM
    r = add_scaled(scale(r0, f), v0, g)
    end_m = norm(r)
    f_dot, g_dot = -_ROOT_GM * u1 / (end_m * start_m), 1 - u2 / end_m
    v = add_scaled(scale(r0, f_dot), v0, g_dot)
    dr, dv, turn = subtract(r, r0), subtract(v, v0), cross(cross(v, r), r)

    matrix = np.empty((6, 6))
    for i in range(3):
        for j in range(3):
            same = 1.0 if i == j else 0.0
            matrix[i, j] = end_m / _GM * dv[i] * dv[j] + (u2 * r[i] + c * v[i]) * r0[j] / start_m**3 + f * same
            matrix[i, 3 + j] = (u2 * (dr[i] * v0[j] - dv[i] * r0[j]) + c * v[i] * v0[j]) / _GM + g * same
            matrix[3 + i, j] = (
                f_dot * (same - r[i] * r[j] / end_m**2 + turn[i] * dv[j] / (_GM * end_m))
                - dv[i] * r0[j] / start_m**2
                - r[i] * dv[j] / end_m**2
                - _GM * c * r[i] * r0[j] / (end_m * start_m) ** 3
            )
            matrix[3 + i, 3 + j] = (
                start_m / _GM * dv[i] * dv[j] + r[i] * (u2 * r0[j] - c * v0[j]) / end_m**3 + g_dot * same
            )
    return matrix

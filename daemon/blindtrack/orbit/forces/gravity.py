"""The Earth's field in spherical harmonics, in Pines's form, which has no singularity at the poles."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel, vector_kernel
from blindtrack.orbit.forces.tides import PERMANENT_BULGE_C20
from blindtrack.orbit.tables import read_rows
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M, Array
from blindtrack.vector import Vector, add_scaled, dot, norm, scale

_J2 = 1.0826e-3
_DEGREE_STRENGTH = 3e-6  # The pull of one high degree at the surface, as a share of the whole.
_NEGLIGIBLE_M_S2 = 1e-11
_LANES = 8  # Rows are padded to whole vectors, since a scalar remainder would take longer than the rest.
_COSINE, _SINE, _ONE_BACK, _TWO_BACK, _SLOPE = range(5)


class GravityField(NamedTuple):
    gm_m3_s2: float
    radius_m: float
    terms: Array  # By degree, kind (`_COSINE` and so on) and order.
    zero_tide: bool  # Whether C20 holds the permanent part of the solid tide.


def gravity_field(gm_m3_s2: float, radius_m: float, degrees: Sequence[Array], zero_tide: bool) -> GravityField:
    """From fully normalised coefficients: for each degree from zero, one row of C and S for each order."""
    terms = np.zeros((len(degrees), 5, (len(degrees) // _LANES + 2) * _LANES))
    for n, coefficients in enumerate(degrees):
        terms[n, _COSINE, : n + 1], terms[n, _SINE, : n + 1] = coefficients.T
        if n > 0:
            m = np.arange(n)
            terms[n, _ONE_BACK, :n] = np.sqrt((4 * n * n - 1) / (n * n - m * m))
            terms[n, _TWO_BACK, :n] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m * m) / abs(2 * n - 3) / (n * n - m * m))
            terms[n, _SLOPE, :n] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))
    return GravityField(gm_m3_s2, radius_m, terms, zero_tide)


def tide_free(field: GravityField) -> GravityField:
    if not field.zero_tide or len(field.terms) <= 2:
        return field
    terms = field.terms.copy()
    terms[2, _COSINE, 0] -= PERMANENT_BULGE_C20
    return field._replace(terms=terms, zero_tide=False)


@cache
def jgm3(degree: int = 70) -> GravityField:
    """To this degree and order, of at most 70."""
    rows = read_rows("jgm3.txt")[: degree + 1]
    return gravity_field(3.986004415e14, 6_378_136.3, [row.reshape(-1, 2) for row in rows], zero_tide=True)


def gravity_scratch(field: GravityField) -> Array:
    """Working space for `gravity_m_s2`. Each thread needs its own."""
    degrees, _, orders = field.terms.shape
    return np.zeros((degrees + 5, orders))


@vector_kernel
def gravity_m_s2(field: GravityField, scratch: Array, position_itrf_m: Vector) -> Vector:
    """Degrees too weak to reach this height are left out. The inner loops run across orders, which are independent."""
    terms, radius_m = field.terms, norm(position_itrf_m)
    x, y, z = scale(position_itrf_m, 1 / radius_m)
    ratio, central_m_s2 = field.radius_m / radius_m, field.gm_m3_s2 / radius_m**2
    top = len(terms) - 1
    reach = math.log(_NEGLIGIBLE_M_S2 / (_DEGREE_STRENGTH * central_m_s2)) / math.log(ratio)
    if 0 < reach < top:
        top = int(reach) + 1

    # Rows 0 to 3 of the scratch hold (x + iy)^m and its derivative. Row n + 5 holds the derived Legendre functions of
    # degree n, times ratio^n.
    real, imaginary = 1.0, 0.0
    for m in range(top + 1):
        scratch[0, m], scratch[1, m] = real, imaginary
        scratch[2, m + 1], scratch[3, m + 1] = (m + 1) * real, (m + 1) * imaginary
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    scratch[5, 0], diagonal = 1.0, math.sqrt(2.0)
    rise, fall = z * ratio, ratio * ratio
    for n in range(1, top + 1):
        diagonal *= ratio * math.sqrt(1 + 0.5 / n)
        for m in range((n // _LANES + 1) * _LANES):
            value = (
                terms[n, _ONE_BACK, m] * rise * scratch[n + 4, m] - terms[n, _TWO_BACK, m] * fall * scratch[n + 3, m]
            )
            scratch[n + 5, m] = diagonal if m == n else value

    by_x = by_y = by_z = by_radius = 0.0
    for n in range(1, top + 1):
        for m in range((n // _LANES + 1) * _LANES):
            cosine, sine, legendre = terms[n, _COSINE, m], terms[n, _SINE, m], scratch[n + 5, m]
            wave = cosine * scratch[0, m] + sine * scratch[1, m]
            by_x += legendre * (cosine * scratch[2, m] + sine * scratch[3, m])
            by_y += legendre * (sine * scratch[2, m] - cosine * scratch[3, m])
            by_z += terms[n, _SLOPE, m] * scratch[n + 5, m + 1] * wave
            by_radius += (n + 1.0) * legendre * wave
    inward = 1.0 + by_radius + x * by_x + y * by_y + z * by_z
    return scale(add_scaled((by_x, by_y, by_z), (x, y, z), -inward), central_m_s2)


@kernel
def gravity_change_m_s2(position_m: Vector, pole: Vector, shift_m: Vector) -> Vector:
    """The gradient of a point mass and J2, times a small shift in position."""
    radius_m = norm(position_m)
    up = scale(position_m, 1 / radius_m)
    sine, upward_m, northward_m = dot(up, pole), dot(up, shift_m), dot(pole, shift_m)
    oblate = 1.5 * _J2 * (EARTH_RADIUS_M / radius_m) ** 2
    change_m = scale(shift_m, -1 - oblate * (1 - 5 * sine**2))
    change_m = add_scaled(change_m, up, (3 + oblate * (5 - 35 * sine**2)) * upward_m + 10 * oblate * sine * northward_m)
    change_m = add_scaled(change_m, pole, oblate * (10 * sine * upward_m - 2 * northward_m))
    return scale(change_m, EARTH_GM_M3_S2 / radius_m**3)

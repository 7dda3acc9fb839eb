"""A stretch of orbit stored as Chebyshev segments, which a tick evaluates in a fraction of a microsecond."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from blindtrack.jit import kernel
from blindtrack.orbit.model import Orbit
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from blindtrack.units import EARTH_GM_M3_S2, Array
from blindtrack.vector import Vector, add_scaled, dot, norm, scale, subtract

_LONGEST_SEGMENT_S = 120.0
_COEFFICIENTS = 9  # Under a millimetre for the lowest orbits.


class Ephemeris(NamedTuple):
    start_tai_s: float
    segment_s: float
    coefficients_inertial_m: Array  # By segment, degree and axis.


def build_ephemeris(orbit: Orbit, start_tai_s: float, stop_tai_s: float) -> Ephemeris:
    span_s = max(stop_tai_s - start_tai_s, 1.0)
    segments = math.ceil(span_s / _LONGEST_SEGMENT_S)
    segment_s = span_s / segments
    nodes = chebyshev.chebpts1(_COEFFICIENTS)
    tai_s = start_tai_s + ((np.arange(segments)[:, None] + (nodes + 1) / 2) * segment_s).ravel()
    positions_m = rotate_back(inertial_to_itrf(tai_s), orbit.positions_itrf_m(tai_s))
    interpolate = np.linalg.inv(chebyshev.chebvander(nodes, _COEFFICIENTS - 1))
    return Ephemeris(float(start_tai_s), segment_s, interpolate @ positions_m.reshape(segments, _COEFFICIENTS, 3))


@kernel
def state_inertial(ephemeris: Ephemeris, tai_s: float, shift_s: float) -> tuple[Vector, Vector]:
    """Position and velocity at `tai_s + shift_s`, kept apart so that a small shift is not rounded away.

    Outside the span it falls freely from the nearer end, where a polynomial would run wild.
    """
    segments, count, _ = ephemeris.coefficients_inertial_m.shape
    elapsed_s = (tai_s - ephemeris.start_tai_s) + shift_s
    inside_s = min(max(0.0, elapsed_s), segments * ephemeris.segment_s)
    segment = min(int(inside_s / ephemeris.segment_s), segments - 1)
    x = 2 * (inside_s / ephemeris.segment_s - segment) - 1

    position_m, slope_m = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    term, next_term, slope, next_slope = 1.0, x, 0.0, 1.0
    for degree in range(count):
        row = ephemeris.coefficients_inertial_m[segment, degree]
        coefficient_m = row[0], row[1], row[2]
        position_m, slope_m = add_scaled(position_m, coefficient_m, term), add_scaled(slope_m, coefficient_m, slope)
        slope, next_slope = next_slope, 2 * next_term + 2 * x * next_slope - slope
        term, next_term = next_term, 2 * x * next_term - term
    velocity_m_s = scale(slope_m, 2 / ephemeris.segment_s)

    beyond_s = elapsed_s - inside_s
    fall_m_s = scale(position_m, -EARTH_GM_M3_S2 / norm(position_m) ** 3 * beyond_s)
    position_m = add_scaled(position_m, add_scaled(velocity_m_s, fall_m_s, 0.5), beyond_s)
    return position_m, add_scaled(velocity_m_s, fall_m_s, 1.0)


@kernel
def shift_to_s(ephemeris: Ephemeris, tai_s: float, position_inertial_m: Vector, guess_s: float) -> float:
    """How far ahead of the ephemeris something at this position is running."""
    for _ in range(3):
        position_m, velocity_m_s = state_inertial(ephemeris, tai_s, guess_s)
        guess_s += dot(subtract(position_inertial_m, position_m), velocity_m_s) / dot(velocity_m_s, velocity_m_s)
    return guess_s

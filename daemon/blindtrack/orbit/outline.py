"""Days of an orbit as a coarse `Ephemeris`, so that a search calls the orbit itself only once in 100 s."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from blindtrack.errors import OrbitError
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.orbit.model import Orbit
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from blindtrack.sky.shadow import sun_itrf_m
from blindtrack.units import DAY_S, Array

_SEGMENT_S = 900.0  # Good to metres in the sharpest turn that any orbit has: a low perigee at escape speed.
_NODES = chebyshev.chebpts2(9)  # They include the ends, so segments join, and an orbit's end is noticed.
INTERPOLATE = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_EDGE_TOLERANCE_S = 0.5

OrbitNear = Callable[[float], Orbit]


def outline(orbit_near: OrbitNear, start_tai_s: float, stop_tai_s: float) -> Ephemeris:
    """Each segment follows the orbit that is best for it. Raises `OrbitError` unless the whole span is covered."""
    segment_s, tai_s = segment_times(start_tai_s, stop_tai_s, _SEGMENT_S)
    return _fit(start_tai_s, segment_s, tai_s, _positions_itrf_m(orbit_near, tai_s))


def sun_outline(start_tai_s: float, stop_tai_s: float) -> Ephemeris:
    segment_s, tai_s = segment_times(start_tai_s, stop_tai_s, DAY_S)
    return _fit(start_tai_s, segment_s, tai_s, sun_itrf_m(tai_s.ravel()))


def longest_outline(
    orbit_near: OrbitNear, start_tai_s: float, stop_tai_s: float
) -> tuple[Ephemeris, float, OrbitError | None]:
    """As far as the orbit goes: the outline, its end, and why that is early. Raises if the start is not covered."""
    try:
        return outline(orbit_near, start_tai_s, stop_tai_s), stop_tai_s, None
    except OrbitError as error:
        orbit_near(start_tai_s).positions_itrf_m(np.array([start_tai_s]))
        end_tai_s = edge_tai_s(lambda tai_s: outline(orbit_near, start_tai_s, tai_s), start_tai_s, stop_tai_s)
        return outline(orbit_near, start_tai_s, end_tai_s), end_tai_s, error


def edge_tai_s(attempt: Callable[[float], object], good_tai_s: float, bad_tai_s: float) -> float:
    """The time nearest the bad one for which the attempt raises no `OrbitError`."""
    while abs(bad_tai_s - good_tai_s) > _EDGE_TOLERANCE_S:
        middle_tai_s = (good_tai_s + bad_tai_s) / 2
        try:
            attempt(middle_tai_s)
            good_tai_s = middle_tai_s
        except OrbitError:
            bad_tai_s = middle_tai_s
    return good_tai_s


def segment_times(start_tai_s: float, stop_tai_s: float, longest_s: float) -> tuple[float, Array]:
    """The length of a segment, and a row of times for each."""
    span_s = max(stop_tai_s - start_tai_s, 1e-3)
    segments = math.ceil(span_s / longest_s)
    segment_s = span_s / segments
    tai_s = np.minimum(start_tai_s + (np.arange(segments)[:, None] + (_NODES + 1) / 2) * segment_s, stop_tai_s)
    return segment_s, tai_s


def _positions_itrf_m(orbit_near: OrbitNear, tai_s: Array) -> Array:
    middle = len(_NODES) // 2
    orbit = orbit_near(float(tai_s[0, middle]))
    if len(tai_s) == 1 or orbit is orbit_near(float(tai_s[-1, middle])):
        return orbit.positions_itrf_m(tai_s.ravel())
    return np.concatenate([_positions_itrf_m(orbit_near, half_tai_s) for half_tai_s in np.array_split(tai_s, 2)])


def _fit(start_tai_s: float, segment_s: float, tai_s: Array, positions_itrf_m: Array) -> Ephemeris:
    positions_m = rotate_back(inertial_to_itrf(tai_s.ravel()), positions_itrf_m).reshape(-1, len(_NODES), 3)
    return Ephemeris(float(start_tai_s), segment_s, INTERPOLATE @ positions_m)

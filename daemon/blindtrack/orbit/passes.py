"""When a target is above an elevation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.orbit.model import Orbit, sky_track
from blindtrack.sky.site import Site
from blindtrack.units import Array

_STEP_S = 60.0  # Elevation has at most one peak or trough in two steps, even for the lowest orbit.
_STEPS_AT_ONCE = 180
_TOLERANCE_S = 1e-3
_ZOOM_POINTS = 33

Elevations = Callable[[Array], Array]


class Pass(NamedTuple):
    rise_tai_s: float
    culmination_tai_s: float
    set_tai_s: float
    top_el_rad: float


def next_pass(orbit: Orbit, site: Site, el_min_rad: float, after_tai_s: float, within_s: float) -> Pass | None:
    """The first pass above an apparent elevation, clipped to the window at both ends.

    The orbit is not asked about times long after the pass, so its later end or decay does no harm.
    """

    def elevations_rad(tai_s: Array) -> Array:
        return sky_track(orbit, site, tai_s)[:, 1]

    rise_tai_s, top = None, (-np.inf, after_tai_s)
    start_tai_s, end_tai_s, steps = after_tai_s, after_tai_s + within_s, _STEPS_AT_ONCE
    while True:
        stop_tai_s = min(start_tai_s + steps * _STEP_S, end_tai_s)
        try:
            tai_s, el_rad = _profile(elevations_rad, np.linspace(start_tai_s, stop_tai_s, steps + 1), el_min_rad)
        except OrbitError:
            if steps == 1:
                raise
            steps //= 2
            continue
        for i, above in enumerate(el_rad >= el_min_rad):
            if above:
                top = max(top, (float(el_rad[i]), float(tai_s[i])))
                if rise_tai_s is None:
                    rise_tai_s = _crossing_tai_s(elevations_rad, tai_s[i], tai_s[max(i - 1, 0)], el_min_rad)
            elif rise_tai_s is not None:
                set_tai_s = _crossing_tai_s(elevations_rad, tai_s[max(i - 1, 0)], tai_s[i], el_min_rad)
                return Pass(rise_tai_s, top[1], set_tai_s, top[0])
        if stop_tai_s >= end_tai_s:
            return None if rise_tai_s is None else Pass(rise_tai_s, top[1], end_tai_s, top[0])
        start_tai_s = stop_tai_s


def _profile(elevations_rad: Elevations, tai_s: Array, el_min_rad: float) -> tuple[Array, Array]:
    """Times and elevations, with every peak and trough added that could hide a crossing between two samples."""
    el_rad = elevations_rad(tai_s)
    found_tai_s = [tai_s]
    for sign in (1.0, -1.0):
        could_matter = (sign > 0) | (el_rad >= el_min_rad)
        padded = np.pad(sign * el_rad, 1, constant_values=-np.inf)
        for i in np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]) & could_matter).tolist():
            bracket_tai_s = tai_s[max(i - 1, 0)], tai_s[min(i + 1, len(tai_s) - 1)]
            found_tai_s.append(np.array([_extreme_tai_s(elevations_rad, *bracket_tai_s, sign)]))
    tai_s = np.unique(np.concatenate(found_tai_s))
    return tai_s, elevations_rad(tai_s)


def _extreme_tai_s(elevations_rad: Elevations, early_tai_s: float, late_tai_s: float, sign: float) -> float:
    while True:
        tai_s = np.linspace(early_tai_s, late_tai_s, _ZOOM_POINTS)
        best = int(np.argmax(sign * elevations_rad(tai_s)))
        if tai_s[1] - tai_s[0] < 20 * _TOLERANCE_S:
            return float(tai_s[best])
        early_tai_s, late_tai_s = tai_s[max(best - 1, 0)], tai_s[min(best + 1, _ZOOM_POINTS - 1)]


def _crossing_tai_s(elevations_rad: Elevations, above_tai_s: float, below_tai_s: float, el_min_rad: float) -> float:
    """The time next to the crossing at which the target is still above."""
    while abs(above_tai_s - below_tai_s) > _TOLERANCE_S:
        tai_s = np.linspace(above_tai_s, below_tai_s, _ZOOM_POINTS)
        first_below = max(1, int(np.argmax(elevations_rad(tai_s) < el_min_rad)))
        above_tai_s, below_tai_s = tai_s[first_below - 1], tai_s[first_below]
    return float(above_tai_s)

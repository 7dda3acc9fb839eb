"""Every pass of a target in a window, with what an observer needs to know about each."""

from typing import NamedTuple

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.jit import kernel
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.orbit.events import Quantity, Scene, extreme, sight_of, spans_above
from blindtrack.orbit.model import Target
from blindtrack.orbit.outline import edge_tai_s, longest_outline, sun_outline
from blindtrack.orbit.passes import Pass, pass_rows
from blindtrack.orbit.quick_outline import quick_outline
from blindtrack.orbit.table import covered_spans
from blindtrack.sky.site import Site
from blindtrack.units import Array

_TABLE_PROBE_S = 120.0

Span = tuple[float, float]


class Details(NamedTuple):
    rise_az_rad: float
    culmination_az_rad: float
    set_az_rad: float
    nearest_range_m: float
    sun_el_rad: float  # At the site, at culmination.
    nearest_sun_tai_s: float
    nearest_sun_rad: float
    peak_az_rate_rad_s: float
    peak_el_rate_rad_s: float


_DETAILS = len(Details._fields)


class DetailedPass(NamedTuple):
    times: Pass
    details: Details
    sunlit_tai_s: list[Span]  # While the target sees the Sun's centre, so the edges lie mid-way through the penumbra.
    already_up: bool  # The window or the orbit starts after the true rise.
    still_up: bool


class Forecast(NamedTuple):
    passes: list[DetailedPass]
    uncovered_tai_s: list[Span]  # Where the target has no orbit.
    error: OrbitError | None  # Why not, unless it is simply a table's end or gap.


class Forecaster:
    """One site and one window, for any number of targets."""

    def __init__(self, site: Site, el_min_rad: float, start_tai_s: float, stop_tai_s: float) -> None:
        self.window_tai_s = float(start_tai_s), float(stop_tai_s)
        self._site, self._el_min_rad = site, float(el_min_rad)
        self._sun = sun_outline(start_tai_s, stop_tai_s)

    def forecast(self, target: Target) -> Forecast:
        if isinstance(target, ElementTarget) and len(target.element_sets) == 1:
            quick = quick_outline(target.element_sets[0], *self.window_tai_s)
            if quick is not None:
                return Forecast(self._passes(quick, *self.window_tai_s), [], None)
        passes: list[DetailedPass] = []
        edges_tai_s, first_error = [self.window_tai_s[0]], None
        for from_tai_s, stop_tai_s in covered_spans(target, *self.window_tai_s) or [self.window_tai_s]:
            while from_tai_s < stop_tai_s:
                try:
                    path, end_tai_s, error = longest_outline(target.rough_orbit_near, from_tai_s, stop_tai_s)
                except OrbitError as refusal:
                    end_tai_s, error = from_tai_s, refusal
                if end_tai_s > from_tai_s:
                    passes += self._passes(path, from_tai_s, end_tai_s)
                    edges_tai_s += from_tai_s, end_tai_s
                if error is None:
                    break
                from_tai_s, first_error = _resumption_tai_s(target, end_tai_s, stop_tai_s), first_error or error
        gaps_tai_s = zip(edges_tai_s[::2], [*edges_tai_s[1::2], self.window_tai_s[1]], strict=True)
        return Forecast(passes, [(start, stop) for start, stop in gaps_tai_s if start < stop], first_error)

    def _passes(self, path: Ephemeris, start_tai_s: float, stop_tai_s: float) -> list[DetailedPass]:
        scene = Scene(self._site, path, self._sun)
        rows, details, sunlit = _survey(scene, self._el_min_rad, start_tai_s, stop_tai_s)
        passes = [
            DetailedPass(Pass._make(row), Details._make(more), [], row[0] <= start_tai_s, row[2] >= stop_tai_s)
            for row, more in zip(rows.tolist(), details.tolist(), strict=True)
        ]
        for owner, first_tai_s, last_tai_s in sunlit:
            passes[owner].sunlit_tai_s.append((first_tai_s, last_tai_s))
        return passes


def _resumption_tai_s(target: Target, lost_tai_s: float, stop_tai_s: float) -> float:
    """When the target next has an orbit; the stop if it never does."""

    def locate(tai_s: float) -> None:
        target.rough_orbit_near(tai_s).positions_itrf_m(np.array([tai_s]))

    if isinstance(target, ElementTarget):
        # Only later elements can end a decay, though SGP4 gives positions again at each apogee.
        epochs_tai_s = (elements.epoch_tai_s for elements in target.element_sets)
        probes_tai_s = sorted({min(tai_s, stop_tai_s) for tai_s in epochs_tai_s if tai_s > lost_tai_s + 1})
    else:
        probes_tai_s = [*np.arange(lost_tai_s, stop_tai_s, _TABLE_PROBE_S)[1:].tolist(), stop_tai_s]
    for probe_tai_s in probes_tai_s:
        try:
            locate(probe_tai_s)
        except OrbitError:
            lost_tai_s = probe_tai_s
        else:
            return edge_tai_s(locate, probe_tai_s, lost_tai_s)
    return stop_tai_s


@kernel
def _survey(
    scene: Scene, el_min_rad: float, start_tai_s: float, stop_tai_s: float
) -> tuple[Array, Array, list[tuple[int, float, float]]]:
    """Rows of `Pass` and of `Details`, and each sunlit span with the index of its pass."""
    rows = pass_rows(scene, el_min_rad, start_tai_s, stop_tai_s)
    details, sunlit = np.empty((len(rows), _DETAILS)), []
    for i in range(len(rows)):
        values = _details(scene, rows[i, 0], rows[i, 1], rows[i, 2])
        for column in range(_DETAILS):
            details[i, column] = values[column]
        edges_tai_s = spans_above(scene, Quantity.SUN_OVER_LIMB, 0.0, rows[i, 0], rows[i, 2])
        for edge in range(0, len(edges_tai_s), 2):
            sunlit.append((i, edges_tai_s[edge], edges_tai_s[edge + 1]))
    return rows, details, sunlit


@kernel
def _details(scene: Scene, rise_tai_s: float, top_tai_s: float, set_tai_s: float) -> Details:
    nearest_sun_tai_s, nearest_sun_rad = extreme(scene, Quantity.SUN_ANGLE, -1.0, rise_tai_s, set_tai_s)
    climb_rad_s = extreme(scene, Quantity.EL_RATE, 1.0, rise_tai_s, set_tai_s)[1]
    descent_rad_s = -extreme(scene, Quantity.EL_RATE, -1.0, rise_tai_s, set_tai_s)[1]
    return Details(
        sight_of(scene.site, scene.target, rise_tai_s).az_rad,
        sight_of(scene.site, scene.target, top_tai_s).az_rad,
        sight_of(scene.site, scene.target, set_tai_s).az_rad,
        extreme(scene, Quantity.RANGE, -1.0, rise_tai_s, set_tai_s)[1],
        sight_of(scene.site, scene.sun, top_tai_s).el_rad,
        nearest_sun_tai_s,
        nearest_sun_rad,
        extreme(scene, Quantity.AZ_SPEED, 1.0, rise_tai_s, set_tai_s)[1],
        max(climb_rad_s, descent_rad_s),
    )

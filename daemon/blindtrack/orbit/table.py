"""An orbit given as a table of positions, as SP3, CPF and OEM files give it."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blindtrack.errors import InputError, OrbitError
from blindtrack.orbit.model import Target, Uncertainty
from blindtrack.orbit.sliding import FEWEST_SAMPLES, Interpolation, SlidingFit
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import ARCSEC_RAD, EARTH_GM_M3_S2, EARTH_RADIUS_M, Array
from blindtrack.vector import Vector

__all__ = ["Interpolation", "Segment", "Table", "TableTarget", "covered_spans", "table_uncertainty"]

_EDGE_S = 0.125  # Room to difference a velocity at the first and last samples.
_GAP_STEPS = 2.5  # One missing sample is bridged.
_MAX_RUNS = 5000
_RADII_M = 6.35e6, 2e9  # From the ground at the poles to beyond where the Earth can hold a satellite.
_YEARS_TAI_S = -4.1e8, 7.2e9  # 1957 to 2198.
_LOWEST_HEIGHT_M = 200e3
_NOTED_RAD, _REFUSED_RAD = ARCSEC_RAD, 20 * ARCSEC_RAD  # Errors of interpolation, as seen from straight below.
_STATION_M = (3.0, 10.0, 3.0)  # A site is surveyed to metres, and a clock is right to a millisecond or so.


class Segment(NamedTuple):
    """Samples of one smooth motion. No window reaches from one segment into another."""

    tai_s: Array  # Strictly rising.
    positions_itrf_m: Array
    usable_tai_s: tuple[float, float] = (-math.inf, math.inf)  # Samples outside only support the interpolation.


class Table(NamedTuple):
    name: str
    path: Path | str | None
    segments: Sequence[Segment]  # Where two overlap, the one that starts later counts.
    uncertainty: Callable[[float], Uncertainty]  # The source's own, at a TAI time. The station's share is added later.
    caveats: Sequence[str] = ()


def table_uncertainty(position_m: Vector, radius_m: float) -> Uncertainty:
    """From the errors of position alone, which swing at the orbit's own rate."""
    rate_rad_s = math.sqrt(EARTH_GM_M3_S2 / radius_m**3)
    radial_m_s, _, cross_m_s = (rate_rad_s * sigma_m for sigma_m in position_m)
    return Uncertainty(position_m, (radial_m_s, 2 * radial_m_s, cross_m_s), 2 * radial_m_s * rate_rad_s)


class _Run(NamedTuple):
    start_tai_s: float
    stop_tai_s: float
    samples: int
    radius_m: float
    fit: SlidingFit | None


class TableTarget:
    """A table is its own best orbit at every time, so this is both a `Target` and an `Orbit`."""

    def __init__(self, table: Table, interpolation: Interpolation = Interpolation()) -> None:  # noqa: B008
        self.table, self.name = table, table.name
        runs = (run for segment in table.segments for run in _runs(segment, table, interpolation))
        self._runs = sorted(islice(runs, _MAX_RUNS + 1), key=lambda run: run.start_tai_s)
        if len(self._runs) > _MAX_RUNS:
            raise InputError(f"{table.name} has more segments and gaps than the limit of {_MAX_RUNS:,}", table.path)
        if not any(run.fit for run in self._runs):
            cause = f"{table.name} has too few positions in a row to interpolate; at least {FEWEST_SAMPLES} are needed"
            raise InputError(cause, table.path)
        self._end_tai_s = max(run.stop_tai_s for run in self._runs)
        self._starts_tai_s = np.array([run.start_tai_s for run in self._runs])
        self._stops_tai_s = np.array([run.stop_tai_s for run in self._runs])
        self._stops_tai_s[self._stops_tai_s == self._end_tai_s] += interpolation.extrapolate_s

    def orbit_near(self, tai_s: float) -> "TableTarget":
        return self

    def rough_orbit_near(self, tai_s: float) -> "TableTarget":
        return self

    def spans_tai_s(self) -> list[tuple[float, float]]:
        """The unbroken stretches of time that the table covers, in order."""
        spans: list[tuple[float, float]] = []
        for run, stop_tai_s in zip(self._runs, self._stops_tai_s.tolist(), strict=True):
            if run.fit and spans and run.start_tai_s <= spans[-1][1] + _EDGE_S:
                spans[-1] = spans[-1][0], max(spans[-1][1], stop_tai_s)
            elif run.fit:
                spans.append((run.start_tai_s, stop_tai_s))
        return spans

    def positions_itrf_m(self, tai_s: Array) -> Array:
        positions_m, errors_m, owners = self._estimate(tai_s)
        refused = ~(errors_m <= _REFUSED_RAD * _heights_m(positions_m))
        if refused.any():
            first = int(refused.argmax())
            raise OrbitError(self._refusal(float(tai_s[first]), owners[first], errors_m[first]), self.table.path)
        return positions_m

    def uncertainty(self, tai_s: float) -> Uncertainty:
        _, (error_m,), (owner,) = self._estimate(np.array([tai_s]))
        radial_m, along_m, cross_m = (math.hypot(m, error_m if error_m < math.inf else 0.0) for m in _STATION_M)
        own = self.table.uncertainty(tai_s)
        added = table_uncertainty((radial_m, along_m, cross_m), self._runs[owner].radius_m)
        return Uncertainty(
            _combined(own.position_m, added.position_m),
            _combined(own.velocity_m_s, added.velocity_m_s),
            math.hypot(own.acceleration_m_s2, added.acceleration_m_s2),
        )

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        caveats = list(self.table.caveats)
        if stop_tai_s > self._end_tai_s + _EDGE_S:
            caveats.append(f"the table of {self.name} ends at {_when(self._end_tai_s)}; later times are extrapolated")
        if joins := [run.start_tai_s for run in self._runs[1:] if start_tai_s < run.start_tai_s < stop_tai_s]:
            caveats.append(f"a new segment of the table starts at {_when(joins[0])}, so the motion may jump there")
        positions_m, errors_m, _ = self._estimate(np.linspace(start_tai_s, stop_tai_s, 256))
        noted = np.isfinite(errors_m) & (errors_m > _NOTED_RAD * _heights_m(positions_m))
        if noted.any():
            caveats.append(f"positions between or after the table's samples may be {errors_m[noted].max():.0f} m off")
        return caveats

    def _estimate(self, tai_s: Array) -> tuple[Array, Array, list[int]]:
        """Positions, their errors (infinite where there is no position), and which run each is from (or -1)."""
        owners = np.full(len(tai_s), -1)
        earliest_tai_s, latest_tai_s = tai_s.min(initial=math.inf) - _EDGE_S, tai_s.max(initial=-math.inf) + _EDGE_S
        near = np.flatnonzero((self._starts_tai_s <= latest_tai_s) & (self._stops_tai_s >= earliest_tai_s))
        for edge_s in (_EDGE_S, 0.0):
            for i in near:
                owners[(tai_s >= self._starts_tai_s[i] - edge_s) & (tai_s <= self._stops_tai_s[i] + edge_s)] = i
        positions_m, errors_m = np.zeros((len(tai_s), 3)), np.full(len(tai_s), math.inf)
        for i in near:
            if fit := self._runs[i].fit:
                positions_m[owners == i], errors_m[owners == i] = fit.positions_itrf_m(tai_s[owners == i])
        return positions_m, errors_m, owners.tolist()

    def _refusal(self, tai_s: float, owner: int, error_m: float) -> str:
        subject, run = f"the table of {self.name}", self._runs[owner]
        if owner < 0 and self._starts_tai_s[0] < tai_s < self._end_tai_s:
            before, after = self._stops_tai_s[self._stops_tai_s < tai_s], self._starts_tai_s[self._starts_tai_s > tai_s]
            return f"{subject} has a gap or a manoeuvre from {_when(before.max())} to {_when(after.min())}"
        if owner < 0:
            span = f"{_when(self._starts_tai_s[0])} to {_when(self._end_tai_s)}"
            return f"{_when(tai_s)} is outside {subject}, which runs from {span}"
        if run.fit is None:
            return f"{subject} has too few positions in a row ({run.samples}) to interpolate at {_when(tai_s)}"
        harm = f"the error would be about {error_m:,.0f} m" if error_m < math.inf else "it skips much of an orbit"
        if tai_s > self._end_tai_s + _EDGE_S:
            return f"{subject} cannot be extrapolated {tai_s - self._end_tai_s:.0f} s past its end: {harm}"
        step = f"has a step of {run.fit.step_s(tai_s):g} s, and at order {run.fit.order}"
        return f"{subject} {step} is too coarse or too rough to interpolate at {_when(tai_s)}: {harm}"


def covered_spans(target: Target, start_tai_s: float, stop_tai_s: float) -> list[tuple[float, float]]:
    """The parts of a window in which to look for passes. Only a table has ends and gaps."""
    spans = target.spans_tai_s() if isinstance(target, TableTarget) else [(start_tai_s, stop_tai_s)]
    clipped = ((max(first, start_tai_s), min(last, stop_tai_s)) for first, last in spans)
    return [(first, last) for first, last in clipped if first < last]


def _check(segment: Segment, table: Table) -> None:
    tai_s = segment.tai_s
    if not np.all((tai_s > _YEARS_TAI_S[0]) & (tai_s < _YEARS_TAI_S[1])):
        raise InputError(f"{table.name} has a time outside the years 1957 to 2198", table.path)
    radii_m = np.hypot.reduce(segment.positions_itrf_m, axis=1)
    for wrong, cause in (
        (np.diff(tai_s, prepend=-math.inf) < 1e-4, "is not later than the one before"),
        (~((radii_m > _RADII_M[0]) & (radii_m < _RADII_M[1])), "is inside the Earth, or too far away to orbit it"),
    ):
        if wrong.any():
            raise InputError(f"the position of {table.name} at {_when(tai_s[wrong][0])} {cause}", table.path)


def _runs(segment: Segment, table: Table, interpolation: Interpolation) -> Iterator[_Run]:
    """The segment, cut wherever a step is much longer than those around it."""
    _check(segment, table)
    if not len(segment.tai_s):
        return
    steps_s, cuts = np.diff(segment.tai_s), []
    if len(steps_s):
        usual_s = np.median(sliding_window_view(np.pad(steps_s, 4, mode="reflect"), 9), axis=1)
        cuts = (np.flatnonzero(steps_s > _GAP_STEPS * usual_s) + 1).tolist()
    for first, after in pairwise([0, *cuts, len(segment.tai_s)]):
        tai_s, positions_m = segment.tai_s[first:after], segment.positions_itrf_m[first:after]
        start_tai_s, stop_tai_s = max(tai_s[0], segment.usable_tai_s[0]), min(tai_s[-1], segment.usable_tai_s[1])
        if start_tai_s <= stop_tai_s:
            fit = SlidingFit(tai_s, positions_m, interpolation) if len(tai_s) >= FEWEST_SAMPLES else None
            radius_m = float(np.linalg.norm(positions_m, axis=1).mean())
            yield _Run(float(start_tai_s), float(stop_tai_s), len(tai_s), radius_m, fit)


def _heights_m(positions_m: Array) -> Array:
    return np.asarray(np.maximum(np.linalg.norm(positions_m, axis=1) - EARTH_RADIUS_M, _LOWEST_HEIGHT_M))


def _combined(first: Vector, second: Vector) -> Vector:
    return math.hypot(first[0], second[0]), math.hypot(first[1], second[1]), math.hypot(first[2], second[2])


def _when(tai_s: float) -> str:
    return f"{datetime.fromtimestamp(round(unix_from_tai(float(tai_s))), UTC):%Y-%m-%dT%H:%M:%SZ}"

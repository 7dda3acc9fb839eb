"""Plots against time. The data stretches to the page's width, while lines and letters keep their size."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blindtrack.console.report.review import MODES, Review
from blindtrack.console.style import time_of_day
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import Array

COLUMNS = 800
_HEIGHT, _LANE, _LABEL_HEIGHT = 170, 20, 11
_MARK_CELL = 4
_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400)
_MOST_TICKS = 5
_MOST_NUMBERED = 30


class Series(NamedTuple):
    tai_s: Array
    values: Array

    def known(self) -> "Series":
        finite = np.isfinite(self.values)
        return Series(self.tai_s[finite], self.values[finite])


class Charts:
    def __init__(self, review: Review) -> None:
        self._review, self._start_tai_s = review, float(review.track.tai_s[0])
        self._span_s = max(float(review.track.tai_s[-1]) - self._start_tai_s, 1.0)

    def modes(self) -> str:
        """Each mode has a lane, so that the shortest spell still shows. Orders and faults have the top one."""
        track, events, lanes = self._review.track, self._review.events, list(self._review.mode_shares)
        first = self._columns(track.tai_s)
        after = np.maximum(np.append(first[1:], first[-1]), first + 1)
        top = _LANE if events else 0
        height, shapes, labels = top + _LANE * len(lanes), [], []
        for lane, name in enumerate(lanes):
            rows, y = track.mode == MODES.index(name), top + lane * _LANE
            opened, closed = (np.bincount(ends[rows], minlength=COLUMNS + 1) for ends in (first, after))
            shapes.append(f'<path class="fill {name}" d="{_bars(np.cumsum(opened - closed) > 0, y + 3, _LANE - 6)}"/>')
            labels.append(f'<text class="y" x="-6" y="{y + _LANE / 2}">{name}</text>')
        columns = self._columns(np.array([event.tai_s for event in events])).tolist()
        shapes += [f'<path class="event" d="M{x} {top - 4}V{height}"/>' for x in sorted(set(columns))]
        numbered = -COLUMNS
        for number, x in enumerate(columns, 1):
            if abs(x - numbered) > COLUMNS / _MOST_NUMBERED:
                numbered = x
                labels.append(f'<text class="x" x="{x / COLUMNS:.1%}" y="12">{number}</text>')
        return self._frame("Modes over time", height, shapes, labels)

    def residuals(self, title: str, used: Series, refused: Series, sigma: Series) -> str:
        """On a scale that is linear near zero and logarithmic beyond, so that nothing is cut off."""
        used, refused, sigma = used.known(), refused.known(), sigma.known()
        sizes = np.abs(np.concatenate([used.values, refused.values]))
        knee = 10.0 ** round(math.log10(max(float(np.median(np.abs(used.values))) if len(used.values) else 1, 1e-3)))
        reach = 1.08 * math.asinh(max(sizes.max(initial=0), sigma.values.max(initial=0), 10 * knee) / knee)

        def y(values: Array) -> Array:
            return _HEIGHT / 2 * (1 - np.arcsinh(values / knee) / reach)

        decades = int(math.log10(math.sinh(reach)))
        steps = np.array([knee * 10.0**decade for decade in range(decades, -1, -math.ceil(decades / 3))])
        steps = steps[y(steps) < _HEIGHT / 2 - _LABEL_HEIGHT]
        ticks = np.concatenate([-steps, [0], steps])
        x, _, widest = self.extremes(sigma)
        edges = zip(np.concatenate([x, x[::-1]]), y(np.append(widest, -widest[::-1])), strict=True)
        cells = np.unique(np.round(np.array([self._columns(refused.tai_s), y(refused.values)]) / _MARK_CELL), axis=1)
        marks = "".join(f"M{x:.0f} {y:.0f}h.01" for x, y in _MARK_CELL * cells.T)
        shapes = [
            self._strokes(Series(used.tai_s, y(used.values))),
            f'<polygon class="band" points="{" ".join(f"{x:.0f},{y:.1f}" for x, y in edges)}"/>',
            f'<path class="refused" d="{marks}"/>',
        ]
        return self._plot(title, shapes, y(ticks), [f"{tick:,.10g}" for tick in ticks])

    def history(self, title: str, series: Series) -> str:
        series = series.known()
        low, high = float(series.values.min()), float(series.values.max())
        rough = max(high - low, 0.01) / 4
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10.0 ** math.floor(math.log10(rough))) >= rough)
        ticks = np.array([step * count for count in range(math.floor(low / step), math.floor(high / step) + 2)])

        def y(values: Array) -> Array:
            return np.interp(values, ticks[[0, -1]], [_HEIGHT - 8, 8])

        x, top, bottom = self.extremes(Series(series.tai_s, y(series.values)))
        points = " ".join(f"{x:.0f},{a:.1f} {x:.0f},{b:.1f}" for x, a, b in zip(x, top, bottom, strict=True))
        line = f'<polyline class="data" points="{points}"/>'
        return self._plot(title, [line], y(ticks), [f"{tick:,.10g}" for tick in ticks])

    def extremes(self, series: Series) -> tuple[Array, Array, Array]:
        """The columns that hold any value, and the least and the greatest in each."""
        columns, low, high = self._columns(series.tai_s), np.full(COLUMNS, np.inf), np.full(COLUMNS, -np.inf)
        np.minimum.at(low, columns, series.values)
        np.maximum.at(high, columns, series.values)
        filled = low <= high
        return np.flatnonzero(filled).astype(float), low[filled], high[filled]

    def _strokes(self, heights: Series) -> str:
        strokes = zip(*self.extremes(heights), strict=True)
        path = "".join(f"M{x:.0f} {top:.1f}v{bottom - top + 0.01:.2f}" for x, top, bottom in strokes)
        return f'<path class="data spread" d="{path}"/>'

    def _columns(self, tai_s: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
        return np.clip((tai_s - self._start_tai_s) / self._span_s * COLUMNS, 0, COLUMNS - 1).astype(np.int64)

    def _plot(self, title: str, shapes: list[str], heights: Array, names: Sequence[str]) -> str:
        lost = np.zeros(COLUMNS + 1, dtype=bool)
        for loss in self._review.losses:
            first, last = self._columns(np.array([loss.start_tai_s, loss.stop_tai_s]))
            lost[first : last + 1] = True
        grid = "".join(f"M0 {y:.1f}H{COLUMNS}" for y in heights)
        behind = [f'<path class="lost" d="{_bars(lost, 0, _HEIGHT)}"/>', f'<path class="grid" d="{grid}"/>']
        labels = [f'<text class="y" x="-6" y="{y:.0f}">{name}</text>' for y, name in zip(heights, names, strict=True)]
        return f"<figure><h3>{title}</h3>{self._frame(title, _HEIGHT, behind + shapes, labels)}</figure>"

    def _frame(self, title: str, height: int, shapes: list[str], labels: list[str]) -> str:
        rough_s = self._span_s / _MOST_TICKS
        step_s = next((step_s for step_s in _STEPS_S if step_s >= rough_s), math.ceil(rough_s))
        start_unix_s, grid, times = unix_from_tai(self._start_tai_s), "", ""
        for unix_s in range(math.ceil(start_unix_s / step_s) * step_s, int(start_unix_s + self._span_s) + 1, step_s):
            share = (tai_from_unix(float(unix_s)) - self._start_tai_s) / self._span_s
            grid += f"M{share * COLUMNS:.1f} 0V{height}"
            name = time_of_day(unix_s)[: 8 if step_s < 60 else 5]
            times += f'<text class="x" x="{share:.2%}" y="{height + 15}">{name}</text>'
        return (
            f'<div class="chart"><svg width="100%" height="{height + 20}" role="img" aria-label="{title}">'
            f'<svg height="{height}" viewBox="0 0 {COLUMNS} {height}" preserveAspectRatio="none">'
            f'<path class="grid" d="{grid}"/>{"".join(shapes)}</svg>{"".join(labels)}{times}</svg></div>'
        )


def _bars(filled: np.ndarray[tuple[int, ...], np.dtype[np.bool_]], y: int, height: int) -> str:
    runs = np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2)
    return "".join(f"M{first} {y}H{after}v{height}H{first}z" for first, after in runs)

"""Positions between and just after unbroken samples, with an estimate of the error that this adds."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.orbit.chebyshev import chebyshev_m
from blindtrack.orbit.kriging import kriging_m
from blindtrack.sky.frames import inertial_to_itrf, rotate, rotate_back
from blindtrack.units import EARTH_GM_M3_S2, Array

Indices = NDArray[np.intp]
Estimator = Callable[[Array, Array, Indices, Array], Array]

FEWEST_SAMPLES = 4
NUGGET_BETWEEN_M, NUGGET_AHEAD_M = 1e-6, 1e-2
_KRIGING_SAMPLES_AHEAD = 20
_STEP_AHEAD_RAD = 0.06  # A minute of a low orbit. Closer samples magnify their own rounding when carried forward.
_LONGEST_STEP_RAD = 1.0  # Beyond this, samples may look smooth only because whole turns fall between them.
_TIMES_AT_ONCE = 2048


class Interpolation(NamedTuple):
    method: Literal["chebyshev", "kriging"] = "chebyshev"
    order: int | None = None  # Samples in a window. By default it suits the step and the orbit's period.
    extrapolate_s: float = 0.0  # How far past the table's end positions are given.


def slide(estimator: Estimator, tai_s: Array, positions_m: Array, members: Indices, wanted_tai_s: Array) -> Array:
    """A position for each wanted time from its row of `members`. Rows that start alike must be alike."""
    found_m = np.empty((len(wanted_tai_s), 3))
    for start in range(0, len(wanted_tai_s), _TIMES_AT_ONCE):
        part = slice(start, start + _TIMES_AT_ONCE)
        _, distinct, window = np.unique(members[part, 0], return_index=True, return_inverse=True)
        rows = members[part][distinct]
        first_tai_s = tai_s[rows[:, 0]]
        half_s = (tai_s[rows[:, -1]] - first_tai_s) / 2
        nodes = (tai_s[rows] - first_tai_s[:, None]) / half_s[:, None] - 1
        at = (wanted_tai_s[part] - first_tai_s[window]) / half_s[window] - 1
        found_m[part] = estimator(nodes, positions_m[rows], window, at)
    return found_m


class SlidingFit:
    """It works without the Earth's spin, which would add faster terms to the motion."""

    def __init__(self, tai_s: Array, positions_itrf_m: Array, interpolation: Interpolation) -> None:
        self._tai_s, self._is_kriging = tai_s, interpolation.method == "kriging"
        self._positions_m = rotate_back(inertial_to_itrf(tai_s - tai_s[0]), positions_itrf_m)
        rates_rad_s = np.sqrt(EARTH_GM_M3_S2 / np.linalg.norm(positions_itrf_m, axis=1) ** 3)
        self._steps_rad = np.diff(tai_s) * np.maximum(rates_rad_s[:-1], rates_rad_s[1:])
        self.order = min(interpolation.order or _default_order(float(self._steps_rad.max())), len(tai_s))

    def positions_itrf_m(self, tai_s: Array) -> tuple[Array, Array]:
        """The positions, and their errors as judged against a polynomial with more terms."""
        positions_m, errors_m = np.empty((len(tai_s), 3)), np.empty(len(tai_s))
        is_ahead = tai_s > self._tai_s[-1]
        for chosen, estimate in ((~is_ahead, self._between), (is_ahead, self._ahead)):
            if chosen.any():
                positions_m[chosen], errors_m[chosen] = estimate(tai_s[chosen])
        errors_m[self._steps_rad[self._interval(tai_s)] > _LONGEST_STEP_RAD] = np.inf
        return rotate(inertial_to_itrf(tai_s - self._tai_s[0]), positions_m), errors_m

    def step_s(self, tai_s: float) -> float:
        return float(np.diff(self._tai_s)[self._interval(np.array([tai_s]))[0]])

    def _interval(self, tai_s: Array) -> Indices:
        return np.clip(np.searchsorted(self._tai_s, tai_s, side="right") - 1, 0, len(self._tai_s) - 2)

    def _between(self, tai_s: Array) -> tuple[Array, Array]:
        interval, count = self._interval(tai_s), len(self._tai_s)

        def centred(estimator: Estimator, samples: int, intervals: Indices, wanted_tai_s: Array) -> Array:
            members = np.clip(intervals + 1 - samples // 2, 0, count - samples)[:, None] + np.arange(samples)
            return slide(estimator, self._tai_s, self._positions_m, members, wanted_tai_s)

        # Each step is judged at its middle, so that it is trusted or refused as a whole.
        steps, step = np.unique(interval, return_inverse=True)
        middles_tai_s = (self._tai_s[steps] + self._tai_s[steps + 1]) / 2
        estimator = self._estimator(self.order, NUGGET_BETWEEN_M)
        found_m = centred(estimator, self.order, np.append(steps, interval), np.append(middles_tai_s, tai_s))
        other = min(self.order + 2, count) if count > self.order else count - 1
        other_m = centred(partial(chebyshev_m, terms=other), other, steps, middles_tai_s)
        errors_m = np.linalg.norm(found_m[: len(steps)] - other_m, axis=1)
        if (
            self._is_kriging
        ):  # It acts like a polynomial of higher degree, so it can agree with one where both are wrong.
            plain_m = centred(partial(chebyshev_m, terms=self.order), self.order, steps, middles_tai_s)
            errors_m = np.maximum(errors_m, np.linalg.norm(plain_m - other_m, axis=1))
        return found_m[len(steps) :], errors_m[step]

    def _ahead(self, tai_s: Array) -> tuple[Array, Array]:
        last, step_rad = len(self._tai_s) - 1, float(self._steps_rad[-1])
        stride = max(1, min(round(_STEP_AHEAD_RAD / step_rad), last // _KRIGING_SAMPLES_AHEAD))
        # The paper's [8, 10] and 20 points smooth a fine table. A coarse one needs every term that it can give.
        is_fine = step_rad < 2 * _STEP_AHEAD_RAD and last >= _KRIGING_SAMPLES_AHEAD
        terms, samples = (8, 10) if is_fine else (self.order, self.order)

        def carried_on(estimator: Estimator, count: int) -> Array:
            members = np.broadcast_to(last - stride * np.arange(count)[::-1], (len(tai_s) + 1, count))
            found_m = slide(estimator, self._tai_s, self._positions_m, members, np.append(self._tai_s[-1], tai_s))
            return np.asarray(found_m[1:] - found_m[0] + self._positions_m[-1])  # No jump at the last sample.

        if self._is_kriging and is_fine:
            found_m = carried_on(self._estimator(terms, NUGGET_AHEAD_M), _KRIGING_SAMPLES_AHEAD)
        else:
            found_m = carried_on(self._estimator(terms, NUGGET_BETWEEN_M), samples)
        more = 1 if samples <= last else -1
        other_m = carried_on(partial(chebyshev_m, terms=terms + more), samples + more)
        return found_m, np.linalg.norm(found_m - other_m, axis=1)

    def _estimator(self, terms: int, nugget_m: float) -> Estimator:
        return partial(kriging_m, nugget_m=nugget_m) if self._is_kriging else partial(chebyshev_m, terms=terms)


def _default_order(step_rad: float) -> int:
    """More samples follow a coarse table better, but magnify a fine one's rounding near its ends."""
    return 8 if step_rad < 0.04 else 10 if step_rad < 0.3 else 12

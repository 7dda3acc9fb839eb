"""Finds where a bias jumps, in residuals that also hold the slow swing of a wrong geostationary orbit.

A polynomial takes up the swing. Steps are then added one at a time, for as long as the best one is significant.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.ndimage import median_filter

from blindtrack.fit.estimator import FitError
from blindtrack.units import DAY_S, Array

MOST_JUMPS = 40
_JUMP_SIGMAS = 5.5  # Noise alone does not get there, though every sample is a candidate.
_WILD_SIGMAS = 4.0
_LEAST_DEGREE, _DEGREES_A_DAY = 6, 12
_FEWEST_SAMPLES = 12
_SHORTEST_ARC = 3
_GAP_S, _GAP_STEPS = 1800.0, 10
_NEARBY = 8
_MEDIAN_DIFFERENCE_SIGMAS = 0.954


def arc_starts(tai_s: Array, residuals: Array, sigma: float) -> list[int]:
    """The first sample of each arc after the first. A long gap starts one too, since it could hide a jump."""
    steps_s = np.diff(tai_s)
    if not len(steps_s):
        return []
    after_gaps = (np.flatnonzero(steps_s > max(_GAP_S, _GAP_STEPS * float(np.median(steps_s)))) + 1).tolist()
    starts = list(after_gaps)
    for first, after in pairwise([0, *after_gaps, len(tai_s)]):
        if after - first >= _FEWEST_SAMPLES:
            starts += [first + jump for jump in _Stretch(tai_s[first:after], residuals[first:after] / sigma).jumps()]
    return sorted(starts)


class _Stretch:
    def __init__(self, tai_s: Array, values: Array) -> None:
        span_s = tai_s[-1] - tai_s[0]
        degree = min(_LEAST_DEGREE + round(_DEGREES_A_DAY * span_s / DAY_S), len(values) // 2)
        self._swing = np.polynomial.legendre.legvander(2 * (tai_s - tai_s[0]) / span_s - 1, degree)
        self._values, self._samples = values, np.arange(len(values))

    def jumps(self) -> list[int]:
        found: list[int] = []
        while (jump := self._best_step(found)) is not None:
            if len(found) == MOST_JUMPS:
                raise FitError(f"the bias jumps more than {MOST_JUMPS} times, or the noise is far above its sigma")
            found.append(self._placed(jump, found))
        for _ in range(len(found)):  # Each is looked for again beside the rest, as an early one may have been an echo.
            found.pop(0)
            if (jump := self._best_step(found)) is not None:
                found.append(self._placed(jump, found))
        return found

    def _fit(self, jumps: list[int]) -> tuple[Array, Array, NDArray[np.bool_], float]:
        """The residuals, the steps' heights, the samples that are not wild, and the noise in sigmas."""
        design, kept = self._design(jumps), np.ones(len(self._values), bool)
        for _ in range(3):
            coefficients = np.linalg.lstsq(design[kept], self._values[kept])[0]
            left = self._values - design @ coefficients
            noise = max(1.0, float(np.median(np.abs(np.diff(left)))) / _MEDIAN_DIFFERENCE_SIGMAS)
            used, kept = kept, np.abs(left - median_filter(left, 5, mode="mirror")) <= _WILD_SIGMAS * noise
            if np.array_equal(used, kept):
                break
        return left, np.asarray(coefficients[self._swing.shape[1] :], float), kept, noise

    def _design(self, jumps: list[int]) -> Array:
        return np.hstack([self._swing, self._samples[:, None] >= np.array(jumps)])

    def _best_step(self, jumps: list[int]) -> int | None:
        left, _, kept, noise = self._fit(jumps)
        basis, samples = orth(self._design(jumps)[kept]), self._samples[kept]
        left = left[kept] - basis @ (left[kept] @ basis)
        # Of a step at each sample: the part that the basis cannot mimic, and how well the residuals match it.
        own = np.arange(len(left)) + 1 - np.sum(np.cumsum(basis, axis=0) ** 2, axis=1)
        sigmas = np.abs(np.cumsum(left)) / np.sqrt(np.maximum(own, 1e-6)) / noise
        for edge in np.searchsorted(samples, [0, *jumps, len(kept)]):
            sigmas[max(edge - _SHORTEST_ARC, 0) : edge + _SHORTEST_ARC - 1] = 0
        return int(samples[sigmas.argmax() + 1]) if sigmas.max() > _JUMP_SIGMAS else None

    def _placed(self, jump: int, others: list[int]) -> int:
        """The samples beside a great jump look wild until it is in the model. Then they tell where it is."""
        left, heights, _, noise = self._fit([*others, jump])
        near = self._samples[max(jump - _NEARBY, 1) : jump + _NEARBY]
        moved = left[near] + heights[-1] * ((near >= jump).astype(float) - (near >= near[:, None]))
        return int(near[np.minimum(moved**2, (_WILD_SIGMAS * noise) ** 2).sum(axis=1).argmin()])

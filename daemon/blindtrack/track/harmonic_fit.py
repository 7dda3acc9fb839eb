"""Least squares of three coordinates on A cos nt + B sin nt + C, one sample at a time in constant memory."""

import math

import numpy as np

from blindtrack.jit import kernel
from blindtrack.units import Array
from blindtrack.vector import Vector, add, cross, dot, scale, subtract


@kernel
def _basis(n_rad_s: float, elapsed_s: float) -> Vector:
    """These span the same curves as 1, sin nt and cos nt, but stay distinct when nt is small."""
    if n_rad_s == 0.0:
        return 1.0, elapsed_s, elapsed_s**2 / 2
    return 1.0, math.sin(n_rad_s * elapsed_s) / n_rad_s, 2 * (math.sin(n_rad_s * elapsed_s / 2) / n_rad_s) ** 2


@kernel
def _accumulate(sums: Array, n_rad_s: float, elapsed_s: float, value: Vector) -> None:
    basis = _basis(n_rad_s, elapsed_s)
    for row in range(3):
        for column in range(3):
            sums[row, column] += basis[row] * basis[column]
            sums[row, 3 + column] += basis[row] * value[column]


@kernel
def _evaluate(sums: Array, terms: int, n_rad_s: float, elapsed_s: float) -> Vector:
    """Solves the normal equations by Cramer's rule, with the terms that are left out held at zero."""
    a = sums[0, 0], sums[0, 1] * (terms > 1), sums[0, 2] * (terms > 2)
    b = a[1], sums[1, 1] if terms > 1 else 1.0, sums[1, 2] * (terms > 2)
    c = a[2], b[2], sums[2, 2] if terms > 2 else 1.0
    inverse = cross(b, c), cross(c, a), cross(a, b)
    basis = _basis(n_rad_s, elapsed_s)
    value = (0.0, 0.0, 0.0)
    for row in range(terms):
        weight = dot(inverse[row], (basis[0], basis[1] * (terms > 1), basis[2] * (terms > 2))) / dot(a, inverse[0])
        value = add(value, scale((sums[row, 3], sums[row, 4], sums[row, 5]), weight))
    return value


class HarmonicFit:
    """With two terms and n = 0 it is a straight line."""

    def __init__(self, first_s: float, first_value: Vector) -> None:
        self.first_s, self.first_value = first_s, first_value
        self.last_s = first_s
        self.times = 1  # How many distinct ones there are, which limits how many terms can be fitted.
        self._sums = np.zeros((3, 6))

    def add(self, n_rad_s: float, time_s: float, value: Vector) -> None:
        self.times += time_s > self.last_s
        self.last_s = max(self.last_s, time_s)
        _accumulate(self._sums, n_rad_s, time_s - self.first_s, subtract(value, self.first_value))

    def at(self, n_rad_s: float, time_s: float, terms: int) -> Vector:
        return add(self.first_value, _evaluate(self._sums, min(terms, self.times), n_rad_s, time_s - self.first_s))


class RecentFit:
    """Two staggered fits, so that `current` holds between one and two `span_s` of the latest samples."""

    FORGET_S = 600.0  # After so long without a sample, the pass is over.

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._fits: list[HarmonicFit] = []

    def current(self, time_s: float) -> HarmonicFit | None:
        return self._fits[0] if self._fits and time_s - self._fits[0].last_s < self.FORGET_S else None

    def add(self, n_rad_s: float, time_s: float, value: Vector) -> None:
        if self.current(time_s) is None:
            self._fits = [HarmonicFit(time_s, value)]
        elif time_s - self._fits[-1].first_s >= self._span_s:
            self._fits = [self._fits[-1], HarmonicFit(time_s, value)]
        for fit in self._fits:
            fit.add(n_rad_s, time_s, value)

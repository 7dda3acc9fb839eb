"""A published model of the Earth's field, whose coefficients may drift and swing with the seasons."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.orbit.forces.gravity import GravityField, gravity_field
from blindtrack.units import DAY_S, Array

_YEAR_S = 365.25 * DAY_S


class Shape(IntEnum):
    CONSTANT, TREND, COSINE, SINE = range(4)


class Term(NamedTuple):
    """One part of a pair of fully normalised coefficients. A trend is per year."""

    degree: int
    order: int
    cosine: float
    sine: float
    shape: Shape = Shape.CONSTANT
    epoch_s: float = 0.0  # Unix time, which is as good as TAI to a field that changes over months.
    period_years: float = 1.0
    start_s: float = -math.inf
    stop_s: float = math.inf


@dataclass(frozen=True, eq=False)
class Geopotential:
    name: str
    gm_m3_s2: float
    radius_m: float
    zero_tide: bool
    degree: int
    terms: Array  # Rows of `Term`.

    def field_at(self, tai_s: float, degree: int) -> GravityField:
        degree = min(degree, self.degree)
        n, m, cosine, sine, shape, epoch_s, period_years, start_s, stop_s = self.terms.T
        in_force = (start_s <= tai_s) & (tai_s < stop_s)
        if np.count_nonzero(in_force & (shape == Shape.CONSTANT)) != (self.degree + 1) * (self.degree + 2) // 2:
            raise OrbitError(f"the gravity model {self.name} does not give each coefficient once for this date")
        years = (tai_s - epoch_s) / _YEAR_S
        phase_rad = math.tau * years / period_years
        weight = in_force * np.choose(
            shape.astype(int), [np.ones_like(years), years, np.cos(phase_rad), np.sin(phase_rad)]
        )
        sums = np.zeros((self.degree + 1, self.degree + 1, 2))
        np.add.at(sums, (n.astype(int), m.astype(int)), np.column_stack([cosine * weight, sine * weight]))
        rows = [sums[row, : row + 1] for row in range(degree + 1)]
        return gravity_field(self.gm_m3_s2, self.radius_m, rows, self.zero_tide)

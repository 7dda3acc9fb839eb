"""Batch weighted least squares for the orbits of one or more satellites, by Gauss-Newton."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.errors import InputError, OrbitError
from blindtrack.fit.least_squares import RankError, Step, solve
from blindtrack.fit.problem import Measurements, Satellite
from blindtrack.fit.solution import Residuals, Solution
from blindtrack.fit.unknowns import Unknowns
from blindtrack.units import Array

_MARGIN_S = 60.0
_MOST_ITERATIONS = 30
_MOST_HALVINGS = 8
_SETTLED_SIGMAS = 0.3
_WORST_SCATTER = 100.0
_ROWS_AT_ONCE = 4096


class FitError(InputError):
    """There is no orbit to be had from these measurements."""


class DivergedError(FitError):
    pass


class UndeterminedError(FitError):
    pass


class Iteration(NamedTuple):
    number: int
    scatter: float  # The RMS of the kept residuals over their sigmas.
    left_out: int


def estimate(
    satellites: Sequence[Satellite],
    measurements: Sequence[Measurements],
    progress: Callable[[Iteration], None] = lambda _: None,
    start: Solution | None = None,
) -> Solution:
    """An earlier solution to `start` from moves the first guess, and leaves the priors where they are."""
    measurements = [block for block in measurements if len(block.tai_s)]
    if not measurements:
        raise UndeterminedError("there are no measurements to fit")
    system = _System(Unknowns(satellites, measurements), measurements)
    found = {parameter.name: parameter.value for parameter in start.parameters()} if start else {}
    values = np.array([found.get(parameter.name, parameter.value) for parameter in system.unknowns.parameters])
    equations = system.linearise(values)
    for number in range(1, _MOST_ITERATIONS + 1):
        step = system.solve(equations, values)
        scatter = math.sqrt(np.mean(equations[step.kept, -1] ** 2))
        progress(Iteration(number, scatter, int(np.sum(~step.kept))))
        if step.size <= _SETTLED_SIGMAS * max(scatter, 1.0):
            return system.solution(equations, values, step, number)
        if (better := system.descend(equations, values, step)) is None:
            if step.size <= math.sqrt(len(step.change)) * max(
                scatter, 1.0
            ):  # All that is left is the integrator's noise.
                return system.solution(equations, values, step._replace(change=0 * step.change), number)
            raise DivergedError(f"the fit diverges: no step reduces residuals of {scatter:.3g} sigma")
        values, equations = better
    raise DivergedError(f"the fit diverges: after {_MOST_ITERATIONS} iterations, residuals are {scatter:.3g} sigma")


def weighted_partials(unknowns: Unknowns, measurements: Sequence[Measurements], values: Array) -> Array:
    """A row for each measurement, over its sigma, and a column for each unknown. Those that are held have zeros."""
    equations = _System(unknowns, measurements).linearise(values)
    partials = np.zeros((len(equations), len(values)))
    partials[:, unknowns.free] = equations[:, :-1]
    return partials


class _System:
    """The equations have a row for each measurement, over its sigma: the free unknowns' partials, then the residual."""

    def __init__(self, unknowns: Unknowns, measurements: Sequence[Measurements]) -> None:
        self.unknowns, self._measurements = unknowns, measurements
        self._root_prior = unknowns.root_prior()
        self._ends = np.cumsum([len(block.tai_s) for block in measurements])
        kinds = np.repeat([block.kind for block in measurements], np.diff(self._ends, prepend=0))
        self._kinds = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        tai_s = np.concatenate([block.tai_s for block in measurements])
        self._span_tai_s = float(tai_s.min()) - _MARGIN_S, float(tai_s.max()) + _MARGIN_S

    def linearise(self, values: Array) -> Array:
        unknowns = self.unknowns
        trajectories = [unknowns.trajectory(i, values, *self._span_tai_s) for i in range(len(unknowns.satellites))]
        by_name = dict(zip(unknowns.columns, values.tolist(), strict=True))
        equations = np.empty((self._ends[-1], len(unknowns.free) + 1))
        for block, rows in zip(self._measurements, np.split(equations, self._ends[:-1]), strict=True):
            residuals, by_state, by_parameter = block.linearise(trajectories, by_name)
            design = np.zeros((len(residuals), len(values)))
            for index, tai_s, partials in by_state:
                for first in range(0, len(tai_s), _ROWS_AT_ONCE):
                    some = slice(first, first + _ROWS_AT_ONCE)
                    slopes = unknowns.sensitivities(index, trajectories[index], tai_s[some])
                    design[some, unknowns.of_satellite(index)] += np.einsum("ni,nij->nj", partials[some], slopes)
            for name, partials in by_parameter.items():
                design[:, unknowns.columns[name]] += partials
            rows[:] = np.column_stack([design[:, unknowns.free], residuals]) / block.sigmas[:, None]
        if not np.isfinite(equations).all():
            raise DivergedError("the fit diverges: a computed measurement is not finite")
        return equations

    def solve(self, equations: Array, values: Array) -> Step:
        free = self.unknowns.free
        priors = np.column_stack([self._root_prior[:, free], self._root_prior @ (self.unknowns.first_guess - values)])
        try:
            return solve(equations, priors, self._kinds)
        except RankError as error:
            names = ", ".join(self.unknowns.parameters[free[column]].name for column in error.columns)
            raise UndeterminedError(
                f"the measurements cannot determine the parameters: {error}, among {names}"
            ) from None

    def descend(self, equations: Array, values: Array, step: Step) -> tuple[Array, Array] | None:
        """The step, or as much of it as makes the fit better."""
        cost = self._cost(equations, values, step.kept)
        for halvings in range(_MOST_HALVINGS):
            tried = values.copy()
            tried[self.unknowns.free] += step.change / 2**halvings
            try:
                tried_equations = self.linearise(tried)
            except OrbitError:  # It went into the ground.
                continue
            if self._cost(tried_equations, tried, step.kept) < cost:
                return tried, tried_equations
        return None

    def solution(self, equations: Array, values: Array, step: Step, iterations: int) -> Solution:
        free, values = self.unknowns.free, values.copy()
        values[free] += step.change
        root_covariance = np.zeros((len(values), len(free)))
        root_covariance[free] = step.root_covariance
        left = equations[:, -1] - equations[:, :-1] @ step.change
        parts = zip(
            self._measurements, np.split(left, self._ends[:-1]), np.split(step.kept, self._ends[:-1]), strict=True
        )
        residuals = [Residuals(block, part * block.sigmas, kept) for block, part, kept in parts]
        scatter = math.sqrt(np.mean(left[step.kept] ** 2))
        if scatter > _WORST_SCATTER:
            raise DivergedError(f"no orbit fits the measurements: the best leaves residuals of {scatter:.3g} sigma")
        return Solution(self.unknowns, values, root_covariance, residuals, scatter, iterations)

    def _cost(self, equations: Array, values: Array, kept: NDArray[np.bool_]) -> float:
        from_prior = self._root_prior @ (values - self.unknowns.first_guess)
        return float(np.sum(equations[kept, -1] ** 2) + np.sum(from_prior**2))

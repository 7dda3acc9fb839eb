"""One target's orbit from the station's own passes, and from anybody else's measurements."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.fit.estimator import DivergedError, FitError, Iteration, UndeterminedError, estimate
from blindtrack.fit.first_guess import first_guess
from blindtrack.fit.normal_points import LONGEST_SHIFT_S, TrackedPass, lead_s, normal_points
from blindtrack.fit.problem import Measurements, Satellite
from blindtrack.fit.solution import Solution
from blindtrack.fit.spread import check_determined
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.model import Target
from blindtrack.orbit.numerical import propagate
from blindtrack.units import Array

Progress = Callable[[Iteration], None]

_GROWTH = 3.0
_SHORTEST_ARC_S = 3 * 3600.0
_POOR_SCATTER, _WORST_SCATTER = 3.0, 30.0
_MOST_PULL = 8.0
_LEAST_KEPT_SHARE = 0.6


def fit_campaign(
    target: Target, forces: Forces, passes: Sequence[TrackedPass], others: Sequence[Measurements], progress: Progress
) -> Solution:
    """Raises `DivergedError` or `UndeterminedError` rather than return an orbit that cannot be trusted."""
    numbers = count(1)

    def counted(iteration: Iteration) -> None:
        progress(iteration._replace(number=next(numbers)))

    times = [each.tai_s for each in passes] + [each.tai_s for each in others]
    first_tai_s, last_tai_s = min(each.min() for each in times), max(each.max() for each in times)
    span_tai_s = first_tai_s - LONGEST_SHIFT_S - 1, last_tai_s + LONGEST_SHIFT_S + 1
    epochs_tai_s = sorted(map(_middle_tai_s, times), key=lambda tai_s: abs(2 * tai_s - first_tai_s - last_tai_s))
    guess = first_guess(target, forces, epochs_tai_s)
    reference = propagate(guess.forces, guess.epoch_tai_s, guess.state_gcrf, *span_tai_s, tolerance_m=1e-3)
    points = [normal_points(each, reference) for each in passes]
    measurements = [*others, *(block for blocks in points for block in blocks)]
    if not measurements:
        raise UndeterminedError(f"no pass follows the orbit of {target.name}; are they of another target, or site?")
    if on_target := [each for each, blocks in zip(passes, points, strict=True) if blocks]:
        nearest = sorted(on_target, key=lambda each: abs(_middle_tai_s(each.tai_s) - guess.epoch_tai_s))[:3]
        shift_s = float(np.median([lead_s(each, reference) for each in nearest]))
        guess = guess._replace(state_gcrf=reference.states_gcrf(np.array([guess.epoch_tai_s + shift_s]))[0])

    try:
        solution = _sound(estimate([guess], measurements, counted))
    except (DivergedError, OrbitError):
        solution = _sound(_grown(guess, measurements, counted))
    check_determined(solution)
    if passes:  # Against the fitted orbit, the differences are flat, and their means exact.
        fitted = solution.trajectory(0, *span_tai_s)
        measurements = [*others, *(block for each in passes for block in normal_points(each, fitted))]
        solution = _sound(estimate([guess], measurements, counted, solution))
        check_determined(solution)
    return solution


def _grown(guess: Satellite, measurements: Sequence[Measurements], progress: Progress) -> Solution:
    """Outwards from the epoch, for a first guess whose period is too wrong to reach the farthest passes at once."""
    ages_s = np.array([abs(_middle_tai_s(block.tai_s) - guess.epoch_tai_s) for block in measurements])
    reach_s, solution = max(_SHORTEST_ARC_S, ages_s.min()), None
    while reach_s < ages_s.max():
        near = [block for block, age_s in zip(measurements, ages_s, strict=True) if age_s <= reach_s]
        with suppress(FitError):  # A longer arc may do better.
            solution = estimate([guess], near, progress, solution)
        reach_s = max(_GROWTH * reach_s, ages_s[ages_s > reach_s].min())
    return estimate([guess], measurements, progress, solution)


def _sound(solution: Solution) -> Solution:
    kept_share = np.concatenate([part.kept for part in solution.residuals]).mean()
    if solution.scatter > _WORST_SCATTER or kept_share < _LEAST_KEPT_SHARE:
        raise DivergedError(
            f"the fit diverges: the best orbit leaves residuals of {solution.scatter:.3g} sigma, and "
            f"{1 - kept_share:.0%} out; check for a manoeuvre, a wrong clock or site, or noise that is set too low"
        )
    if solution.scatter > _POOR_SCATTER and (strains := strained(solution)):
        raise DivergedError(
            f"the fit diverges: residuals are {solution.scatter:.3g} sigma, even though {strains[0]}; "
            "check for a manoeuvre, a wrong clock or site, or a mount that needs calibrating"
        )
    return solution


def strained(solution: Solution) -> list[str]:
    """Parameters that have gone far beyond their priors, as they do to hide an error of another kind."""
    priors = {prior.name: prior for prior in solution.unknowns.parameters}
    pulls = [
        (abs(value - priors[name].value) / priors[name].sigma, name) for name, _, value, _ in solution.parameters()
    ]
    return [f"{name} is {pull:.0f} sigma from its prior" for pull, name in sorted(pulls)[::-1] if pull > _MOST_PULL]


def _middle_tai_s(tai_s: Array) -> float:
    return float(np.round(np.median(tai_s)))

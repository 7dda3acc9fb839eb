"""A constellation's orbits from its own sensors, jointly or separately (Gan Qingbo, Ma Jianbo and Xu Jin)."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from blindtrack.fit.estimator import Iteration, UndeterminedError, estimate, weighted_partials
from blindtrack.fit.onboard import Readings
from blindtrack.fit.problem import Satellite
from blindtrack.fit.solution import Solution
from blindtrack.fit.unknowns import Unknowns
from blindtrack.fit.unseen_motions import require_full_rank
from blindtrack.units import EARTH_GM_M3_S2

Progress = Callable[[Iteration], None]

_ARC_GROWTH = 4
_STEADYING = np.diag(np.repeat([10_000.0, 10.0], 3) ** 2)  # A prior for short arcs, in metres and seconds.
_WORST_SIGMA_M = 10_000.0
_TOLERANCE_M = 1e-8  # Days of ranges fix the distances to centimetres, so the integrator must too.


def solve_jointly(satellites: Sequence[Satellite], readings: Readings, progress: Progress = lambda _: None) -> Solution:
    """The states have no prior: the first guesses only choose among the mirror images that ranges allow."""
    usable = _determining(satellites, readings)
    satellites = [satellite._replace(tolerance_m=_TOLERANCE_M) for satellite in satellites]
    rough = _over_growing_arcs(satellites, usable)
    angles = [
        block.clear_of_fold(rough.trajectory(block.satellite, block.tai_s.min(), block.tai_s.max()))
        for block in readings.angles
        if len(block.tai_s)
    ]
    solution = estimate(satellites, readings._replace(angles=angles).blocks, progress, rough)
    for index, satellite in enumerate(satellites):
        if (sigma_m := position_sigma_m(solution, index)) > _WORST_SIGMA_M:
            raise UndeterminedError(
                f"the rank is nearly short: the measurements place {satellite.name} to only {sigma_m / 1e3:.0f} km"
            )
    return solution


def solve_separately(
    satellites: Sequence[Satellite], readings: Readings, progress: Progress = lambda _: None
) -> Solution:
    """The chiefs, which have angles, from those alone. Then the others from ranges, with the chiefs held."""
    chiefs = {block.satellite for block in _determining(satellites, readings).angles if len(block.tai_s)}
    ranges = [block for block in readings.ranges if not chiefs.issuperset(block.satellites)]
    only_chiefs = [satellite._replace(is_known=i not in chiefs) for i, satellite in enumerate(satellites)]
    first = solve_jointly(only_chiefs, readings._replace(ranges=[]), progress)
    if len(chiefs) == len(satellites):
        return first
    held = [_as_solved(first, i) if i in chiefs else satellite for i, satellite in enumerate(satellites)]
    return _joined(
        [satellite._replace(tolerance_m=_TOLERANCE_M) for satellite in satellites],
        first,
        solve_jointly(held, Readings([], ranges), progress),
    )


def position_sigma_m(solution: Solution, satellite: int) -> float:
    """At the epoch, over all three axes."""
    return float(np.linalg.norm(solution.root_covariance[Unknowns.of_satellite(satellite)][:3]))


def _determining(satellites: Sequence[Satellite], readings: Readings) -> Readings:
    """The readings that can be used, if they are enough."""
    usable = readings._replace(angles=[block.clear_of_fold() for block in readings.angles])
    folded = "".join(
        f". Every angle of {block.label} is within {math.degrees(block.fold_rad):.2f}° of the vertical, where it "
        "gives no direction: tilt the star sensor's axis"
        for block, left in zip(readings.angles, usable.angles, strict=True)
        if len(block.tai_s) and not len(left.tai_s)
    )
    try:
        if not usable.blocks:
            raise UndeterminedError("there are no measurements to fit")
        require_full_rank(satellites, usable)
    except UndeterminedError as error:
        raise UndeterminedError(error.cause + folded) from None
    return usable


def _over_growing_arcs(satellites: Sequence[Satellite], readings: Readings) -> Solution:
    """A start for the whole fit. In a day, an error of 1 m/s grows to more than the length of a link."""
    blocks = readings.blocks
    ages_s = [np.abs(block.tai_s - satellites[0].epoch_tai_s) for block in blocks]
    nearest_s, farthest_s = min(ages.min() for ages in ages_s), max(ages.max() for ages in ages_s)
    arc_s = math.pi * math.sqrt(math.hypot(*satellites[0].state_gcrf[:3]) ** 3 / EARTH_GM_M3_S2)
    steadied, solution = [satellite._replace(covariance_gcrf=_STEADYING) for satellite in satellites], None
    while solution is None or nearest_s + arc_s < farthest_s:
        arc = [block.only(ages <= nearest_s + arc_s) for block, ages in zip(blocks, ages_s, strict=True)]
        solution = estimate(steadied, arc, start=solution)
        arc_s *= _ARC_GROWTH
    return solution


def _as_solved(solution: Solution, index: int) -> Satellite:
    satellite, own = solution.unknowns.satellites[index], solution.values[Unknowns.of_satellite(index)]
    drag_m2_kg, radiation_m2_kg = own[6:] * [satellite.forces.drag_m2_kg, satellite.forces.radiation_m2_kg]
    forces = satellite.forces._replace(drag_m2_kg=drag_m2_kg, radiation_m2_kg=radiation_m2_kg)
    return satellite._replace(state_gcrf=own[:6], forces=forces, is_known=True)


def _joined(satellites: Sequence[Satellite], first: Solution, second: Solution) -> Solution:
    """The second fit took the chiefs as exact. Their errors pass into it, and so into this covariance."""
    residuals = [*first.residuals, *second.residuals]
    unknowns = Unknowns(satellites, [part.measurements for part in residuals])
    early, late = ([unknowns.columns[found.name] for found in part.parameters()] for part in (first, second))
    values = unknowns.first_guess.copy()
    values[early + late] = [found.value for part in (first, second) for found in part.parameters()]
    partials = weighted_partials(unknowns, [part.measurements for part in second.residuals], values)
    partials = partials[np.concatenate([part.kept for part in second.residuals])]
    early_root, late_root = (part.root_covariance[part.unknowns.free] for part in (first, second))
    root_covariance = np.zeros((len(values), len(early + late)))
    root_covariance[early + late] = block_diag(early_root, late_root)
    passed_on = (partials[:, late] @ late_root).T @ (partials[:, early] @ early_root)
    root_covariance[late, : len(early)] = -late_root @ passed_on
    misses = np.concatenate([(part.values / part.measurements.sigmas)[part.kept] for part in residuals])
    scatter = math.sqrt(np.mean(misses**2))
    return Solution(unknowns, values, root_covariance, residuals, scatter, first.iterations + second.iterations)

"""Two geostationary orbits at once, from double differences whose biases jump (Song et al., 2015)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blindtrack.fit.double_differences import DoubleDifferences
from blindtrack.fit.estimator import FitError, Iteration, estimate
from blindtrack.fit.jumps import arc_starts
from blindtrack.fit.problem import Satellite
from blindtrack.fit.solution import Solution
from blindtrack.orbit.numerical import Trajectory, propagate
from blindtrack.units import DAY_S, EARTH_SPIN_RAD_S, Array

MOST_ARCS = 200
_MARGIN_S = 60.0
_SUSPECT_SCATTER = 1.5
_SUSPECT_PRIOR_SIGMAS = 4.0


class OrbitPrior(NamedTuple):
    """One sigma of each way in which a geostationary orbit can be wrong."""

    along_m: float
    drift_m_day: float
    radial_m: float  # The daily swing that comes of the eccentricity.
    across_m: float

    def root_gcrf(self, state_gcrf: Array) -> Array:
        """Each column is one of the six free motions of Hill's equations."""
        radial, along, across = orbit_axes(state_gcrf[None])[0]
        rate, still = EARTH_SPIN_RAD_S, np.zeros(3)
        motions = [
            (self.along_m, along, -rate * radial),
            (self.drift_m_day / (1.5 * rate * DAY_S), radial, -rate / 2 * along),
            (self.radial_m, radial, -rate * along),
            (self.radial_m, 2 * along, -rate * radial),
            (self.across_m, across, still),
            (self.across_m, still, rate * across),
        ]
        return np.column_stack([size_m * np.append(position, velocity) for size_m, position, velocity in motions])


def solve_pair(
    satellites: Sequence[Satellite],
    series: Sequence[DoubleDifferences],
    progress: Callable[[Iteration], None] = lambda _: None,
) -> Solution:
    """Each series is split where its residuals from the starting orbits jump. The solution's blocks are those arcs."""
    tai_s = np.concatenate([each.tai_s for each in series])
    starting = trajectories_of(satellites, tai_s)
    arcs = [arc for each in series for arc in _arcs(each, starting)]
    if len(arcs) > MOST_ARCS:
        raise FitError(f"jumps and gaps make {len(arcs):,} arcs, and the limit is {MOST_ARCS}")
    return estimate(satellites, arcs, progress)


def doubts(solution: Solution) -> Iterator[str]:
    """A misplaced station leaves small residuals, since the biases and the orbits take it up. The priors show it."""
    if solution.scatter > _SUSPECT_SCATTER:
        yield f"the residuals are {solution.scatter:.1f} times the stated noise, so the formal sigmas are too small"
    unknowns = solution.unknowns
    strains = np.abs(unknowns.root_prior() @ (solution.values - unknowns.first_guess))
    if strains.max() > _SUSPECT_PRIOR_SIGMAS:
        name = unknowns.parameters[strains.argmax()].name
        yield f'"{name}" is {strains.max():.0f} sigmas from its prior: check the stations, the TLEs and the priors'


def trajectories_of(satellites: Sequence[Satellite], tai_s: Array) -> list[Trajectory]:
    span_tai_s = float(tai_s.min()) - _MARGIN_S, float(tai_s.max()) + _MARGIN_S
    return [propagate(each.forces, each.epoch_tai_s, each.state_gcrf, *span_tai_s) for each in satellites]


def orbit_axes(states_gcrf: Array) -> Array:
    """N matrices whose rows point up, along the track and across it."""
    radial, across = states_gcrf[:, :3], np.cross(states_gcrf[:, :3], states_gcrf[:, 3:])
    axes = np.stack([radial, np.cross(across, radial), across], axis=1)
    return np.asarray(axes / np.linalg.norm(axes, axis=2, keepdims=True))


def sigmas_m(solution: Solution, tai_s: Array) -> Array:
    """RMS over the times. The rows are a, b and b less a; the columns radial, along and across, in each one's axes."""
    return _rms_of_pair(*position_roots_m(solution, tai_s))


def errors_m(solution: Solution, tai_s: Array, true_states_gcrf: Sequence[Array]) -> Array:
    """Laid out as `sigmas_m`."""
    found = (solution.trajectory(index, tai_s[0], tai_s[-1]).states_gcrf(tai_s) for index in range(2))
    return _rms_of_pair(
        *(orbit_axes(true) @ (own - true)[:, :3, None] for own, true in zip(found, true_states_gcrf, strict=True))
    )


def position_roots_m(solution: Solution, tai_s: Array) -> list[Array]:
    """For each satellite: by time and axis, what each of the solution's independent errors does to the position."""
    roots_m = []
    for index in range(2):
        trajectory = solution.trajectory(index, tai_s[0], tai_s[-1])
        slopes = solution.unknowns.sensitivities(index, trajectory, tai_s)[:, :3]
        own = solution.root_covariance[solution.unknowns.of_satellite(index)]
        roots_m.append(orbit_axes(trajectory.states_gcrf(tai_s)) @ slopes @ own)
    return roots_m


def _rms_of_pair(a_m: Array, b_m: Array) -> Array:
    return np.asarray(np.sqrt(np.sum(np.array([a_m, b_m, b_m - a_m]) ** 2, axis=3).mean(axis=1)))


def _arcs(series: DoubleDifferences, starting: Sequence[Trajectory]) -> list[DoubleDifferences]:
    if not series.bias_sigma:
        return [series]
    try:
        starts = arc_starts(series.tai_s, series.values - series.computed(starting)[0], series.sigma)
    except FitError as error:
        raise FitError(f"{series.kind} of {series.link.name}: {error.cause}") from None
    return [
        replace(series, tai_s=series.tai_s[first:after], values=series.values[first:after], arc=number)
        for number, (first, after) in enumerate(pairwise([0, *starts, len(series.tai_s)]), 1)
    ]

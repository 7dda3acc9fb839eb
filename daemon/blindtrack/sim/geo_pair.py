"""Double differences of a geostationary pair whose true orbits are not quite those of its TLEs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from blindtrack.config.geo_pair import Scenario
from blindtrack.errors import InputError
from blindtrack.fit.double_differences import KINDS, DoubleDifferences
from blindtrack.fit.geo_pair import trajectories_of
from blindtrack.fit.problem import Satellite
from blindtrack.formats.double_differences import MOST_ROWS
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import Array


class Simulated(NamedTuple):
    series: list[DoubleDifferences]
    tai_s: Array
    true_states_gcrf: list[Array]
    jumps: set[tuple[int, int]]  # The series, and its first sample with the new bias.


def simulate(scenario: Scenario, seed: int) -> Simulated:
    random, series = np.random.default_rng(seed), planned(scenario)
    tai_s = series[0].tai_s
    truth = trajectories_of([drawn(each, random) for each in scenario.satellites(float(tai_s[0]))], tai_s)
    exact = [replace(each, values=each.computed(truth)[0]) for each in series]
    measured, jumps = spoilt(exact, scenario.simulation.jumps if scenario.simulation else 0, random)
    return Simulated(measured, tai_s, [trajectory.states_gcrf(tai_s) for trajectory in truth], jumps)


def planned(scenario: Scenario) -> list[DoubleDifferences]:
    """Every source against every reference, with zeros for values."""
    if (plan := scenario.simulation) is None:
        raise InputError("[simulation] is missing, and a simulation needs its start")
    tai_s = tai_from_unix(plan.start) + np.arange(0.0, plan.hours * 3600, plan.step_s)
    if (rows := len(tai_s) * len(scenario.source) * len(scenario.reference)) > MOST_ROWS:
        raise InputError(f"[simulation] makes {rows:,} rows, and the limit is {MOST_ROWS:,}; take a longer step_s")
    everything = product(scenario.source, scenario.reference, KINDS)
    return scenario.series({(one.name, other.name, kind): (tai_s, 0 * tai_s) for one, other, kind in everything})


def drawn(satellite: Satellite, random: np.random.Generator) -> Satellite:
    """One that is as far from this one as its priors say."""
    assert satellite.covariance_gcrf is not None
    scale = max(0.0, random.normal(1.0, satellite.radiation_sigma))
    return satellite._replace(
        state_gcrf=satellite.state_gcrf + np.linalg.cholesky(satellite.covariance_gcrf) @ random.normal(size=6),
        forces=satellite.forces._replace(radiation_m2_kg=satellite.forces.radiation_m2_kg * scale),
    )


def spoilt(
    exact: Sequence[DoubleDifferences], jump_count: int, random: np.random.Generator
) -> tuple[list[DoubleDifferences], set[tuple[int, int]]]:
    """With noise, and with biases from their priors, which each jump draws afresh."""
    biases = [np.full(len(each.tai_s), random.normal(0, each.bias_sigma)) for each in exact]
    biased = [index for index, each in enumerate(exact) if each.bias_sigma and len(each.tai_s) > 1]
    chosen = random.choice(biased, jump_count).tolist() if biased else []
    jumps = {(index, int(random.integers(1, len(biases[index])))) for index in chosen}
    for index, sample in sorted(jumps):
        biases[index][sample:] = random.normal(0, exact[index].bias_sigma)
    noisy = (each.values + random.normal(bias, each.sigma) for each, bias in zip(exact, biases, strict=True))
    return [replace(each, values=values) for each, values in zip(exact, noisy, strict=True)], jumps

"""The paper's constellation, flown by satkit."""

import tomllib
from pathlib import Path

import numpy as np

from blindtrack.config.constellation import Scenario
from blindtrack.sim.constellation import first_guesses, sample_times_tai_s, simulate
from tests.support.satkit_peer import satkit_states_gcrf

SCENARIO_PATH = Path(__file__).parents[2] / "config/constellation.toml"

_flown = {}


def paper_scenario(**changes):
    tables = tomllib.loads(SCENARIO_PATH.read_text())
    return Scenario.model_validate(tables | {name: tables[name] | keys for name, keys in changes.items()})


def true_states(scenario):
    key = scenario.simulation.days, scenario.simulation.step_s, scenario.forces
    if key not in _flown:
        tai_s = sample_times_tai_s(scenario)
        _flown[key] = [satkit_states_gcrf(s.forces, s.epoch_tai_s, s.state_gcrf, tai_s) for s in scenario.satellites()]
    return _flown[key]


def measured(scenario, seed=0):
    """First guesses, and readings."""
    random = np.random.default_rng(seed)
    return first_guesses(scenario, random), simulate(scenario, true_states(scenario), random)


def errors_m(scenario, solution):
    """Of each satellite's position at the epoch."""
    truth = true_states(scenario)[: len(solution.unknowns.satellites)]
    return np.array([solution.values[solution.unknowns.of_satellite(i)][:3] - s[0, :3] for i, s in enumerate(truth)])

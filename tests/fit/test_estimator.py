"""The estimator itself, on the simplest measurements: one coordinate of a position."""

from typing import NamedTuple

import numpy as np
import pytest

from blindtrack.fit.estimator import DivergedError, UndeterminedError, estimate
from blindtrack.fit.least_squares import solve
from blindtrack.fit.light import ground_states, leg
from blindtrack.fit.problem import Linearised, Parameter, Satellite, StatePartials
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.numerical import propagate
from blindtrack.units import LIGHT_M_S
from tests.support.orbits import EPOCH_TAI_S, perigee_state

FORCES = ForceModel(jgm3(8), drag_m2_kg=0.01, radiation_m2_kg=0.01)
STATE = perigee_state(450, 500, 60)
TAI_S = EPOCH_TAI_S + np.arange(0.0, 30_000, 100)
GUESS = Satellite("test", EPOCH_TAI_S, STATE + np.array([500, -3000, 800, 2, 1, -1]), FORCES, drag_sigma=5.0)


class Coordinates(NamedTuple):
    axis: int
    values_m: np.ndarray
    parameters: tuple = ()
    tai_s: np.ndarray = TAI_S
    sigmas: np.ndarray = np.full(len(TAI_S), 2.0)
    kind, unit, label = "position", "m", "test"

    def linearise(self, trajectories, values):
        computed_m = trajectories[0].states_gcrf(TAI_S)[:, self.axis] + sum(values[p.name] for p in self.parameters)
        partials = StatePartials(0, TAI_S, np.tile(np.eye(6)[self.axis], (len(TAI_S), 1)))
        return Linearised(
            self.values_m - computed_m, [partials], {p.name: np.ones(len(TAI_S)) for p in self.parameters}
        )


@pytest.fixture(scope="module")
def truth():
    return propagate(FORCES._replace(drag_m2_kg=0.017), EPOCH_TAI_S, STATE, EPOCH_TAI_S, EPOCH_TAI_S + 60_000)


def measured(truth, seed=0):
    positions_m = truth.states_gcrf(TAI_S)[:, :3] + np.random.default_rng(seed).normal(0, 2, (len(TAI_S), 3))
    return [Coordinates(axis, positions_m[:, axis]) for axis in range(3)]


def test_it_finds_the_drag_and_a_bias_and_leaves_out_wild_values(truth):
    x, y, z = measured(truth)
    y.values_m[::20] += 5000
    solution = estimate([GUESS], [x._replace(values_m=x.values_m + 30, parameters=(Parameter("bias", "m"),)), y, z])
    found = {parameter.name: parameter.value for parameter in solution.parameters()}
    assert (found["test drag scale"], found["bias"]) == pytest.approx((1.7, 30), rel=0.02)
    assert not solution.residuals[1].kept[::20].any()
    assert solution.scatter == pytest.approx(1, abs=0.1)


def test_the_covariance_describes_the_error_of_a_prediction(truth):
    later_tai_s, surprises = np.array([EPOCH_TAI_S + 50_000]), []
    for seed in range(12):
        solution = estimate([GUESS], measured(truth, seed))
        trajectory = solution.trajectory(0, EPOCH_TAI_S, later_tai_s[0])
        error = (trajectory.states_gcrf(later_tai_s) - truth.states_gcrf(later_tai_s))[0]
        surprises.append(error @ np.linalg.solve(solution.covariances_gcrf(0, trajectory, later_tai_s)[0], error))
    assert 4 < np.mean(surprises) < 9  # Chi-square with six degrees of freedom.


def test_parameters_that_cannot_be_told_apart_are_named_unless_they_have_priors(truth):
    x, y, z = measured(truth)
    with pytest.raises(UndeterminedError, match=r"rank is short by 1, among one, other$"):
        estimate([GUESS], [x._replace(parameters=(Parameter("one", "m"), Parameter("other", "m"))), y, z])
    twins = Parameter("one", "m", sigma=3.0), Parameter("other", "m", sigma=3.0)
    assert estimate([GUESS], [x._replace(parameters=twins), y, z]).parameters()[-1].sigma == pytest.approx(
        2.12, abs=0.01
    )


def test_measurements_of_no_orbit_diverge(truth):
    with pytest.raises(DivergedError):
        estimate([GUESS], [block._replace(values_m=block.values_m / 2) for block in measured(truth)])


def test_a_step_is_numpys_least_squares():
    equations = np.random.default_rng(0).uniform(-1, 1, (50, 5)) * [1e6, 1, 1e-4, 3, 1]
    step = solve(equations, np.zeros((0, 5)), [np.arange(50)])
    assert step.change == pytest.approx(np.linalg.lstsq(equations[:, :-1], equations[:, -1])[0])
    information = equations[:, :-1].T @ equations[:, :-1]
    assert step.root_covariance @ step.root_covariance.T == pytest.approx(np.linalg.inv(information))


@pytest.mark.parametrize("leaving", [False, True])
def test_a_leg_takes_as_long_as_light_needs(truth, leaving):
    here_m = ground_states(np.array([4e6, 3e6, 3.9e6]))(TAI_S[1:])[:, :3]
    found = leg(TAI_S[1:], here_m, truth.states_gcrf, leaving)
    assert (found.other_tai_s - TAI_S[1:]) * (1 if leaving else -1) == pytest.approx(
        found.length_m / LIGHT_M_S, abs=3e-7
    )
    assert found.other_states == pytest.approx(truth.states_gcrf(found.other_tai_s), abs=3e-3)

"""Dormand and Prince's eighth-order Runge-Kutta method (DOP853), with its seventh-order dense output.

A state may have any length. Its first six elements, position and velocity, decide the size of the steps.
"""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.jit import kernel, vector_kernel
from blindtrack.orbit.forces.motion import Dynamics, allowed_step_s, fill_rates
from blindtrack.orbit.tables import read_rows
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M, Array
from blindtrack.vector import Vector

LOWEST_RADIUS_M = EARTH_RADIUS_M + 60e3  # Nothing completes an orbit from here, over the poles or the equator.

_STAGES = 16
_END_STAGE = 12  # It is taken at the step's result. The stages after it serve the dense output alone.
_FIFTH_ORDER_ROW, _THIRD_ORDER_ROW, _DENSE_ROW = 16, 17, 18
_FIRST_STEP_S, _SHORTEST_STEP_S = 20.0, 1e-3
_STEPS_AT_ONCE = 256


class Steps(NamedTuple):
    start_s: Array
    length_s: Array  # Negative when going back in time.
    polynomials: Array  # By step, term and element of the state.


class DecayError(OrbitError):
    def __init__(self, elapsed_s: float) -> None:
        super().__init__(f"the numerical orbit has decayed {elapsed_s / 3600:+.1f} h from its epoch")
        self.elapsed_s = elapsed_s  # The last time at which it had not.


def integrate(dynamics: Dynamics, state: Array, stretches: Iterable[tuple[float, Vector]], tolerance_m: float) -> Steps:
    """From time zero, forwards or backwards, with an estimated error of at most `tolerance_m` in each step.

    A stretch is the time at which it ends, and its thrust. No step crosses from one into the next.
    """
    state, elapsed_s = state.astype(float), 0.0
    stages, scratch = np.zeros((_STAGES, len(state))), np.zeros((_DENSE_ROW + 4, len(state)))
    batches, sound_s = [], 0.0
    for stop_s, thrust_m_s2 in stretches:
        dynamics, step_s = dynamics._replace(thrust_m_s2=thrust_m_s2), math.copysign(_FIRST_STEP_S, stop_s)
        while elapsed_s != stop_s:
            steps = Steps(np.empty(_STEPS_AT_ONCE), np.empty(_STEPS_AT_ONCE), np.empty((_STEPS_AT_ONCE, 8, len(state))))
            count, elapsed_s, step_s = _advance(
                dynamics, _tableau(), state, elapsed_s, step_s, float(stop_s), tolerance_m, stages, scratch, steps
            )
            sound_s = float(steps.start_s[count - 1]) if count else sound_s
            if count < _STEPS_AT_ONCE and elapsed_s != stop_s:
                raise DecayError(sound_s)
            batches.append([column[:count] for column in steps])
    return Steps(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))


def interpolate(polynomials: Array, fractions: Array) -> Array:
    """Each of N steps' states, that far through the step."""
    states = np.zeros_like(polynomials[:, 0])
    for term in range(7, 0, -1):
        states = (states + polynomials[:, term]) * (fractions if term % 2 else 1 - fractions)[:, None]
    return np.asarray(states + polynomials[:, 0])


@cache
def _tableau() -> Array:
    return np.array(read_rows("dop853.txt"))


@kernel
def _advance(
    dynamics: Dynamics,
    tableau: Array,
    state: Array,
    elapsed_s: float,
    step_s: float,
    stop_s: float,
    tolerance_m: float,
    stages: Array,
    changes: Array,
    steps: Steps,
) -> tuple[int, float, float]:
    """Moves `state` on until `steps` is full, the time is up or the orbit ends. Gives the count, time and next step."""
    count, first_stage, trial = 0, 0, changes[0]
    while count < len(steps.start_s) and elapsed_s != stop_s and abs(step_s) > _SHORTEST_STEP_S:
        radius_m = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
        if not radius_m > LOWEST_RADIUS_M:
            break
        step_s = allowed_step_s(dynamics, elapsed_s, state, step_s)
        last = abs(step_s) >= abs(stop_s - elapsed_s)
        length_s = stop_s - elapsed_s if last else step_s
        for row in range(first_stage, len(tableau)):
            fraction = _weigh_stages(tableau, row, stages, length_s, changes)
            if row < _STAGES:
                for i in range(len(state)):
                    trial[i] = state[i] + changes[row, i]
                fill_rates(dynamics, elapsed_s + fraction * length_s, trial, stages[row])
        error = _error_m(changes, radius_m) / tolerance_m
        step_s = length_s * (min(4.0, 0.8 * (error + 1e-12) ** -0.125) if error < 1e4 else 0.25)
        first_stage = 1
        if error <= 1:
            steps.start_s[count], steps.length_s[count] = elapsed_s, length_s
            _accept(state, stages, changes, length_s, steps.polynomials[count])
            count, elapsed_s = count + 1, stop_s if last else elapsed_s + length_s
    return count, elapsed_s, step_s


@vector_kernel
def _weigh_stages(tableau: Array, row: int, stages: Array, length_s: float, changes: Array) -> float:
    """Fills one row of `changes`, and gives the sum of its weights: how far through the step that stage lies."""
    fraction = 0.0
    for i in range(stages.shape[1]):
        changes[row, i] = 0.0
    for stage in range(_STAGES):
        weight = tableau[row, stage]
        if weight != 0:
            fraction += weight
            for i in range(stages.shape[1]):
                changes[row, i] += length_s * weight * stages[stage, i]
    return fraction


@kernel
def _error_m(changes: Array, radius_m: float) -> float:
    """An error in velocity counts for the distance that it makes in one radian of orbit."""
    fifth_m2 = third_m2 = 0.0
    for i in range(6):
        weight = 1.0 if i < 3 else radius_m**3 / EARTH_GM_M3_S2
        fifth_m2 += weight * changes[_FIFTH_ORDER_ROW, i] ** 2
        third_m2 += weight * changes[_THIRD_ORDER_ROW, i] ** 2
    return fifth_m2 / math.sqrt(fifth_m2 + 0.01 * third_m2 + 1e-300)


@kernel
def _accept(state: Array, stages: Array, changes: Array, length_s: float, polynomial: Array) -> None:
    for i in range(len(state)):
        change = changes[_END_STAGE, i]
        polynomial[0, i], polynomial[1, i] = state[i], change
        polynomial[2, i] = length_s * stages[0, i] - change
        polynomial[3, i] = 2 * change - length_s * (stages[0, i] + stages[_END_STAGE, i])
        for term in range(4):
            polynomial[4 + term, i] = changes[_DENSE_ROW + term, i]
        state[i] += change
        stages[0, i] = stages[_END_STAGE, i]

"""Kalman filters that differ only in the noise that they expect, blended by how well each has predicted the samples.

So recent samples count for more on a mount that wanders, and every sample counts on one that does not. A bank is an
array of beliefs: first the blend, about which all are linearised, and then one for each of `HYPOTHESES`.
"""

import math
from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel, vector_kernel
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.track.seeded.belief import (
    RANGE,
    SEEING,
    SEEING_S,
    STATES,
    VELOCITY,
    WANDER,
    Belief,
    Beliefs,
    Forecast,
    transition_to,
)
from blindtrack.units import Array
from blindtrack.vector import Vector


class Hypothesis(NamedTuple):
    seeing: float = 0.0  # In units of the white noise.
    wander: float = 0.0  # In the same, per root second.
    orbit_error: float = 1.0  # As a share of the prior. Most orbits are far better than the worst of their kind.
    pointing_error: float = 1.0  # As a share of what is configured, which is often a cautious guess.
    thrust_m_s2: float = 0.0
    log_odds: float = -2.0


HYPOTHESES = (
    Hypothesis(log_odds=0.0),
    *(Hypothesis(seeing) for seeing in (0.25, 0.5, 0.8, 1.2, 2.0, 3.5)),
    *(Hypothesis(seeing, wander) for seeing in (0.0, 0.8) for wander in (0.15, 0.4, 1.2)),
    Hypothesis(0.5, 4.0, log_odds=-6.0),
    Hypothesis(0.5, thrust_m_s2=0.03, log_odds=-8.0),
    *(Hypothesis(0.0, wander, orbit_error=0.25, pointing_error=0.25) for wander in (0.15, 0.3, 0.6)),
)
_SEEING, _WANDER, _, _, _THRUST_M_S2, _LOG_ODDS = np.array(HYPOTHESES).T.copy()
_PUSH_LASTS_S = 100.0
_MEMORY_S = 300.0  # Old evidence about the noise fades, since the wind changes.
_WORST_SCORE = -25.0  # No hypothesis is ever ruled out for good.
_LONGEST_STEP_S = 120.0  # The noise that a step adds is worked out as if there were no gravity.


@kernel
def expect_noise(bank: Beliefs, white_rad: float, model_error_m_s2: float) -> None:
    for i in range(len(bank) - 1):
        belief = bank[1 + i]
        belief.seeing_rad2 = (_SEEING[i] * white_rad) ** 2
        belief.wander_rad2_s = (_WANDER[i] * white_rad) ** 2
        belief.push_m2_s3 = (_THRUST_M_S2[i] ** 2 + model_error_m_s2**2) * _PUSH_LASTS_S


@kernel
def advance(ephemeris: Ephemeris, bank: Beliefs, tai_s: float) -> None:
    """Carry every belief forward to `tai_s`. For an earlier time they stay where they are."""
    scratch = np.empty((6, STATES))
    while bank[0].tai_s < tai_s:
        next_tai_s = min(tai_s, bank[0].tai_s + _LONGEST_STEP_S)
        matrix, step_s = transition_to(ephemeris, bank[0], next_tai_s), next_tai_s - bank[0].tai_s
        kept = math.exp(-step_s / SEEING_S)
        for i in range(len(bank)):
            _turn_orbit_states(bank[i], matrix, scratch)
            _add_noise(bank[i], step_s, kept)
            bank[i].tai_s = next_tai_s


@vector_kernel
def _turn_orbit_states(belief: Belief, matrix: Array, scratch: Array) -> None:
    mean, covariance = belief.mean, belief.covariance
    for i in range(6):
        scratch[0, i] = 0.0
        for k in range(6):
            scratch[0, i] += matrix[i, k] * mean[k]
    for i in range(6):
        mean[i] = scratch[0, i]
    for i in range(6):
        for j in range(STATES):
            total = 0.0
            for k in range(6):
                total += matrix[i, k] * covariance[k, j]
            scratch[i, j] = total
    for i in range(6):
        for j in range(i + 1):
            total = 0.0
            for k in range(6):
                total += scratch[i, k] * matrix[j, k]
            covariance[i, j] = covariance[j, i] = total
        for j in range(6, STATES):
            covariance[i, j] = covariance[j, i] = scratch[i, j]


@kernel
def _add_noise(belief: Belief, step_s: float, seeing_kept: float) -> None:
    covariance = belief.covariance
    for axis in range(3):
        covariance[axis, axis] += belief.push_m2_s3 * step_s**3 / 3
        covariance[axis, VELOCITY + axis] += belief.push_m2_s3 * step_s**2 / 2
        covariance[VELOCITY + axis, axis] += belief.push_m2_s3 * step_s**2 / 2
        covariance[VELOCITY + axis, VELOCITY + axis] += belief.push_m2_s3 * step_s
    for axis in range(2):
        covariance[WANDER + axis, WANDER + axis] += belief.wander_rad2_s * step_s
        belief.mean[SEEING + axis] *= seeing_kept
        for j in range(STATES):
            covariance[SEEING + axis, j] *= seeing_kept
            covariance[j, SEEING + axis] *= seeing_kept
        covariance[SEEING + axis, SEEING + axis] += belief.seeing_rad2 * (1 - seeing_kept**2)
    belief.score *= max(0.5, 1 - step_s / _MEMORY_S)


@vector_kernel
def _correct(belief: Belief, about: Array, partial: Array, residual: float, variance: float, gain: Array) -> float:
    """One scalar Kalman update. Returns the innovation's square, in its own variances."""
    mean, covariance = belief.mean, belief.covariance
    states = len(gain)  # Were it a constant, the loops would be unrolled instead of vectorised.
    for i in range(states):
        gain[i] = 0.0
    for j in range(states):
        slope = partial[j]
        if slope != 0.0:
            residual -= slope * (mean[j] - about[j])
            for i in range(states):
                gain[i] += covariance[j, i] * slope
    spread = 0.0
    for i in range(states):
        spread += partial[i] * gain[i]
    weight = 1 / math.sqrt(variance + max(spread, 0.0))
    for i in range(states):
        gain[i] *= weight
        mean[i] += gain[i] * residual * weight
    for i in range(states):
        share = gain[i]
        for j in range(states):
            covariance[i, j] -= share * gain[j]
    surprise = (residual * weight) ** 2
    belief.score += math.log(weight) - surprise / 2
    return surprise


@kernel
def absorb(bank: Beliefs, ahead: Forecast, residuals: Vector, variances: Vector) -> float:
    """Learn from the residuals of the blend's forecast; those of infinite variance are passed over.

    Returns how many variances away the sample was, for the hypothesis that it surprised least.
    """
    about, gain, least = bank[0].mean, np.empty(STATES), math.inf
    kept = math.exp(-abs(ahead.elapsed_s) / SEEING_S)  # Less than 1 only for a late sample.
    for axis in range(2):
        ahead.partials[axis, SEEING + axis] = kept
    for i in range(1, len(bank)):
        belief, surprise = bank[i], 0.0
        for channel in range(3):
            residual, variance = residuals[channel], variances[channel]
            if channel != RANGE:
                residual -= kept * about[SEEING + channel]
                variance += belief.seeing_rad2 * (1 - kept**2) + belief.wander_rad2_s * abs(ahead.elapsed_s)
            if variance < math.inf:
                surprise += _correct(belief, about, ahead.partials[channel], residual, variance, gain)
        least = min(least, surprise)
    blend(bank)
    return least


@vector_kernel
def blend(bank: Beliefs) -> None:
    """Make the first belief the mean and covariance of the mixture."""
    best = -math.inf
    for i in range(1, len(bank)):
        best = max(best, bank[i].score + _LOG_ODDS[i - 1])
    weights, total = np.zeros(len(bank)), 0.0
    for i in range(1, len(bank)):
        bank[i].score = max(bank[i].score - best, _WORST_SCORE)
        weights[i] = math.exp(bank[i].score + _LOG_ODDS[i - 1])
        total += weights[i]

    mixed = bank[0]
    mixed.seeing_rad2 = mixed.wander_rad2_s = mixed.push_m2_s3 = 0.0
    for j in range(STATES):
        mixed.mean[j] = 0.0
        for k in range(STATES):
            mixed.covariance[j, k] = 0.0
    for i in range(1, len(bank)):
        weights[i] /= total
        for j in range(STATES):
            mixed.mean[j] += weights[i] * bank[i].mean[j]
    for i in range(1, len(bank)):
        belief, weight = bank[i], weights[i]
        if weight < 1e-6:
            continue
        mixed.seeing_rad2 += weight * belief.seeing_rad2
        mixed.wander_rad2_s += weight * belief.wander_rad2_s
        mixed.push_m2_s3 += weight * belief.push_m2_s3
        for j in range(STATES):
            apart = belief.mean[j] - mixed.mean[j]
            for k in range(STATES):
                mixed.covariance[j, k] += weight * (belief.covariance[j, k] + apart * (belief.mean[k] - mixed.mean[k]))

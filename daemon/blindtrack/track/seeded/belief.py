"""The states of the seeded fit, and what they predict.

A belief is a mean and a covariance at one time. Its orbit states are the difference from the ephemeris, which is first
moved `shift_s` along its track so that the difference stays small. Angles on the sky are (across, up): towards greater
azimuth and greater elevation.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.jit import kernel, pinned, vector_kernel
from blindtrack.orbit.ephemeris import Ephemeris, state_inertial
from blindtrack.sky.sight import sight
from blindtrack.sky.site import Site, from_enu, nudged, shortest_turn_rad, site_inertial, sky_axes_enu
from blindtrack.track.observation import RATE_STEP_S
from blindtrack.track.seeded.transition import transition
from blindtrack.units import Array
from blindtrack.vector import Vector, add, add_scaled, cross, norm, scale, subtract

POSITION = 0  # 3, inertial, m
VELOCITY = 3  # 3, inertial, m/s
POINTING = 6  # 6, rad: azimuth index, collimation, two tilts, elevation index, sag
WANDER = 12  # 2, rad: a random walk of the mount, which the setpoint follows
SEEING = 14  # 2, rad: noise that lasts about `SEEING_S`, which it does not
RANGE_BIAS = 16  # 1, m
STATES = 17

ACROSS, UP, RANGE = 0, 1, 2
SEEING_S = 0.6

BELIEF = np.dtype(
    [
        ("tai_s", float),
        ("shift_s", float),
        ("mean", float, STATES),
        ("covariance", float, (STATES, STATES)),
        ("seeing_rad2", float),
        ("wander_rad2_s", float),
        ("push_m2_s3", float),  # White noise of acceleration: forces that the ephemeris lacks.
        ("score", float),  # Log likelihood.
    ]
)
Belief = Any  # One record of `BELIEF`.
Beliefs = NDArray[np.void]


class Forecast(NamedTuple):
    """A belief carried to some time. The direction is the orbit's alone; `offset_rad` is the mount's part."""

    position_m: Vector
    velocity_m_s: Vector
    az_rad: float
    el_rad: float
    range_m: float
    offset_rad: tuple[float, float]
    elapsed_s: float
    partials: Array  # Of across, up and range, by the belief's states.


@kernel
def _mount_offset_rad(mean: Array, az_rad: float, el_rad: float, partials: Array) -> tuple[float, float]:
    sin_az, cos_az, sin_el, cos_el = math.sin(az_rad), math.cos(az_rad), math.sin(el_rad), math.cos(el_rad)
    across = cos_el, 1.0, sin_el * sin_az, -sin_el * cos_az, 0.0, 0.0, 1.0, 0.0
    up = 0.0, 0.0, cos_az, sin_az, 1.0, cos_el, 0.0, 1.0
    across_rad = up_rad = 0.0
    for term in range(SEEING - POINTING):
        partials[ACROSS, POINTING + term], partials[UP, POINTING + term] = across[term], up[term]
        across_rad += across[term] * mean[POINTING + term]
        up_rad += up[term] * mean[POINTING + term]
    return across_rad, up_rad


@kernel
def _carried(matrix: Array, row: int, mean: Array) -> Vector:
    total = (0.0, 0.0, 0.0)
    for j in range(6):
        total = add_scaled(total, (matrix[row, j], matrix[row + 1, j], matrix[row + 2, j]), mean[j])
    return total


@kernel
def transition_to(ephemeris: Ephemeris, belief: Belief, tai_s: float) -> Array:
    position_m, velocity_m_s = state_inertial(ephemeris, belief.tai_s, belief.shift_s)
    return transition(position_m, velocity_m_s, tai_s - belief.tai_s)


@kernel
def forecast(site: Site, ephemeris: Ephemeris, belief: Belief, tai_s: float) -> Forecast:
    matrix = transition_to(ephemeris, belief, tai_s)
    position_m, velocity_m_s = state_inertial(ephemeris, tai_s, belief.shift_s)
    position_m = add(position_m, _carried(matrix, POSITION, belief.mean))
    velocity_m_s = add(velocity_m_s, _carried(matrix, VELOCITY, belief.mean))
    az_rad, el_rad, range_m = sight(site, tai_s, position_m, velocity_m_s)

    partials = np.zeros((3, STATES))
    axes, sky_axes = site_inertial(site, tai_s)[2], sky_axes_enu(az_rad, el_rad)
    for channel in range(3):
        x, y, z = scale(from_enu(axes, sky_axes[channel]), 1.0 if channel == RANGE else 1 / range_m)
        for j in range(6):
            partials[channel, j] = x * matrix[0, j] + y * matrix[1, j] + z * matrix[2, j]
    partials[RANGE, RANGE_BIAS] = 1.0
    offset_rad = _mount_offset_rad(belief.mean, az_rad, el_rad, partials)
    range_m += belief.mean[RANGE_BIAS]
    return Forecast(position_m, velocity_m_s, az_rad, el_rad, range_m, offset_rad, tai_s - belief.tai_s, partials)


@vector_kernel
def covariance_of(belief: Belief, ahead: Forecast, first: int, second: int) -> float:
    """Between two of across, up and range, with the noise that the states gather on the way."""
    total = 0.0
    for i in range(STATES):
        if ahead.partials[first, i] != 0.0:
            row = 0.0
            for j in range(STATES):
                row += belief.covariance[i, j] * ahead.partials[second, j]
            total += ahead.partials[first, i] * row
    if first != second:
        return total
    pushed_m2: float = belief.push_m2_s3 * abs(ahead.elapsed_s) ** 3 / 3
    wandered_rad2: float = belief.wander_rad2_s * abs(ahead.elapsed_s)
    return max(total, 0.0) + (pushed_m2 if first == RANGE else pushed_m2 / ahead.range_m**2 + wandered_rad2)


@kernel
def star_rate_rad_s(site: Site, tai_s: float, ahead: Forecast) -> float:
    """How fast the stars slide past the target."""
    site_m, site_m_s, _ = site_inertial(site, tai_s)
    return norm(cross(subtract(ahead.position_m, site_m), subtract(ahead.velocity_m_s, site_m_s))) / ahead.range_m**2


@pinned
@kernel
def aim_of(site: Site, ephemeris: Ephemeris, beliefs: Beliefs, tai_s: float) -> tuple[float, ...]:
    """The fields of an `Aim`, from the first of `beliefs`."""
    belief = beliefs[0]
    ahead = forecast(site, ephemeris, belief, tai_s)
    variance_rad2 = covariance_of(belief, ahead, ACROSS, ACROSS) + covariance_of(belief, ahead, UP, UP)
    az_rad, el_rad = nudged(ahead.az_rad, ahead.el_rad, ahead.offset_rad)
    moved_m = add_scaled(ahead.position_m, ahead.velocity_m_s, RATE_STEP_S)
    later = sight(site, tai_s + RATE_STEP_S, moved_m, ahead.velocity_m_s)
    later_offset_rad = _mount_offset_rad(belief.mean, later.az_rad, later.el_rad, ahead.partials)
    later_az_rad, later_el_rad = nudged(later.az_rad, later.el_rad, later_offset_rad)
    az_rate_rad_s = shortest_turn_rad(later_az_rad - az_rad) / RATE_STEP_S
    el_rate_rad_s = (later_el_rad - el_rad) / RATE_STEP_S
    range_sigma_m = math.sqrt(covariance_of(belief, ahead, RANGE, RANGE))
    return az_rad, el_rad, az_rate_rad_s, el_rate_rad_s, ahead.range_m, math.sqrt(variance_rad2), range_sigma_m

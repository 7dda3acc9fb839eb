"""One axis: following a goal within its limits of travel, rate and acceleration.

An axis's rate is its mean over the last step, which is what a servo sees between two setpoints. Every step leaves room
to stop, so no later goal can force the axis past a limit.
"""

import math
from typing import NamedTuple

from blindtrack.jit import kernel

_CLOSING_SHARE = 0.8  # Of the acceleration. The rest is left for the goal's own.


class AxisLimits(NamedTuple):
    min_rad: float  # Infinite for an axis that turns freely.
    max_rad: float
    rate_rad_s: float
    accel_rad_s2: float


@kernel
def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def stoppable_rate_rad_s(distance_rad: float, accel_rad_s2: float, step_s: float) -> float:
    """The fastest step after which the axis can still stop within `distance_rad` of where it is now."""
    if distance_rad <= accel_rad_s2 * step_s**2 / 2:
        return max(distance_rad, 0.0) / step_s
    return math.sqrt(2 * accel_rad_s2 * distance_rad) - accel_rad_s2 * step_s / 2


@kernel
def closing_speed_rad_s(limits: AxisLimits, rate_rad_s: float, last_step_s: float) -> float:
    """The speed at the end of the last step, had the axis been braking through it."""
    return max(abs(rate_rad_s) - limits.accel_rad_s2 * last_step_s / 2, 0.0)


@kernel
def braked_rad(limits: AxisLimits, rate_rad_s: float, last_step_s: float, braking_s: float) -> float:
    """How far the axis goes in `braking_s` of full braking."""
    speed_rad_s = closing_speed_rad_s(limits, rate_rad_s, last_step_s)
    moving_s = min(braking_s, speed_rad_s / limits.accel_rad_s2)
    return math.copysign(moving_s * (speed_rad_s - limits.accel_rad_s2 * moving_s / 2), rate_rad_s)


@kernel
def following_rate_rad_s(
    limits: AxisLimits,
    angle_rad: float,
    rate_rad_s: float,
    last_step_s: float,
    goal_rad: float,
    goal_rate_rad_s: float,
    step_s: float,
) -> float:
    """The rate for the next step. It lands exactly on the goal whenever the limits allow."""
    behind_rad = goal_rad - goal_rate_rad_s * step_s - angle_rad
    closing_rad_s = stoppable_rate_rad_s(abs(behind_rad), _CLOSING_SHARE * limits.accel_rad_s2, step_s)
    wanted_rad_s = goal_rate_rad_s + math.copysign(closing_rad_s, behind_rad)
    change_rad_s = limits.accel_rad_s2 * (step_s + last_step_s) / 2
    wanted_rad_s = clamp(wanted_rad_s, rate_rad_s - change_rad_s, rate_rad_s + change_rad_s)
    return clamp(
        wanted_rad_s,
        -min(limits.rate_rad_s, stoppable_rate_rad_s(angle_rad - limits.min_rad, limits.accel_rad_s2, step_s)),
        min(limits.rate_rad_s, stoppable_rate_rad_s(limits.max_rad - angle_rad, limits.accel_rad_s2, step_s)),
    )

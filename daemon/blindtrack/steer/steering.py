"""From where the target is to where the mount goes next."""

import math

from blindtrack.jit import kernel, pinned
from blindtrack.sky.site import shortest_turn_rad
from blindtrack.steer.axis import AxisLimits, braked_rad, clamp, following_rate_rad_s, stoppable_rate_rad_s
from blindtrack.steer.interlock import clearance_rad, stays_clear, way_out
from blindtrack.steer.limits import Direction, Limits, Motion

Goal = tuple[float, float, float, float]  # Axis angles in radians, and their rates. NaN asks for rest.
REST = (math.nan, math.nan, math.nan, math.nan)

FREE, RATE, ELEVATION, AZIMUTH, SUN, ZENITH, HORIZON = range(7)
REASONS = (None, "rate", "elevation", "azimuth", "sun", "zenith", "horizon")

_TURN_RAD = 2 * math.pi
_ON_GOAL_RAD = 1e-9
_GOAL_BERTH_RAD = math.radians(0.3)
_WAY_BERTH_RAD = math.radians(0.1)
_TRIAL_STEPS = 100


@kernel
def nearest_turn_rad(limits: AxisLimits, az_rad: float, near_rad: float) -> float:
    """The axis angle for an azimuth: inside the limits if any is, and nearest to `near_rad`."""
    best_rad, best_cost = az_rad, math.inf
    for turns in range(-1, 2):
        angle_rad = near_rad + shortest_turn_rad(az_rad - near_rad) + turns * _TURN_RAD
        outside_rad = abs(angle_rad - clamp(angle_rad, limits.min_rad, limits.max_rad))
        cost = abs(angle_rad - near_rad) + 1e9 * outside_rad
        if cost < best_cost:
            best_rad, best_cost = angle_rad, cost
    return best_rad


@kernel
def _within_travel(limits: Limits, goal: Goal) -> tuple[Goal, int]:
    az_rad, el_rad, az_rate_rad_s, el_rate_rad_s = goal
    reason = FREE
    if not limits.az.min_rad <= az_rad <= limits.az.max_rad:
        az_rad, az_rate_rad_s, reason = clamp(az_rad, limits.az.min_rad, limits.az.max_rad), 0.0, AZIMUTH
    if not limits.el.min_rad <= el_rad <= limits.el.max_rad:
        el_rad, el_rate_rad_s, reason = clamp(el_rad, limits.el.min_rad, limits.el.max_rad), 0.0, ELEVATION
    az_rate_rad_s = clamp(az_rate_rad_s, -limits.az.rate_rad_s, limits.az.rate_rad_s)
    return (az_rad, el_rad, az_rate_rad_s, clamp(el_rate_rad_s, -limits.el.rate_rad_s, limits.el.rate_rad_s)), reason


@kernel
def _moved(limits: Limits, now: Motion, az_rate_rad_s: float, el_rate_rad_s: float, step_s: float) -> Motion:
    az_rad = clamp(now.az_rad + az_rate_rad_s * step_s, limits.az.min_rad, limits.az.max_rad)  # Against rounding.
    el_rad = clamp(now.el_rad + el_rate_rad_s * step_s, limits.el.min_rad, limits.el.max_rad)
    return Motion(az_rad, el_rad, az_rate_rad_s, el_rate_rad_s, step_s)


@kernel
def _braking(limits: Limits, now: Motion, step_s: float) -> Motion:
    az_rate_rad_s = braked_rad(limits.az, now.az_rate_rad_s, now.step_s, step_s) / step_s
    return _moved(
        limits, now, az_rate_rad_s, braked_rad(limits.el, now.el_rate_rad_s, now.step_s, step_s) / step_s, step_s
    )


@kernel
def _following(limits: Limits, now: Motion, goal: Goal, step_s: float) -> Motion:
    az_rate_rad_s = following_rate_rad_s(limits.az, now.az_rad, now.az_rate_rad_s, now.step_s, goal[0], goal[2], step_s)
    el_rate_rad_s = following_rate_rad_s(limits.el, now.el_rad, now.el_rate_rad_s, now.step_s, goal[1], goal[3], step_s)
    return _moved(limits, now, az_rate_rad_s, el_rate_rad_s, step_s)


@kernel
def can_be_followed(limits: Limits, sun: Direction, goal: Direction) -> bool:
    return clearance_rad(limits, sun, goal[0], goal[1]) >= _GOAL_BERTH_RAD


@kernel
def way_is_open(limits: Limits, sun: Direction, now: Motion, goal: Direction) -> bool:
    """Whether the mount could head straight for the goal without the interlock stopping it, found by trying."""
    if limits.sun_keepout_rad == 0.0:
        return True
    berth_rad = min(_WAY_BERTH_RAD, clearance_rad(limits, sun, now.az_rad, now.el_rad) / 2)
    az, el, _ = wary = Limits(limits.az, limits.el, limits.sun_keepout_rad + max(berth_rad, 0.0))
    slew_s = max(abs(goal[0] - now.az_rad) / az.rate_rad_s, abs(goal[1] - now.el_rad) / el.rate_rad_s)
    step_s = (slew_s + max(az.rate_rad_s / az.accel_rad_s2, el.rate_rad_s / el.accel_rad_s2)) / _TRIAL_STEPS
    for _ in range(4 * _TRIAL_STEPS):
        az_reach_rad = abs(goal[0] - now.az_rad) + now.az_rate_rad_s**2 / az.accel_rad_s2
        el_reach_rad = abs(goal[1] - now.el_rad) + now.el_rate_rad_s**2 / el.accel_rad_s2
        if az_reach_rad + el_reach_rad < clearance_rad(wary, sun, now.az_rad, now.el_rad):
            return True
        now = _following(limits, now, (goal[0], goal[1], 0.0, 0.0), step_s)
        if not stays_clear(wary, sun, now):
            break
    return False


@pinned
@kernel
def steer(
    limits: Limits, sun: Direction, now: Motion, goal: Goal, step_s: float, look_ahead: bool
) -> tuple[tuple[float, ...], int]:
    """The fields of the next `Motion`, and the index in `REASONS` of what keeps it off the goal.

    With `look_ahead` it brakes as soon as the Sun is in the way, and not only when the interlock demands it.
    """
    braking = _braking(limits, now, step_s)
    if clearance_rad(limits, sun, now.az_rad, now.el_rad) < 0.0:
        az_rad, el_rad = way_out(limits, sun, now.az_rad, now.el_rad)
        return _following(limits, now, (az_rad, el_rad, 0.0, 0.0), step_s)[:], SUN
    if not math.isfinite(goal[0] + goal[1] + goal[2] + goal[3]):
        return braking[:], FREE
    goal, reason = _within_travel(limits, goal)
    if look_ahead and not (can_be_followed(limits, sun, goal[:2]) and way_is_open(limits, sun, now, goal[:2])):
        return braking[:], SUN
    motion = _following(limits, now, goal, step_s)
    if not stays_clear(limits, sun, motion):
        return braking[:], SUN
    if reason == FREE and abs(motion.az_rad - goal[0]) + abs(motion.el_rad - goal[1]) > _ON_GOAL_RAD:
        reason = RATE
    return motion[:], reason


def already_on(limits: Limits, sun: Direction, goal: Goal) -> Motion:
    """A mount that is moving with the goal, or is at the nearest allowed direction if the goal is not allowed."""
    (az_rad, el_rad, az_rate_rad_s, el_rate_rad_s), _ = _within_travel(limits, goal)
    motion = Motion(
        az_rad, el_rad, _stoppable(limits.az, az_rad, az_rate_rad_s), _stoppable(limits.el, el_rad, el_rate_rad_s)
    )
    if stays_clear(limits, sun, motion):
        return motion
    for _ in range(100):
        if clearance_rad(limits, sun, az_rad, el_rad) < 0.0:
            az_rad, el_rad = way_out(limits, sun, az_rad, el_rad)
    return Motion(az_rad, el_rad)


def _stoppable(limits: AxisLimits, angle_rad: float, rate_rad_s: float) -> float:
    room_rad = limits.max_rad - angle_rad if rate_rad_s > 0 else angle_rad - limits.min_rad
    return math.copysign(min(abs(rate_rad_s), stoppable_rate_rad_s(room_rad, limits.accel_rad_s2, 1e-9)), rate_rad_s)

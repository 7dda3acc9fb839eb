"""The Sun interlock: the last check on every step, which trusts nothing that chose the step.

A step is allowed only if the mount could brake from it and stay clear of the Sun. Braking is then always allowed.
"""

import math

from blindtrack.jit import kernel
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.site import shortest_turn_rad
from blindtrack.steer.axis import braked_rad, clamp, closing_speed_rad_s
from blindtrack.steer.limits import Direction, Limits, Motion

SUN_MARGIN_RAD = math.radians(0.1)  # For the error of the Sun's place, and for what passes between two checks.
SUN_RATE_RAD_S = math.radians(0.0042)
_FINEST_CHECK_RAD = math.radians(0.02)
_ESCAPE_RAD = math.radians(0.2)


@kernel
def clearance_rad(limits: Limits, sun: Direction, az_rad: float, el_rad: float) -> float:
    """How far a direction is outside the keep-out and its margin."""
    if limits.sun_keepout_rad == 0.0:
        return math.inf
    return separation_rad(az_rad, el_rad, sun[0], sun[1]) - limits.sun_keepout_rad - SUN_MARGIN_RAD


@kernel
def stays_clear(limits: Limits, sun: Direction, motion: Motion) -> bool:
    """Whether the step that ends in `motion`, and full braking after it, keep out of the Sun."""
    az_rad, el_rad, az_rate_rad_s, el_rate_rad_s, step_s = motion
    stopped_s = max(
        closing_speed_rad_s(limits.az, az_rate_rad_s, step_s) / limits.az.accel_rad_s2,
        closing_speed_rad_s(limits.el, el_rate_rad_s, step_s) / limits.el.accel_rad_s2,
    )
    fastest_rad_s = math.hypot(az_rate_rad_s, el_rate_rad_s) + SUN_RATE_RAD_S
    time_s = -step_s
    while True:
        if time_s < 0.0:
            az_moved_rad, el_moved_rad = az_rate_rad_s * time_s, el_rate_rad_s * time_s
        else:
            az_moved_rad = braked_rad(limits.az, az_rate_rad_s, step_s, time_s)
            el_moved_rad = braked_rad(limits.el, el_rate_rad_s, step_s, time_s)
        clear_rad = clearance_rad(limits, sun, az_rad + az_moved_rad, el_rad + el_moved_rad)
        clear_rad -= SUN_RATE_RAD_S * max(time_s, 0.0)
        if not clear_rad >= 0.0:
            return False
        if time_s >= stopped_s:
            return True
        time_s = min(time_s + max(clear_rad, _FINEST_CHECK_RAD) / fastest_rad_s, stopped_s)


@kernel
def way_out(limits: Limits, sun: Direction, az_rad: float, el_rad: float) -> Direction:
    """Straight away from the Sun; along a limit if one is in the way. Neither axis ever moves towards the Sun."""
    needed_rad = _ESCAPE_RAD - clearance_rad(limits, sun, az_rad, el_rad)
    apart_rad = shortest_turn_rad(az_rad - sun[0])
    across = math.cos(sun[1]) * math.sin(apart_rad)
    up = math.sin(el_rad) * math.cos(sun[1]) * math.cos(apart_rad) - math.cos(el_rad) * math.sin(sun[1])
    bearing_rad = math.atan2(up, across)
    turn_rad = min(needed_rad / max(math.cos(el_rad), 1e-6), math.pi - abs(apart_rad))
    out_az_rad, out_el_rad = az_rad + turn_rad * math.cos(bearing_rad), el_rad + needed_rad * math.sin(bearing_rad)
    az_blocked = not limits.az.min_rad <= out_az_rad <= limits.az.max_rad
    if not limits.el.min_rad <= out_el_rad <= limits.el.max_rad:
        out_az_rad = az_rad + math.copysign(turn_rad, apart_rad)
    if az_blocked:
        out_el_rad = el_rad + math.copysign(needed_rad, up)
    return clamp(out_az_rad, limits.az.min_rad, limits.az.max_rad), clamp(
        out_el_rad, limits.el.min_rad, limits.el.max_rad
    )

"""When something about a target peaks, and when it crosses a level."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris, state_inertial
from blindtrack.sky.shadow import sun_over_limb_rad
from blindtrack.sky.sight import Sight, separation_rad, sight
from blindtrack.sky.site import Site, site_inertial, to_enu
from blindtrack.units import EARTH_SPIN_RAD_S, Array
from blindtrack.vector import add_scaled, subtract

_STEPS_PER_SEGMENT = 8  # An outline's segment is under half an orbit, so two steps hold at most one peak or trough.
_FEWEST_STEPS = 5
_HOPELESS_RAD = 0.35  # From this far below the horizon, or the Earth's edge, nothing gets above it in half a step.
_FLAT = 1e-3  # A peak is a parabola where it is within this share of its value.
_NUDGE_S = 0.01
_TOLERANCE_S = 1e-4  # The azimuth rate of a pass that misses the zenith by 10 m peaks for a millisecond.
_GOLDEN = (3 - math.sqrt(5)) / 2


class Scene(NamedTuple):
    site: Site
    target: Ephemeris
    sun: Ephemeris


class Quantity(IntEnum):
    """In radians, metres and seconds. A kernel that took a function instead could not be cached."""

    ELEVATION = 0
    RANGE = 1
    SUN_ANGLE = 2
    SUN_OVER_LIMB = 3
    AZ_SPEED = 4
    EL_RATE = 5


@kernel
def sight_of(site: Site, body: Ephemeris, tai_s: float) -> Sight:
    position_m, velocity_m_s = state_inertial(body, tai_s, 0.0)
    return sight(site, tai_s, position_m, velocity_m_s)


@kernel
def _measure(scene: Scene, quantity: Quantity, tai_s: float) -> float:
    position_m, velocity_m_s = state_inertial(scene.target, tai_s, 0.0)
    if quantity == Quantity.SUN_OVER_LIMB:
        return sun_over_limb_rad(state_inertial(scene.sun, tai_s, 0.0)[0], position_m)
    if quantity == Quantity.AZ_SPEED or quantity == Quantity.EL_RATE:
        site_m, _, axes = site_inertial(scene.site, tai_s)
        east, north, up = to_enu(axes, subtract(position_m, site_m))
        over_ground_m_s = add_scaled(velocity_m_s, (position_m[1], -position_m[0], 0.0), EARTH_SPIN_RAD_S)
        eastwards, northwards, upwards = to_enu(axes, over_ground_m_s)
        level_m2 = max(east * east + north * north, 1e-6)
        if quantity == Quantity.AZ_SPEED:
            return abs(north * eastwards - east * northwards) / level_m2
        climb = upwards * level_m2 - up * (east * eastwards + north * northwards)
        return climb / (math.sqrt(level_m2) * (level_m2 + up * up))
    seen = sight(scene.site, tai_s, position_m, velocity_m_s)
    if quantity == Quantity.SUN_ANGLE:
        sun = sight_of(scene.site, scene.sun, tai_s)
        return separation_rad(seen.az_rad, seen.el_rad, sun.az_rad, sun.el_rad)
    return seen.el_rad if quantity == Quantity.ELEVATION else seen.range_m


@kernel
def extreme(
    scene: Scene, quantity: Quantity, sign: float, start_tai_s: float, stop_tai_s: float
) -> tuple[float, float]:
    """The time and value of the greatest (sign 1) or least (sign −1) in a span."""
    tai_s, values = _scan(scene, quantity, start_tai_s, stop_tai_s)
    best_tai_s, best = start_tai_s, values[0]
    for i in range(len(values)):
        if _stands_out(values, i, sign):
            peak_tai_s, peak = _refine(scene, quantity, sign, tai_s, values, i)
            if sign * peak > sign * best:
                best_tai_s, best = peak_tai_s, peak
    return best_tai_s, best


@kernel
def spans_above(scene: Scene, quantity: Quantity, level: float, start_tai_s: float, stop_tai_s: float) -> Array:
    """Of an angle: the start and the end of each, in turn. One that lies between two samples is found by its peak."""
    tai_s, values = _scan(scene, quantity, start_tai_s, stop_tai_s)
    last = len(values) - 1
    edges_tai_s = np.empty(2 * last + 4)
    edges_tai_s[0] = start_tai_s
    count = 1 if values[0] >= level else 0
    for i in range(last + 1):
        above = values[i] >= level
        sign = -1.0 if above else 1.0
        if values[i] > min(level, 0.0) - _HOPELESS_RAD and _stands_out(values, i, sign):
            peak_tai_s, peak = _refine(scene, quantity, sign, tai_s, values, i)
            if (peak >= level) != above:
                edges_tai_s[count] = _crossing_tai_s(scene, quantity, level, tai_s[max(i - 1, 0)], peak_tai_s)
                edges_tai_s[count + 1] = _crossing_tai_s(scene, quantity, level, peak_tai_s, tai_s[min(i + 1, last)])
                count += 2
        if i < last and (values[i + 1] >= level) != above:
            edges_tai_s[count] = _crossing_tai_s(scene, quantity, level, tai_s[i], tai_s[i + 1])
            count += 1
    edges_tai_s[count] = stop_tai_s
    return edges_tai_s[: count + count % 2]


@kernel
def _scan(scene: Scene, quantity: Quantity, start_tai_s: float, stop_tai_s: float) -> tuple[Array, Array]:
    steps = max(_FEWEST_STEPS, math.ceil((stop_tai_s - start_tai_s) * _STEPS_PER_SEGMENT / scene.target.segment_s))
    tai_s, values = np.empty(steps + 1), np.empty(steps + 1)
    for i in range(steps + 1):
        tai_s[i] = start_tai_s + (stop_tai_s - start_tai_s) * (i / steps)
        values[i] = _measure(scene, quantity, tai_s[i])
    return tai_s, values


@kernel
def _stands_out(values: Array, i: int, sign: float) -> bool:
    if i > 0 and sign * values[i] <= sign * values[i - 1]:
        return False
    return i == len(values) - 1 or sign * values[i] >= sign * values[i + 1]


@kernel
def _refine(scene: Scene, quantity: Quantity, sign: float, tai_s: Array, values: Array, i: int) -> tuple[float, float]:
    """A golden-section search between a sample's neighbours, finished with a parabola."""
    before, after = max(i - 1, 0), min(i + 1, len(tai_s) - 1)
    early_tai_s, best_tai_s, late_tai_s = tai_s[before], tai_s[i], tai_s[after]
    early, best, late = sign * values[before], sign * values[i], sign * values[after]
    if before + 1 == after:
        best_tai_s += min(_NUDGE_S, (late_tai_s - early_tai_s) / 2) * (1.0 if i == before else -1.0)
        best = sign * _measure(scene, quantity, best_tai_s)
        if best <= sign * values[i]:
            return tai_s[i], values[i]
    flat = _FLAT**2 if quantity == Quantity.ELEVATION else _FLAT * abs(best)  # The time of culmination matters too.
    while late_tai_s - early_tai_s > _TOLERANCE_S and best - min(early, late) > flat:
        far_tai_s = late_tai_s if late_tai_s - best_tai_s > best_tai_s - early_tai_s else early_tai_s
        other_tai_s = best_tai_s + _GOLDEN * (far_tai_s - best_tai_s)
        other = sign * _measure(scene, quantity, other_tai_s)
        if other > best:
            best_tai_s, best, other_tai_s, other = other_tai_s, other, best_tai_s, best
        if other_tai_s > best_tai_s:
            late_tai_s, late = other_tai_s, other
        else:
            early_tai_s, early = other_tai_s, other
    before_s, after_s = best_tai_s - early_tai_s, late_tai_s - best_tai_s
    later, earlier = after_s * (best - early), before_s * (best - late)
    if later + earlier > 0.0:
        vertex_tai_s = best_tai_s + (after_s * later - before_s * earlier) / (2 * (later + earlier))
        vertex = sign * _measure(scene, quantity, vertex_tai_s)
        if vertex > best:
            return vertex_tai_s, sign * vertex
    return best_tai_s, sign * best


@kernel
def _crossing_tai_s(scene: Scene, quantity: Quantity, level: float, old_tai_s: float, new_tai_s: float) -> float:
    """The time next to the crossing at which the quantity is above, by the Illinois method of false position."""
    old, new = _measure(scene, quantity, old_tai_s) - level, _measure(scene, quantity, new_tai_s) - level
    while abs(old_tai_s - new_tai_s) > _TOLERANCE_S:
        margin = _TOLERANCE_S / 2 / abs(old_tai_s - new_tai_s)
        tai_s = new_tai_s + (old_tai_s - new_tai_s) * min(max(margin, new / (new - old)), 1 - margin)
        value = _measure(scene, quantity, tai_s) - level
        if (value >= 0.0) == (new >= 0.0):
            old /= 2
        else:
            old_tai_s, old = new_tai_s, new
        new_tai_s, new = tai_s, value
    return new_tai_s if new >= 0.0 else old_tai_s

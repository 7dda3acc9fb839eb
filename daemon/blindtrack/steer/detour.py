"""The way round the Sun, and places to rest away from it. The interlock checks every step of whatever this chooses."""

import heapq
import math
from collections.abc import Iterator
from itertools import product

from blindtrack.steer.interlock import clearance_rad, way_out
from blindtrack.steer.limits import Direction, Limits, Motion
from blindtrack.steer.steering import nearest_turn_rad, way_is_open

_BERTH_RAD = math.radians(1.5)
_CORNER_WARNING_RAD = math.radians(3)


def waypoint(limits: Limits, sun: Direction, now: Motion, goal: Direction) -> Direction | None:
    """The first stop on the quickest open way to the goal, by A* over a few points round the keep-out."""
    goals = [goal] if math.isfinite(limits.az.min_rad) else [(goal[0] + math.tau * n, goal[1]) for n in (-1, 0, 1)]
    stops = {*goals, *_stops(limits, sun, now.az_rad, [az_rad for az_rad, _ in goals])}
    to_go_s = {stop: min(_slew_s(limits, stop, end) for end in goals) for stop in stops}
    pause_s = limits.az.rate_rad_s / limits.az.accel_rad_s2
    legs: list[tuple[float, float, Direction, Motion, Direction]] = []  # Trying a leg is slow, so it waits its turn.

    def set_out(start: Motion, spent_s: float, first: Direction | None) -> None:
        for stop in stops:
            arrival_s = spent_s + _slew_s(limits, start[:2], stop) + pause_s
            heapq.heappush(legs, (arrival_s + to_go_s[stop], arrival_s, stop, start, first or stop))

    set_out(now, 0.0, None)
    while legs:
        _, spent_s, stop, start, first = heapq.heappop(legs)
        if stop in stops and way_is_open(limits, sun, start, stop):
            if stop in goals:
                return first
            stops.remove(stop)
            set_out(Motion(*stop), spent_s, first)
    return None


def _slew_s(limits: Limits, start: Direction, end: Direction) -> float:
    return max(abs(end[0] - start[0]) / limits.az.rate_rad_s, abs(end[1] - start[1]) / limits.el.rate_rad_s)


def _stops(limits: Limits, sun: Direction, start_az_rad: float, goals_az_rad: list[float]) -> Iterator[Direction]:
    """Above and below the keep-out: at its sides, on each turn within reach, and at the two ends of the way."""
    radius_rad, azimuths_rad = limits.sun_keepout_rad + _BERTH_RAD, [start_az_rad, *goals_az_rad]
    if abs(sun[1]) + radius_rad < math.pi / 2:  # Or else it covers the zenith, and has no sides.
        half_width_rad = math.asin(math.sin(radius_rad) / math.cos(sun[1]))
        first = math.ceil((min(azimuths_rad) - half_width_rad - sun[0]) / math.tau)
        turns = range(first, math.floor((max(azimuths_rad) + half_width_rad - sun[0]) / math.tau) + 1)
        azimuths_rad += [sun[0] + turn * math.tau + side * half_width_rad for turn, side in product(turns, (-1, 1))]
    for az_rad, side in product(azimuths_rad, (-1, 1)):
        yield within_travel(limits, (az_rad, sun[1] + side * radius_rad))


def within_travel(limits: Limits, direction: Direction) -> Direction:
    az, el, _ = limits
    return min(max(direction[0], az.min_rad), az.max_rad), min(max(direction[1], el.min_rad), el.max_rad)


def refuge(limits: Limits, sun: Direction, place: Direction, berth_rad: float) -> Direction:
    """The nearest place that is `berth_rad` clear of the keep-out, or failing that one opposite the Sun."""
    place = within_travel(limits, place)
    if not limits.sun_keepout_rad:
        return place
    wider = limits._replace(sun_keepout_rad=limits.sun_keepout_rad + berth_rad)
    for _ in range(20):
        if clearance_rad(wider, sun, *place) >= 0:
            return place
        place = way_out(wider, sun, *place)
    return opposite_the_sun(limits, sun, place[0])


def is_being_cornered(limits: Limits, sun: Direction, place: Direction) -> bool:
    """Whether the keep-out is about to touch two limits at once, with the place between them."""
    az, el, keepout_rad = limits
    if not keepout_rad or math.isinf(az.min_rad):
        return False
    reach_rad = keepout_rad + _CORNER_WARNING_RAD
    for corner in product(az[:2], el[:2]):
        apart_rad = math.remainder(sun[0] - corner[0], math.tau)
        across_rad = math.asin(math.cos(sun[1]) * abs(math.sin(apart_rad))) if math.cos(apart_rad) > 0 else math.inf
        if across_rad < reach_rad and abs(sun[1] - corner[1]) < reach_rad and corner[1] < math.pi / 2 - 1e-6:
            inside_az = abs(place[0] - corner[0]) < abs(apart_rad) + _CORNER_WARNING_RAD
            if inside_az and abs(place[1] - corner[1]) < abs(sun[1] - corner[1]) + _CORNER_WARNING_RAD:
                return True
    return False


def opposite_the_sun(limits: Limits, sun: Direction, near_az_rad: float) -> Direction:
    az_rad = nearest_turn_rad(limits.az, sun[0] + math.pi, near_az_rad)
    return within_travel(limits, (az_rad, math.pi / 4 if sun[1] < math.pi / 4 else 0.0))

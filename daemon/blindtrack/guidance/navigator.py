"""Decides the goal of each step: the target itself, or what the route says to do instead, or a place to rest."""

import math

from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.steer.axis import braked_rad
from blindtrack.steer.detour import is_being_cornered, opposite_the_sun, refuge, waypoint, within_travel
from blindtrack.steer.limits import Direction, Motion
from blindtrack.steer.route import Route
from blindtrack.steer.steering import FREE, HORIZON, REST, ZENITH, Goal, can_be_followed, nearest_turn_rad
from blindtrack.track.observation import Aim

_WAITING_BERTH_RAD = math.radians(0.4)
_RESTING_BERTH_RAD = math.radians(2)
_RETHINK_S = 0.25


class Navigator:
    def __init__(self, settings: Settings) -> None:
        self._limits, self._horizon = settings.limits, settings.horizon
        self._turns_freely = math.isinf(settings.limits.az.min_rad)
        self._route: Route | None = None
        self._turn_rad = 0.0
        self._resting_place: Direction | None = None
        self._waypoint: tuple[float, Goal] = -math.inf, REST

    def start_afresh(self) -> None:
        """The mount is somewhere new."""
        self._route, self._resting_place, self._waypoint = None, None, (-math.inf, REST)

    def towards_target(
        self, tai_s: float, sun: Direction, now: Motion, tracking: Tracking, aim: Aim
    ) -> tuple[Goal, int]:
        """The goal in axis angles, and why it is not simply the aim."""
        az_rad, el_rad, az_rate_rad_s, el_rate_rad_s, _, _, _ = aim
        if self._horizon and el_rad < self._horizon.el_rad(az_rad) > self._limits.el.min_rad:
            return self.awaiting_target(tai_s, sun, now, tracking), HORIZON
        self._resting_place, reason = None, FREE
        if (route := tracking.plan.route) is None:
            return (nearest_turn_rad(self._limits.az, az_rad, now.az_rad), el_rad, az_rate_rad_s, el_rate_rad_s), FREE
        planned_rad, planned_rad_s, swinging = route.azimuth(tai_s + tracking.predictor.shift_s)
        if swinging:
            az_rad, az_rate_rad_s, reason = planned_rad, planned_rad_s, ZENITH
        near_rad = now.az_rad if self._turns_freely else planned_rad + self._turn_of(route, tai_s, now)
        return (near_rad + math.remainder(az_rad - near_rad, math.tau), el_rad, az_rate_rad_s, el_rate_rad_s), reason

    def awaiting_target(self, tai_s: float, sun: Direction, now: Motion, tracking: Tracking) -> Goal:
        """Where the target will rise, or come out from behind the Sun or the horizon mask."""
        route = tracking.plan.route
        if route is None or (place := route.emergence(tai_s + tracking.predictor.shift_s)) is None:
            return self.resting(sun, now, None)
        place = self._near(now, (place[0] + self._turn_of(route, tai_s, now), place[1]))
        return *refuge(self._limits, sun, place, _WAITING_BERTH_RAD), 0.0, 0.0

    def resting(self, sun: Direction, now: Motion, park: Direction | None) -> Goal:
        """At the park position, or wherever the mount comes to a stop; but never in the Sun's way."""
        az, el, _ = self._limits
        place = self._resting_place or (
            now.az_rad + braked_rad(az, now.az_rate_rad_s, now.step_s, math.inf),
            now.el_rad + braked_rad(el, now.el_rate_rad_s, now.step_s, math.inf),
        )
        place = self._near(now, park or place)
        if is_being_cornered(self._limits, sun, place):
            place = opposite_the_sun(self._limits, sun, place[0])
        self._resting_place = refuge(self._limits, sun, place, _RESTING_BERTH_RAD)
        return *self._resting_place, 0.0, 0.0

    def round_the_sun(self, tai_s: float, sun: Direction, now: Motion, tracking: Tracking | None, goal: Goal) -> Goal:
        """In place of a goal that is in the keep-out, or on the far side of it."""
        if abs(tai_s - self._waypoint[0]) >= _RETHINK_S:
            if not can_be_followed(self._limits, sun, within_travel(self._limits, goal[:2])):
                goal = self.awaiting_target(tai_s, sun, now, tracking) if tracking else self.resting(sun, now, None)
            stop = waypoint(self._limits, sun, now, within_travel(self._limits, goal[:2]))
            self._waypoint = tai_s, (*stop, 0.0, 0.0) if stop else REST
        return self._waypoint[1]

    def _turn_of(self, route: Route, tai_s: float, now: Motion) -> float:
        if route is not self._route:
            self._route, self._turn_rad = route, route.turn_rad(tai_s, now.az_rad)
        return self._turn_rad

    def _near(self, now: Motion, place: Direction) -> Direction:
        if self._turns_freely:
            return now.az_rad + math.remainder(place[0] - now.az_rad, math.tau), place[1]
        return place

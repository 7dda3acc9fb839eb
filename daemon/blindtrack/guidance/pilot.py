"""The mount's commanded motion, carried from one tick to the next."""

import math
from collections.abc import Callable

from blindtrack.guidance.navigator import Navigator
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.steer.detour import within_travel
from blindtrack.steer.interlock import clearance_rad, stays_clear
from blindtrack.steer.limits import Direction, Motion
from blindtrack.steer.steering import FREE, REST, SUN, Goal, already_on, steer
from blindtrack.track.observation import Aim

_LONGEST_STEP_S = 0.25
_LONGEST_GAP_S = 900.0
ON_SETPOINT_RAD = math.radians(0.5)
_FURTHEST_OUTSIDE_AZ_RAD = math.radians(5)  # Any further, and the encoders may be counting another turn.
_FURTHEST_OUTSIDE_EL_RAD = math.radians(25)  # Many mounts are stowed level.
_SUN_KEEPS_S = 0.25  # It moves by 0.001° in this time, well inside the interlock's margin.
_CRAWL_S = 1e3

# What to do: follow this aim; with none, wait for this pass; with neither, rest, at this place if one is given.
Orders = tuple[Aim | None, Tracking | None, Direction | None]


class Pilot:
    def __init__(self, settings: Settings) -> None:
        self._site, self._limits, self._pointing = settings.site, settings.limits, settings.pointing
        self._navigator = Navigator(settings)
        self.motion: Motion | None = None
        self.tai_s = -math.inf  # Of `motion`.
        self.reason = FREE
        self.still_until_tai_s = -math.inf
        self._sun, self._sun_tai_s = (0.0, 0.0), -math.inf

    def assume_on(self, tai_s: float, orders: Orders) -> Motion:
        az = self._limits.az
        middle = Motion((az.min_rad + az.max_rad) / 2 if math.isfinite(az.min_rad) else math.pi, math.pi / 4)
        self._navigator.start_afresh()
        self.motion, self.tai_s = self._already_on(tai_s, middle, orders), tai_s
        return self.motion

    def start_from(self, tai_s: float, az_rad: float, el_rad: float) -> bool:
        """Steer on from the encoders, unless they are where the steering already is. False if that is not safe."""
        az, el, _ = self._limits
        inside = Motion(*within_travel(self._limits, (az_rad, el_rad)))
        az_in_rad, el_in_rad = inside.az_rad - az_rad, inside.el_rad - el_rad
        if not (abs(az_in_rad) <= _FURTHEST_OUTSIDE_AZ_RAD and abs(el_in_rad) <= _FURTHEST_OUTSIDE_EL_RAD):
            return False
        if math.hypot(az_in_rad, el_in_rad) > ON_SETPOINT_RAD:
            way_in = Motion(*inside[:2], az_in_rad / _CRAWL_S, el_in_rad / _CRAWL_S, _CRAWL_S)
            if not stays_clear(self._limits, self._sun_at(tai_s), way_in):
                return False
            # The servo makes this move by itself, so wait at the limit until it must have arrived.
            self.still_until_tai_s = tai_s + 2 + 2 * max(abs(az_in_rad) / az.rate_rad_s, abs(el_in_rad) / el.rate_rad_s)
        if self.motion is None or self.apart_rad(self.motion, tai_s - self.tai_s, az_rad, el_rad) > ON_SETPOINT_RAD:
            self.motion, self.tai_s = inside, max(self.tai_s, tai_s)
            self._navigator.start_afresh()
        return True

    def apart_rad(self, motion: Motion, later_s: float, az_rad: float, el_rad: float) -> float:
        """How far the encoders are, in axis angles, from where a motion would be a moment later."""
        later_s = min(max(later_s, -1.0), 1.0)
        az_apart_rad = az_rad - motion.az_rad - motion.az_rate_rad_s * later_s
        if math.isinf(self._limits.az.min_rad):
            az_apart_rad = math.remainder(az_apart_rad, math.tau)
        return math.hypot(az_apart_rad, el_rad - motion.el_rad - motion.el_rate_rad_s * later_s)

    def is_in_keepout(self, direction: Direction) -> bool:
        keepout_rad = self._limits.sun_keepout_rad
        return keepout_rad > 0 and clearance_rad(self._limits, self._sun, *direction) < -ON_SETPOINT_RAD

    def fly(self, tai_s: float, orders: Orders, earlier_orders: Callable[[float], Orders]) -> Motion:
        """The motion at `tai_s`. A long wait since the last call is crossed in short steps."""
        motion, elapsed_s = self.motion or self.assume_on(tai_s, orders), tai_s - self.tai_s
        if abs(elapsed_s) > _LONGEST_GAP_S:
            motion = Motion(*motion[:2])
        elif elapsed_s <= 0:
            return self._recall(motion, tai_s, orders)
        else:
            steps = math.ceil(elapsed_s / _LONGEST_STEP_S)
            for remaining in range(steps - 1, 0, -1):
                time_s = tai_s - remaining * elapsed_s / steps
                motion = self._step(motion, time_s, elapsed_s / steps, earlier_orders(time_s))
            motion = self._step(motion, tai_s, elapsed_s / steps, orders)
        self.motion, self.tai_s = motion, tai_s
        return motion

    def _step(self, now: Motion, tai_s: float, step_s: float, orders: Orders) -> Motion:
        sun = self._sun_at(tai_s)
        goal, bent_by = (REST, FREE) if tai_s < self.still_until_tai_s else self._goal(tai_s, sun, now, orders)
        fields, held_by = steer(self._limits, sun, now, goal, step_s, True)
        if held_by == SUN:
            goal = self._navigator.round_the_sun(tai_s, sun, now, orders[1], goal)
            fields, _ = steer(self._limits, sun, now, goal, step_s, False)
        self.reason = held_by if held_by == SUN else bent_by or held_by
        return Motion._make(fields)

    def _goal(self, tai_s: float, sun: Direction, now: Motion, orders: Orders) -> tuple[Goal, int]:
        aim, tracking, park = orders
        if tracking is None:
            return self._navigator.resting(sun, now, park), FREE
        if aim is None:
            return self._navigator.awaiting_target(tai_s, sun, now, tracking), FREE
        return self._navigator.towards_target(tai_s, sun, now, tracking, aim)

    def _recall(self, motion: Motion, tai_s: float, orders: Orders) -> Motion:
        """For a time that has already been flown, as a late row of a log asks."""
        if tai_s == self.tai_s or self.reason != FREE:
            return motion
        then, (az, el, _), since_s = self._already_on(tai_s, motion, orders), self._limits, self.tai_s - tai_s
        reachable = abs(then.az_rad - motion.az_rad) <= az.rate_rad_s * since_s
        return then if reachable and abs(then.el_rad - motion.el_rad) <= el.rate_rad_s * since_s else motion

    def _already_on(self, tai_s: float, near: Motion, orders: Orders) -> Motion:
        sun = self._sun_at(tai_s)
        return already_on(self._limits, sun, self._goal(tai_s, sun, near, orders)[0])

    def _sun_at(self, tai_s: float) -> Direction:
        if abs(tai_s - self._sun_tai_s) > _SUN_KEEPS_S:
            sun = sun_az_el_rad(self._site, unix_from_tai(tai_s))
            self._sun, self._sun_tai_s = self._pointing.apply(*sun) if self._pointing else sun, tai_s
        return self._sun

"""The mount's commanded motion, carried from one tick to the next."""

import math
from collections.abc import Callable

from blindtrack.guidance.settings import Settings
from blindtrack.sky.site import shortest_turn_rad
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.steer.axis import clamp
from blindtrack.steer.interlock import stays_clear
from blindtrack.steer.limits import Direction, Motion
from blindtrack.steer.steering import FREE, REST, Goal, already_on, steer

_LONGEST_STEP_S = 0.25
_LONGEST_GAP_S = 900.0
_ON_SETPOINT_RAD = math.radians(0.5)
_FURTHEST_OUTSIDE_AZ_RAD = math.radians(5)  # Any further, and the encoders may be counting another turn.
_FURTHEST_OUTSIDE_EL_RAD = math.radians(25)  # Many mounts are stowed level.
_SUN_KEEPS_S = 0.25  # It moves by 0.001° in this time, well inside the interlock's margin.
_CRAWL_S = 1e3
_ANYWHERE = (0.0, math.pi / 4, 0.0, 0.0)


class Pilot:
    def __init__(self, settings: Settings) -> None:
        self._site, self._limits, self._pointing = settings.site, settings.limits, settings.pointing
        self.motion: Motion | None = None
        self.tai_s = -math.inf  # Of `motion`.
        self.reason = FREE
        self._sun, self._sun_tai_s = (0.0, 0.0), -math.inf

    def assume_on(self, tai_s: float, goal: Goal) -> Motion:
        self.motion, self.tai_s = self._already_on(tai_s, goal), tai_s
        return self.motion

    def start_from(self, tai_s: float, az_rad: float, el_rad: float) -> bool:
        """Steer on from the encoders, unless they are where the steering already is. False if that is not safe."""
        az, el, _ = self._limits
        inside = Motion(clamp(az_rad, az.min_rad, az.max_rad), clamp(el_rad, el.min_rad, el.max_rad))
        az_in_rad, el_in_rad = inside.az_rad - az_rad, inside.el_rad - el_rad
        if not (abs(az_in_rad) <= _FURTHEST_OUTSIDE_AZ_RAD and abs(el_in_rad) <= _FURTHEST_OUTSIDE_EL_RAD):
            return False
        way_in = Motion(inside.az_rad, inside.el_rad, az_in_rad / _CRAWL_S, el_in_rad / _CRAWL_S, _CRAWL_S)
        outside = math.hypot(az_in_rad, el_in_rad) > _ON_SETPOINT_RAD
        if outside and not stays_clear(self._limits, self._sun_at(tai_s), way_in):
            return False
        if self.motion is None or self.distance_rad(tai_s, az_rad, el_rad) > _ON_SETPOINT_RAD:
            self.motion = inside
        return True

    def distance_rad(self, tai_s: float, az_rad: float, el_rad: float) -> float:
        """How far the encoders are from where they should have been at their time, in axis angles."""
        assert self.motion is not None
        ahead_s = clamp(tai_s - self.tai_s, -1.0, 0.0)
        az_apart_rad = az_rad - self.motion.az_rad - self.motion.az_rate_rad_s * ahead_s
        az_apart_rad = az_apart_rad if math.isfinite(self._limits.az.min_rad) else shortest_turn_rad(az_apart_rad)
        return math.hypot(az_apart_rad, el_rad - self.motion.el_rad - self.motion.el_rate_rad_s * ahead_s)

    def fly(self, tai_s: float, goal: Goal, earlier_goal: Callable[[float], Goal]) -> Motion:
        """The motion at `tai_s`. A long wait since the last call is crossed in short steps."""
        motion, elapsed_s = self.motion or self.assume_on(tai_s, goal), tai_s - self.tai_s
        if abs(elapsed_s) > _LONGEST_GAP_S:
            motion = Motion(*motion[:2])
        elif elapsed_s <= 0:
            return self._recall(motion, tai_s, goal)
        else:
            steps = math.ceil(elapsed_s / _LONGEST_STEP_S)
            for remaining in range(steps - 1, -1, -1):
                time_s = tai_s - remaining * elapsed_s / steps
                step_goal = earlier_goal(time_s) if remaining else goal
                fields, self.reason = steer(self._limits, self._sun_at(time_s), motion, step_goal, elapsed_s / steps)
                motion = Motion._make(fields)
        self.motion, self.tai_s = motion, tai_s
        return motion

    def _recall(self, motion: Motion, tai_s: float, goal: Goal) -> Motion:
        """For a time that has already been flown, as a late row of a log asks."""
        if tai_s == self.tai_s or self.reason != FREE or goal is REST:
            return motion
        then, (az, el, _) = self._already_on(tai_s, goal), self._limits
        az_rad, since_s = motion.az_rad + shortest_turn_rad(then.az_rad - motion.az_rad), self.tai_s - tai_s
        reachable = abs(az_rad - motion.az_rad) <= az.rate_rad_s * since_s and az.min_rad <= az_rad <= az.max_rad
        reachable = reachable and abs(then.el_rad - motion.el_rad) <= el.rate_rad_s * since_s
        return then._replace(az_rad=az_rad) if reachable else motion

    def _already_on(self, tai_s: float, goal: Goal) -> Motion:
        return already_on(self._limits, self._sun_at(tai_s), _ANYWHERE if goal is REST else goal)

    def _sun_at(self, tai_s: float) -> Direction:
        if abs(tai_s - self._sun_tai_s) > _SUN_KEEPS_S:
            sun = sun_az_el_rad(self._site, unix_from_tai(tai_s))
            self._sun, self._sun_tai_s = self._pointing.apply(*sun) if self._pointing else sun, tai_s
        return self._sun

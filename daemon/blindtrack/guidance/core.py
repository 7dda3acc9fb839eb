"""The object in the middle: it takes samples, and gives the setpoint for a time."""

import math
from typing import NamedTuple

from blindtrack.guidance.plan import Plan
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.site import nudged, shortest_turn_rad
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.steer.axis import clamp
from blindtrack.steer.interlock import stays_clear
from blindtrack.steer.limits import Direction, Motion
from blindtrack.steer.steering import FREE, REASONS, REST, Goal, already_on, steer
from blindtrack.track.observation import Aim, Observation
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

_LONGEST_STEP_S = 0.25
_LONGEST_GAP_S = 900.0
_ON_SETPOINT_RAD = math.radians(0.5)
_FURTHEST_OUTSIDE_AZ_RAD = math.radians(5)  # Any further, and the encoders may be counting another turn.
_FURTHEST_OUTSIDE_EL_RAD = math.radians(25)  # Many mounts are stowed level.
_SUN_KEEPS_S = 0.25  # It moves by 0.001° in this time, well inside the interlock's margin.
_CRAWL_S = 1e3


class Setpoint(NamedTuple):
    unix_s: float
    mode: str
    az_deg: float
    el_deg: float
    az_rate_deg_s: float
    el_rate_deg_s: float
    range_m: float | None
    sigma_arcsec: float | None
    limited_by: str | None
    valid: bool  # False while the mount's position is unknown, so that the way from there cannot be made safe.


class Guidance:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.tracking: Tracking | None = None
        self._motion: Motion | None = None
        self._unix_s = -math.inf  # Of `_motion`.
        self._reason = FREE
        self._mount_found = False
        self._sun, self._sun_unix_s = (0.0, 0.0), -math.inf

    def follow(self, plan: Plan | None) -> None:
        if plan and self.tracking and plan.continues(self.tracking.plan):
            self.tracking.carry_on(plan, self._unix_s)
        else:
            self.tracking = Tracking(self.settings, plan) if plan else None

    def take(self, sample: Sample) -> Observation:
        """Use a driver's sample, and return what it says of the target."""
        if not self._mount_found:
            self._find_mount(sample.unix_s, math.radians(sample.az_deg), math.radians(sample.el_deg))
        observation = _observation(sample)
        self.observe(observation)
        return observation

    def observe(self, observation: Observation) -> None:
        if self.tracking:
            self.tracking.observe(observation)

    def mount_stopped(self) -> None:
        """The mount may not have followed lately. Setpoints are invalid until its encoders are heard again."""
        self._mount_found = False

    def assume_on_target(self, unix_s: float) -> bool:
        """For a replay, which has no mount. Returns whether there is a target to be on."""
        aim = self._aim(unix_s)
        self._motion, self._unix_s = self._already_on(unix_s, aim), unix_s
        self._mount_found = True
        return aim is not None

    def setpoint(self, unix_s: float) -> Setpoint:
        aim = self._aim(unix_s)
        if self._motion is None:
            self._motion, self._unix_s = self._already_on(unix_s, aim), unix_s
        elapsed_s = unix_s - self._unix_s
        if abs(elapsed_s) > _LONGEST_GAP_S:
            motion = self._motion = Motion(*self._motion[:2])
            self._unix_s = unix_s
        elif elapsed_s > 0:
            motion = self._motion = self._advance(self._motion, unix_s, aim)
        else:
            motion = self._recall(self._motion, unix_s, aim)
        return self._describe(unix_s, motion, aim)

    def _aim(self, unix_s: float) -> Aim | None:
        return self.tracking.aim(unix_s) if self.tracking else None

    def _sun_at(self, unix_s: float) -> Direction:
        if abs(unix_s - self._sun_unix_s) > _SUN_KEEPS_S:
            self._sun, self._sun_unix_s = sun_az_el_rad(self.settings.site, unix_s), unix_s
        return self._sun

    def _already_on(self, unix_s: float, aim: Aim | None) -> Motion:
        goal = _goal(aim) if aim else (0.0, math.pi / 4, 0.0, 0.0)
        return already_on(self.settings.limits, self._sun_at(unix_s), goal)

    def _advance(self, motion: Motion, unix_s: float, aim: Aim | None) -> Motion:
        steps = math.ceil((unix_s - self._unix_s) / _LONGEST_STEP_S)
        step_s = (unix_s - self._unix_s) / steps
        for remaining in range(steps - 1, -1, -1):
            time_s = unix_s - remaining * step_s
            goal = _goal(self._aim(time_s) if remaining else aim)
            fields, self._reason = steer(self.settings.limits, self._sun_at(time_s), motion, goal, step_s)
            motion = Motion._make(fields)
        self._unix_s = unix_s
        return motion

    def _recall(self, motion: Motion, unix_s: float, aim: Aim | None) -> Motion:
        """For a time that the steering has already passed, as a late row of a log asks."""
        if unix_s == self._unix_s or self._reason != FREE or aim is None:
            return motion
        then = self._already_on(unix_s, aim)
        az_rad = motion.az_rad + shortest_turn_rad(then.az_rad - motion.az_rad)
        limits = self.settings.limits.az
        return then._replace(az_rad=az_rad) if limits.min_rad <= az_rad <= limits.max_rad else motion

    def _find_mount(self, unix_s: float, az_rad: float, el_rad: float) -> None:
        """Steer on from the encoders, unless they are where the steering already is."""
        az, el, _ = limits = self.settings.limits
        inside = Motion(clamp(az_rad, az.min_rad, az.max_rad), clamp(el_rad, el.min_rad, el.max_rad))
        az_in_rad, el_in_rad = inside.az_rad - az_rad, inside.el_rad - el_rad
        if not (abs(az_in_rad) <= _FURTHEST_OUTSIDE_AZ_RAD and abs(el_in_rad) <= _FURTHEST_OUTSIDE_EL_RAD):
            return
        way_in = Motion(inside.az_rad, inside.el_rad, az_in_rad / _CRAWL_S, el_in_rad / _CRAWL_S, _CRAWL_S)
        if math.hypot(az_in_rad, el_in_rad) > _ON_SETPOINT_RAD and not stays_clear(
            limits, self._sun_at(unix_s), way_in
        ):
            return
        self._mount_found = True
        if self._motion is not None:
            az_apart_rad = az_rad - self._motion.az_rad
            az_apart_rad = az_apart_rad if math.isfinite(az.min_rad) else shortest_turn_rad(az_apart_rad)
            if math.hypot(az_apart_rad, el_rad - self._motion.el_rad) <= _ON_SETPOINT_RAD:
                return
        self._motion = inside

    def _describe(self, unix_s: float, motion: Motion, aim: Aim | None) -> Setpoint:
        az_rate_rad_s, el_rate_rad_s = motion[2:4]
        az, el, _ = self.settings.limits
        if aim and self._reason == FREE and abs(aim[2]) < az.rate_rad_s and abs(aim[3]) < el.rate_rad_s:
            az_rate_rad_s, el_rate_rad_s = aim[2:4]  # The rates now, rather than the means of the last step.
        az_deg = math.degrees(motion.az_rad)
        return Setpoint(
            unix_s,
            self.tracking.mode(unix_s) if self.tracking and aim else "idle",
            az_deg if math.isfinite(az.min_rad) else az_deg % 360 % 360,  # Once can round up to 360.
            math.degrees(motion.el_rad),
            math.degrees(az_rate_rad_s),
            math.degrees(el_rate_rad_s),
            aim.range_m if aim and math.isfinite(aim.range_m) else None,
            aim.sigma_rad / ARCSEC_RAD if aim and math.isfinite(aim.sigma_rad) else None,
            REASONS[self._reason],
            self._mount_found,
        )


def _goal(aim: Aim | None) -> Goal:
    return aim[:4] if aim else REST


def _observation(sample: Sample) -> Observation:
    az_deg, el_deg = sample.az_deg, sample.el_deg
    if sample.lock and (sample.miss_az_arcsec or sample.miss_el_arcsec):
        miss_rad = (sample.miss_az_arcsec or 0.0) * ARCSEC_RAD, (sample.miss_el_arcsec or 0.0) * ARCSEC_RAD
        az_deg, el_deg = map(math.degrees, nudged(math.radians(az_deg), math.radians(el_deg), miss_rad))
    return Observation(sample.unix_s, az_deg, el_deg, sample.range_m or math.nan, sample.lock)

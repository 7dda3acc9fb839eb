"""The object in the middle: it takes samples, and gives the setpoint for a time. Unix time stops here."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from blindtrack.errors import InputError
from blindtrack.guidance.encoders import FrozenEncoders
from blindtrack.guidance.following import Following
from blindtrack.guidance.fusion import Fusion, Picture
from blindtrack.guidance.laser import Shot, shot_at
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.outlook import Outlook, outlook_of
from blindtrack.guidance.pilot import Orders, Pilot
from blindtrack.guidance.plan import Plan
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.timescales import TaiClock
from blindtrack.steer.limits import Motion
from blindtrack.steer.steering import FREE, REASONS
from blindtrack.track.observation import Aim, Observation
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

_SURE_AFTER_S = 5.0
_SETTLING_S = 20.0
_LONG_SILENCE_S = 1.0
_LONGEST_SILENCE_S = 150.0  # Longer than a cloud. After it, the mount is not moved on trust.

# Why the mount is not following the plan. The last two keep every setpoint invalid.
Hold = Literal["park", "stop", "not_following"]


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
    valid: bool  # False while the mount must stand still: it is stopped, or its position is unknown.


class Guidance:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.tracking: Tracking | None = None
        self.hold: Hold | None = None
        self.nudge: Nudge | None = None  # These two are the operator's, and last until the pass ends.
        self.forced_blind = False
        self.mount_found = False
        self.encoders = FrozenEncoders(settings.instrument.angle_noise_rad)
        self._fusion = Fusion(settings.latency, settings.separate_camera)
        self._pilot = Pilot(settings)
        self._following = Following(self._pilot, settings.following_error_rad)
        self._sample_clock, self._tick_clock = TaiClock(), TaiClock()
        self._sample: Sample | None = None
        self._heard_tai_s = math.inf
        az, el, _ = settings.limits
        slews_s = min(az.max_rad - az.min_rad, math.tau) / az.rate_rad_s, (el.max_rad - el.min_rad) / el.rate_rad_s
        self._preposition_s = max(slews_s) + _SETTLING_S

    def follow(self, plan: Plan | None) -> None:
        if plan and self.tracking and plan.continues(self.tracking.plan):
            self.tracking.carry_on(plan, self._pilot.tai_s)
        else:
            self.tracking = Tracking(self.settings, plan) if plan else None
            self.nudge, self.forced_blind = None, False

    def take(self, sample: Sample) -> list[Observation]:
        """Use a driver's sample, and return what has now become known of the target."""
        tai_s = sample.unix_s + self._sample_clock.tai_minus_unix_s(sample.unix_s)
        if not self.mount_found or tai_s - self._heard_tai_s > _LONG_SILENCE_S + self.settings.sample_age_s:
            self._find_mount(tai_s, sample)
        self._sample, self._heard_tai_s = sample, tai_s
        if (motion := self._pilot.motion) and self.mount_found and not self.stopped:
            self.encoders.check(sample, motion)
            if self._following.has_strayed(tai_s, sample.az_deg, sample.el_deg):
                self.hold = "not_following"
        return self._use(self._fusion.take(sample))

    def take_picture(self, picture: Picture) -> list[Observation]:
        """Likewise, from a camera that is not part of the mount."""
        return self._use(self._fusion.take_picture(picture))

    def take_echo(self, unix_s: float, range_m: float) -> list[Observation]:
        return self._use([Observation(unix_s, math.nan, math.nan, range_m, False)])

    def observe(self, observation: Observation) -> None:
        if self.tracking:
            self.tracking.observe(observation)

    def setpoint(self, unix_s: float) -> Setpoint:
        tai_s = unix_s + self._tick_clock.tai_minus_unix_s(unix_s - self.settings.lead_s)
        if tai_s - self._heard_tai_s > _LONGEST_SILENCE_S:
            self.mount_found = False
        aim, _, _ = orders = self._orders(tai_s)
        motion = self._pilot.fly(tai_s, orders, self._orders)
        self._following.remember(tai_s, motion)
        return self._describe(unix_s, self._mode(tai_s, orders), motion, aim)

    @property
    def stopped(self) -> bool:
        return self.hold is not None and self.hold != "park"

    def order(self, hold: Hold | None) -> None:
        """None resumes the plan."""
        if self.stopped:
            self.mount_stopped()
        self.hold, self.encoders.frozen = hold, False

    def set_time_bias(self, late_s: float) -> None:
        """Start the pass's fit again, expecting the target this much later than its ephemeris."""
        if self.settings.predictor != "seeded" or not self.tracking or not (prior := self.tracking.plan.prior):
            raise InputError('a time bias needs a planned pass and the "seeded" predictor')
        self.tracking = Tracking(self.settings, replace(self.tracking.plan, prior=prior._replace(shift_s=-late_s)))

    def mount_stopped(self) -> None:
        """The mount may not have followed lately. Setpoints are invalid until its encoders are heard again."""
        self.mount_found = False

    def clock_stepped(self) -> None:
        """All that was learnt by the old clock is wrong by the new one."""
        self.tracking = Tracking(self.settings, self.tracking.plan) if self.tracking else None
        self._fusion = Fusion(self.settings.latency, self.settings.separate_camera)
        self._pilot.tai_s = self._pilot.still_until_tai_s = -math.inf
        self.mount_found = False
        self._watch_afresh()

    def assume_on_target(self, unix_s: float) -> bool:
        """For a replay, which has no mount. Returns whether there is a target to be on."""
        tai_s = unix_s + self._tick_clock.tai_minus_unix_s(unix_s)
        orders = self._orders(tai_s)
        self._pilot.assume_on(tai_s, orders)
        self.mount_found = True
        return orders[0] is not None

    def mount_is_in_keepout(self) -> bool:
        """By its encoders. Steering keeps it out, but cannot while it is stopped."""
        sample = self._sample
        return sample is not None and self._pilot.is_in_keepout(
            (math.radians(sample.az_deg), math.radians(sample.el_deg))
        )

    def shot(self) -> Shot | None:
        """For a pulse that leaves at the time of the newest setpoint."""
        return (
            shot_at(self.settings.site, self.tracking, self._pilot.tai_s) if self.tracking and not self.hold else None
        )

    def outlook(self) -> Outlook:
        """From the time of the newest setpoint."""
        return outlook_of(self.settings, self.tracking, self._pilot.tai_s) if self.tracking else Outlook()

    def sighting(self) -> Sighting | None:
        """Where the target was last seen, if it was held for long enough to be sure of it."""
        findings = self.tracking.findings() if self.tracking else None
        return findings.sighting if findings and findings.tracked_s >= _SURE_AFTER_S else None

    def _use(self, observations: list[Observation]) -> list[Observation]:
        if self.encoders.frozen or self.forced_blind:
            observations = [observation._replace(lock=False) for observation in observations]
        if tracking := self.tracking:
            for observation in observations:
                tracking.observe(observation, self._pilot.tai_s)
        return observations

    def _find_mount(self, tai_s: float, sample: Sample) -> None:
        motion, was_steered = self._pilot.motion, self.mount_found and not self.stopped
        if was_steered and self._sample and self._following.has_stalled(tai_s, self._sample, sample):
            self.hold = "not_following"
        self.mount_found = self._pilot.start_from(tai_s, math.radians(sample.az_deg), math.radians(sample.el_deg))
        if self._pilot.motion is not motion:
            self._watch_afresh()

    def _watch_afresh(self) -> None:
        self.encoders = FrozenEncoders(self.settings.instrument.angle_noise_rad)
        self._following.start_afresh()

    def _orders(self, tai_s: float) -> Orders:
        tracking = self.tracking
        if self.hold:
            return None, None, None if self.stopped else self.settings.park or (0.0, 0.0)
        if tracking and (aim := tracking.goal(tai_s, self._pilot.motion)):
            return self.nudge.apply(aim) if self.nudge else aim, tracking, None
        if tracking and tracking.plan.route and 0 < tracking.start_tai_s - tai_s <= self._preposition_s:
            return None, tracking, None
        return None, None, self.settings.park

    def _mode(self, tai_s: float, orders: Orders) -> str:
        aim, tracking, _ = orders
        if tracking:
            return tracking.mode(tai_s) if aim else "preposition"
        return "stopped" if self.stopped else "park" if self.hold else "idle"

    def _describe(self, unix_s: float, mode: str, motion: Motion, aim: Aim | None) -> Setpoint:
        az_rate_rad_s, el_rate_rad_s = motion[2:4]
        (az, el, _), reason = self.settings.limits, self._pilot.reason
        if aim and reason == FREE and abs(aim[2]) < az.rate_rad_s and abs(aim[3]) < el.rate_rad_s:
            az_rate_rad_s, el_rate_rad_s = aim[2:4]  # The rates now, rather than the means of the last step.
        az_deg = math.degrees(motion.az_rad)
        return Setpoint(
            unix_s,
            mode,
            az_deg if math.isfinite(az.min_rad) else az_deg % 360 % 360,  # Once can round up to 360.
            math.degrees(motion.el_rad),
            math.degrees(az_rate_rad_s),
            math.degrees(el_rate_rad_s),
            aim.range_m if aim and math.isfinite(aim.range_m) else None,
            aim.sigma_rad / ARCSEC_RAD if aim and math.isfinite(aim.sigma_rad) else None,
            REASONS[reason],
            self.mount_found and not self.stopped,
        )

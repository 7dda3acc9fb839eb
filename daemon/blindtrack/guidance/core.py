"""The object in the middle: it takes samples, and gives the setpoint for a time. Unix time stops here."""

import math
from typing import NamedTuple

from blindtrack.guidance.encoders import FrozenEncoders
from blindtrack.guidance.fusion import Fusion
from blindtrack.guidance.laser import Shot, shot_at
from blindtrack.guidance.outlook import Outlook, outlook_of
from blindtrack.guidance.pilot import Pilot
from blindtrack.guidance.plan import Plan
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.steer.limits import Motion
from blindtrack.steer.steering import FREE, REASONS, REST, Goal
from blindtrack.track.observation import Aim, Observation
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

_SURE_AFTER_S = 5.0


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
        self.encoders = FrozenEncoders(settings.instrument.angle_noise_rad)
        self._fusion = Fusion(settings.latency)
        self._pilot = Pilot(settings)
        self._mount_found = False

    def follow(self, plan: Plan | None) -> None:
        if plan and self.tracking and plan.continues(self.tracking.plan):
            self.tracking.carry_on(plan, self._pilot.tai_s)
        else:
            self.tracking = Tracking(self.settings, plan) if plan else None

    def take(self, sample: Sample) -> list[Observation]:
        """Use a driver's sample, and return what has now become known of the target."""
        if not self._mount_found:
            angles_rad = math.radians(sample.az_deg), math.radians(sample.el_deg)
            self._mount_found = self._pilot.start_from(tai_from_unix(sample.unix_s), *angles_rad)
        if self._mount_found and self._pilot.motion and self.encoders.check(sample, self._pilot.motion):
            sample = sample._replace(lock=False)
        observations = self._fusion.take(sample)
        for observation in observations:
            self.observe(observation)
        return observations

    def observe(self, observation: Observation) -> None:
        if self.tracking:
            self.tracking.observe(observation)

    def mount_stopped(self) -> None:
        """The mount may not have followed lately. Setpoints are invalid until its encoders are heard again."""
        self._mount_found = False

    def assume_on_target(self, unix_s: float) -> bool:
        """For a replay, which has no mount. Returns whether there is a target to be on."""
        goal = self._goal(tai_from_unix(unix_s))
        self._pilot.assume_on(tai_from_unix(unix_s), goal)
        self._mount_found = True
        return goal is not REST

    def setpoint(self, unix_s: float) -> Setpoint:
        tai_s = tai_from_unix(unix_s)
        aim = self.tracking.goal(tai_s, self._pilot.motion) if self.tracking else None
        motion = self._pilot.fly(tai_s, aim[:4] if aim else REST, self._goal)
        return self._describe(unix_s, self.tracking.mode(tai_s) if self.tracking and aim else "idle", motion, aim)

    def shot(self) -> Shot | None:
        """For a pulse that leaves at the time of the newest setpoint."""
        return shot_at(self.settings.site, self.tracking, self._pilot.tai_s) if self.tracking else None

    def outlook(self) -> Outlook:
        """From the time of the newest setpoint."""
        return outlook_of(self.settings, self.tracking, self._pilot.tai_s) if self.tracking else Outlook()

    def sighting(self) -> Sighting | None:
        """Where the target was last seen, if it was held for long enough to be sure of it."""
        findings = self.tracking.findings() if self.tracking else None
        return findings.sighting if findings and findings.tracked_s >= _SURE_AFTER_S else None

    def _goal(self, tai_s: float) -> Goal:
        aim = self.tracking.goal(tai_s, self._pilot.motion) if self.tracking else None
        return aim[:4] if aim else REST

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
            self._mount_found,
        )

"""The estimate of one pass: its plan, its lock detector and its predictor. Angles in and out are the encoders'."""

import math

from blindtrack.guidance.plan import Plan, new_predictor
from blindtrack.guidance.searching import Searching
from blindtrack.guidance.settings import Pointing, Settings
from blindtrack.sky.site import shortest_turn_rad
from blindtrack.sky.timescales import TaiClock, tai_from_unix
from blindtrack.steer.limits import Motion
from blindtrack.track.lock import LockDetector
from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement, Observation
from blindtrack.track.seeded.findings import Findings, findings_of
from blindtrack.track.seeded.predictor import SeededPredictor

_AGE_KEPT = 0.98  # From one sample to the next.
_LATEST_S = 2.0


class Tracking:
    def __init__(self, settings: Settings, plan: Plan) -> None:
        self._pointing = settings.pointing
        self._sample_age_s = self._usual_age_s = settings.sample_age_s
        self._take_up(plan)
        self._clock = TaiClock()
        self.lock = LockDetector()
        self.predictor = new_predictor(settings, plan)
        self._searching: Searching | None = None
        wanted = settings.search_dwell_s and settings.field_rad
        if wanted and plan.ephemeris and isinstance(self.predictor, SeededPredictor):
            self._searching = Searching(settings, self.predictor, plan.ephemeris)

    def carry_on(self, plan: Plan, tai_s: float) -> None:
        """Keep what has been learnt, under the next plan of the same pass."""
        self._take_up(plan)
        if plan.ephemeris:
            self.predictor.rebase(plan.ephemeris, max(tai_s, self.start_tai_s))
            if self._searching:
                self._searching.ephemeris = plan.ephemeris

    def observe(self, observation: Observation, tick_tai_s: float = -math.inf) -> None:
        """The newest tick's time shows how late samples come, so that a late line is not taken for a silent one."""
        unix_s, az_deg, el_deg, range_m, lock = observation
        tai_s, has_angles = unix_s + self._clock.tai_minus_unix_s(unix_s), math.isfinite(az_deg + el_deg)
        if not self.start_tai_s <= tai_s <= self.stop_tai_s:
            return
        range_m = range_m if 0 < range_m < math.inf else math.nan
        if lock and has_angles:
            az_rad, el_rad = math.radians(az_deg), math.radians(el_deg)
            if self._pointing:
                az_rad, el_rad = self._pointing.reverse(az_rad, el_rad)
            seen = Measurement(tai_s, az_rad, el_rad, range_m)
            self.predictor.update(seen)
            if self._searching:
                self._searching.saw(seen)
        elif range_m > 0:  # A laser still gets echoes from a target in the Earth's shadow.
            self.predictor.update(Measurement(tai_s, math.nan, math.nan, range_m))
        if has_angles or math.isnan(range_m):  # An echo alone says nothing of the camera.
            if tick_tai_s - tai_s > self._usual_age_s or self._sample_age_s > self._usual_age_s:
                age_s = max(tick_tai_s - tai_s, _AGE_KEPT * self._sample_age_s, self._usual_age_s)
                self._sample_age_s = min(age_s, self._usual_age_s + _LATEST_S)
            self.lock.sample(tai_s, lock and has_angles and not self.predictor.false_lock)

    def aim(self, tai_s: float) -> Aim | None:
        """The estimate of the target, whether or not it is being searched for."""
        aim = self._estimate(tai_s)
        return _as_encoders_read(self._pointing, aim) if aim and self._pointing else aim

    def goal(self, tai_s: float, commanded: Motion | None) -> Aim | None:
        """Where to point: at the estimate, or in a search at the scan's place, with the estimate's range and sigmas."""
        aim = self._estimate(tai_s)
        if aim and self._searching:
            aim = self._searching.aim(tai_s, aim, self.lock.mode(tai_s - self._sample_age_s) == "autotrack", commanded)
        return _as_encoders_read(self._pointing, aim) if aim and self._pointing else aim

    def mode(self, tai_s: float) -> str:
        if self._searching and self._searching.active:
            return "search"
        return self.lock.mode(tai_s - self._sample_age_s)

    def findings(self) -> Findings | None:
        return findings_of(self.predictor) if isinstance(self.predictor, SeededPredictor) else None

    def _estimate(self, tai_s: float) -> Aim | None:
        aim = self.predictor.aim(tai_s) if self.start_tai_s <= tai_s <= self.stop_tai_s else None
        return aim if aim and math.isfinite(aim[0] + aim[1] + aim[2] + aim[3]) else None

    def _take_up(self, plan: Plan) -> None:
        self.plan = plan
        self.start_tai_s, self.stop_tai_s = tai_from_unix(plan.start_unix_s), tai_from_unix(plan.stop_unix_s)


def _as_encoders_read(pointing: Pointing, aim: Aim) -> Aim:
    az_rad, el_rad = pointing.apply(aim.az_rad, aim.el_rad)
    later = pointing.apply(aim.az_rad + aim.az_rate_rad_s * RATE_STEP_S, aim.el_rad + aim.el_rate_rad_s * RATE_STEP_S)
    rates_rad_s = shortest_turn_rad(later[0] - az_rad) / RATE_STEP_S, (later[1] - el_rad) / RATE_STEP_S
    return Aim(az_rad, el_rad, *rates_rad_s, *aim[4:])

"""The estimate of one pass: its plan, its lock detector and its predictor."""

import math

from blindtrack.guidance.plan import Plan, new_predictor
from blindtrack.guidance.settings import Settings
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.track.lock import LockDetector
from blindtrack.track.observation import Aim, Measurement, Observation


class Tracking:
    def __init__(self, settings: Settings, plan: Plan) -> None:
        self._settings = settings
        self.plan = plan
        self.lock = LockDetector()
        self.predictor = new_predictor(settings, plan)

    def carry_on(self, plan: Plan, unix_s: float) -> None:
        """Keep what has been learnt, under the next plan of the same pass."""
        self.plan = plan
        if plan.ephemeris:
            self.predictor.rebase(plan.ephemeris, tai_from_unix(max(unix_s, plan.start_unix_s)))

    def covers(self, unix_s: float) -> bool:
        return self.plan.start_unix_s <= unix_s <= self.plan.stop_unix_s

    def observe(self, observation: Observation) -> None:
        unix_s, az_deg, el_deg, range_m, lock = observation
        if not self.covers(unix_s):
            return
        tai_s = tai_from_unix(unix_s)
        lock = lock and math.isfinite(az_deg + el_deg)
        range_m = float(range_m) if 0 < range_m < math.inf else math.nan
        if lock:
            self.predictor.update(Measurement(tai_s, math.radians(az_deg), math.radians(el_deg), range_m))
        elif range_m > 0:  # A laser still gets echoes from a target in the Earth's shadow.
            self.predictor.update(Measurement(tai_s, math.nan, math.nan, range_m))
        self.lock.sample(tai_s, lock and not self.predictor.false_lock)

    def aim(self, unix_s: float) -> Aim | None:
        aim = self.predictor.aim(tai_from_unix(unix_s)) if self.covers(unix_s) else None
        return aim if aim and math.isfinite(sum(aim[:4])) else None

    def mode(self, unix_s: float) -> str:
        return self.lock.mode(tai_from_unix(unix_s) - self._settings.sample_age_s)

"""Stands between a replay and guidance, and notes what the estimate was just before each row reached it."""

import math
from array import array
from typing import NamedTuple

import numpy as np

from blindtrack.console.report.losses import LossFinder, miss_arcsec
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.timescales import TaiClock
from blindtrack.track.observation import Observation
from blindtrack.track.seeded.predictor import SeededPredictor
from blindtrack.units import ARCSEC_RAD, Array

NO_LOCK, REFUSED, ACQUIRED, HELD = range(4)  # The fit used the last two: as it gained the target, and while it had it.
_LOOK_EVERY_S = 0.1


class Samples(NamedTuple):
    """One value for each row. Residuals are measured less expected."""

    tai_s: Array
    fate: Array
    across_arcsec: Array
    up_arcsec: Array
    range_m: Array


class Estimates(NamedTuple):
    """A few a second. The sigmas are those of a residual, so they include the sample's own noise."""

    tai_s: Array
    axis_sigma_arcsec: Array
    range_sigma_m: Array
    time_bias_s: Array
    range_bias_m: Array


class Witness:
    def __init__(self) -> None:
        self.finder = LossFinder()
        self.echoes = 0
        self._clock = TaiClock()
        self._samples, self._estimates = array("d"), array("d")
        self._looked_tai_s = -math.inf

    @property
    def samples(self) -> Samples:
        return Samples(*np.array(self._samples).reshape(-1, len(Samples._fields)).T)

    @property
    def estimates(self) -> Estimates:
        return Estimates(*np.array(self._estimates).reshape(-1, len(Estimates._fields)).T)

    def observe(self, guidance: Guidance, seen: Observation) -> None:
        tai_s, tracking = seen.unix_s + self._clock.tai_minus_unix_s(seen.unix_s), guidance.tracking
        self.finder.next_row(tai_s)
        self.echoes += seen.range_m > 0
        if tracking is None or not tracking.start_tai_s <= tai_s <= tracking.stop_tai_s:
            guidance.observe(seen)
            self._samples.extend((tai_s, NO_LOCK, math.nan, math.nan, math.nan))
            return
        if abs(tai_s - self._looked_tai_s) >= 0.99 * _LOOK_EVERY_S:
            self._look(tai_s, tracking, guidance.settings.instrument.range_noise_m)
        locked = seen.lock and math.isfinite(seen.az_deg)
        aim = tracking.aim(tai_s) if locked or seen.range_m > 0 else None
        miss = miss_arcsec(aim, seen) if aim and locked else (math.nan, math.nan)
        if locked:
            fate = self._offer(guidance, tracking, tai_s, seen)
        else:
            fate = NO_LOCK
            guidance.observe(seen)
        self._samples.extend((tai_s, fate, *miss, seen.range_m - aim.range_m if aim else math.nan))

    def _offer(self, guidance: Guidance, tracking: Tracking, tai_s: float, seen: Observation) -> int:
        held, refused = tracking.lock.mode(tai_s) == "autotrack", _refused(tracking)
        self.finder.before_lock(tai_s, tracking, guidance.settings.site, held)
        guidance.observe(seen)
        used = _refused(tracking) == refused
        self.finder.after_lock(tai_s, seen, used)
        return REFUSED if not used else HELD if held else ACQUIRED

    def _look(self, tai_s: float, tracking: Tracking, range_noise_m: float) -> None:
        self._looked_tai_s = tai_s
        if (findings := tracking.findings()) and (aim := tracking.aim(tai_s)):
            axis_rad = math.hypot(aim.sigma_rad / math.sqrt(2), findings.noise_rad, findings.seeing_rad)
            sigmas = axis_rad / ARCSEC_RAD, math.hypot(aim.range_sigma_m, range_noise_m)
            range_bias_m = math.nan if findings.range_bias_m is None else findings.range_bias_m
            self._estimates.extend((tai_s, *sigmas, findings.time_bias_s, range_bias_m))


def _refused(tracking: Tracking) -> int:
    return tracking.predictor.refused if isinstance(tracking.predictor, SeededPredictor) else 0

"""Stands between a replay and guidance, and keeps the measurements that guidance believed."""

import math
from array import array

import numpy as np

from blindtrack.guidance.core import Guidance
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.timescales import TaiClock
from blindtrack.track.observation import Observation
from blindtrack.track.seeded.predictor import SeededPredictor
from blindtrack.units import Array

_RANGE_GATE_SIGMAS = 5.0


class Sieve:
    def __init__(self) -> None:
        self._clock = TaiClock()
        self._angles, self._ranges = array("d"), array("d")

    @property
    def angles(self) -> Array:
        """Rows of TAI time, azimuth and elevation in radians, in order, with the pointing model taken out."""
        return _one_for_each_time(np.array(self._angles).reshape(-1, 3))

    @property
    def ranges(self) -> Array:
        """Rows of TAI time and metres."""
        return _one_for_each_time(np.array(self._ranges).reshape(-1, 2))

    def observe(self, guidance: Guidance, seen: Observation) -> None:
        tai_s, tracking = seen.unix_s + self._clock.tai_minus_unix_s(seen.unix_s), guidance.tracking
        if tracking is None or not tracking.start_tai_s <= tai_s <= tracking.stop_tai_s:
            guidance.observe(seen)
            return
        settings, refused = guidance.settings, _refused(tracking)
        is_echo = seen.range_m > 0 and not _is_stray(tracking, tai_s, seen.range_m, settings.instrument.range_noise_m)
        guidance.observe(seen)
        if _refused(tracking) > refused:
            return
        if is_echo:
            self._ranges.extend((tai_s, seen.range_m))
        if seen.lock and math.isfinite(seen.az_deg):
            direction = math.radians(seen.az_deg), math.radians(seen.el_deg)
            self._angles.extend((tai_s, *(settings.pointing.reverse(*direction) if settings.pointing else direction)))


def _refused(tracking: Tracking) -> int:
    return tracking.predictor.refused if isinstance(tracking.predictor, SeededPredictor) else 0


def _is_stray(tracking: Tracking, tai_s: float, range_m: float, noise_m: float) -> bool:
    aim = tracking.aim(tai_s) if isinstance(tracking.predictor, SeededPredictor) else None
    return aim is not None and abs(range_m - aim.range_m) > _RANGE_GATE_SIGMAS * math.hypot(aim.range_sigma_m, noise_m)


def _one_for_each_time(rows: Array) -> Array:
    return rows[np.unique(np.round(rows[:, 0], 6), return_index=True)[1]]

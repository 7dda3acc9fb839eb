"""Notices an encoder that repeats itself exactly while its axis is being told to move."""

import math

from blindtrack.steer.limits import Motion
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

_SHORTEST_FREEZE_S = 0.5
_SMALLEST_MOVE_RAD = 30 * ARCSEC_RAD
_SMALLEST_MOVE_SIGMAS = 10  # More than one step of a coarse encoder.


class FrozenEncoders:
    def __init__(self, angle_noise_rad: float) -> None:
        self.frozen = False
        self._smallest_move_rad = max(_SMALLEST_MOVE_RAD, _SMALLEST_MOVE_SIGMAS * angle_noise_rad)
        self._last_changes = [(math.nan, 0.0, 0.0)] * 2  # For each axis: the reading, its time, and the setpoint then.

    def check(self, sample: Sample, commanded: Motion) -> bool:
        az_frozen = self._is_frozen(0, sample.az_deg, sample.unix_s, commanded.az_rad)
        self.frozen = self._is_frozen(1, sample.el_deg, sample.unix_s, commanded.el_rad) or az_frozen
        return self.frozen

    def _is_frozen(self, axis: int, reading_deg: float, unix_s: float, commanded_rad: float) -> bool:
        last_deg, since_unix_s, then_rad = self._last_changes[axis]
        if reading_deg != last_deg:
            self._last_changes[axis] = reading_deg, unix_s, commanded_rad
        elif abs(commanded_rad - then_rad) <= self._smallest_move_rad:
            self._last_changes[axis] = reading_deg, unix_s, then_rad  # A mount may rest as long as it likes.
        else:
            return unix_s - since_unix_s >= _SHORTEST_FREEZE_S
        return False

"""Notices a mount that is not where it was told to be."""

import math
from collections import deque

from blindtrack.guidance.pilot import Pilot
from blindtrack.steer.limits import Motion

_ASTRAY_FOR_S = 2.0
_EVERY_S = 0.1
_OLDEST_SAMPLE_S = 10.0


class Following:
    def __init__(self, pilot: Pilot, limit_rad: float) -> None:
        """A limit of zero turns the check off."""
        self._pilot, self._limit_rad = pilot, limit_rad or math.inf
        self._commanded: deque[tuple[float, Motion]] = deque(maxlen=round(_OLDEST_SAMPLE_S / _EVERY_S))
        self._astray_since_tai_s = math.inf
        self._next_tai_s = -math.inf

    def start_afresh(self) -> None:
        self._commanded.clear()
        self._astray_since_tai_s, self._next_tai_s = math.inf, -math.inf

    def remember(self, tai_s: float, motion: Motion) -> None:
        if not self._commanded or tai_s - self._commanded[-1][0] >= _EVERY_S:
            self._commanded.append((tai_s, motion))

    def has_strayed(self, tai_s: float, az_deg: float, el_deg: float) -> bool:
        """Whether the encoders have now been too far from the setpoints of their own time for too long."""
        if tai_s < self._next_tai_s:
            return False
        self._next_tai_s = tai_s + _EVERY_S
        then = next((entry for entry in reversed(self._commanded) if entry[0] <= tai_s), None)
        if then is None or tai_s < self._pilot.still_until_tai_s:
            return False
        if (
            self._pilot.apart_rad(then[1], tai_s - then[0], math.radians(az_deg), math.radians(el_deg))
            <= self._limit_rad
        ):
            self._astray_since_tai_s = math.inf
            return False
        self._astray_since_tai_s = min(self._astray_since_tai_s, tai_s)
        return tai_s - self._astray_since_tai_s >= _ASTRAY_FOR_S

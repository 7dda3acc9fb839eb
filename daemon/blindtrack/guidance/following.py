"""Notices a mount that is not where it was told to be."""

import math
from collections import deque

from blindtrack.guidance.pilot import ON_SETPOINT_RAD, Pilot
from blindtrack.steer.limits import Motion
from blindtrack.steer.steering import RATE
from blindtrack_drivers import Sample

_ASTRAY_FOR_S = 2.0
_EVERY_S = 0.1
_OLDEST_SAMPLE_S = 10.0
_LEAST_GAIN_RAD = math.radians(0.05)
_MOST_STALLS = 3


class Following:
    def __init__(self, pilot: Pilot, limit_rad: float) -> None:
        """A limit of zero turns the check off."""
        self._pilot, self._limit_rad = pilot, limit_rad or math.inf
        self._commanded: deque[tuple[float, Motion]] = deque(maxlen=round(_OLDEST_SAMPLE_S / _EVERY_S))
        self._astray_since_tai_s = math.inf
        self._next_tai_s = -math.inf
        self._stalls = 0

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
        apart_rad = self._pilot.apart_rad(then[1], tai_s - then[0], math.radians(az_deg), math.radians(el_deg))
        if apart_rad <= ON_SETPOINT_RAD:
            self._stalls = 0
        if apart_rad <= self._limit_rad:
            self._astray_since_tai_s = math.inf
            return False
        self._astray_since_tai_s = min(self._astray_since_tai_s, tai_s)
        return tai_s - self._astray_since_tai_s >= _ASTRAY_FOR_S

    def has_stalled(self, tai_s: float, before: Sample, after: Sample) -> bool:
        """Whether the mount has come no nearer to its setpoint over several silences in a row.

        Steering starts again from the encoders after each, so a mount that is always slow to report never strays.
        """
        pilot = self._pilot
        if pilot.motion is None or tai_s < pilot.still_until_tai_s or math.isinf(self._limit_rad):
            return False
        before_rad, after_rad = (
            pilot.apart_rad(pilot.motion, tai_s - pilot.tai_s, math.radians(one.az_deg), math.radians(one.el_deg))
            for one in (before, after)
        )
        is_behind = after_rad > (ON_SETPOINT_RAD if pilot.reason == RATE else self._limit_rad)
        self._stalls = self._stalls + 1 if is_behind and before_rad - after_rad < _LEAST_GAIN_RAD else 0
        if has_stalled := self._stalls == _MOST_STALLS:
            self._stalls = 0
        return has_stalled

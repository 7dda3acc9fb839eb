"""Puts the encoders and the tracker on one clock.

A miss distance is from where the telescope pointed when the picture was taken, so the encoders are interpolated to that
time. A picture that is newer than the encoders waits for them.
"""

import math
from bisect import bisect_left, insort
from collections import deque
from typing import NamedTuple

from blindtrack.guidance.settings import Latency
from blindtrack.sky.site import nudged
from blindtrack.track.observation import Observation
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

_HISTORY_S = 5.0
_MOST_KEPT = 5000
_SAME_TIME_S = 1e-6
_LONGEST_GAP_S = 1.5  # Between the two encoder readings that a picture falls between.


class Picture(NamedTuple):
    """What the tracker saw at one time. The miss distances are from the boresight to the target, on the sky."""

    unix_s: float
    lock: bool
    miss_az_arcsec: float = 0.0
    miss_el_arcsec: float = 0.0


class Fusion:
    def __init__(self, latency: Latency, separate_camera: bool = False) -> None:
        self._latency, self._separate_camera = latency, separate_camera
        self._pictured_unix_s = -math.inf
        self._encoders: list[tuple[float, float, float]] = []  # Time, azimuth and elevation, in order of time.
        self._waiting: deque[Picture] = deque(maxlen=_MOST_KEPT)

    def take(self, sample: Sample) -> list[Observation]:
        unix_s, az_deg, el_deg, range_m, lock, miss_az_arcsec, miss_el_arcsec = sample
        encoder_s, tracker_s, _ = self._latency
        picture = unix_s - tracker_s, lock, miss_az_arcsec or 0.0, miss_el_arcsec or 0.0
        if encoder_s == tracker_s == 0 and not self._separate_camera:
            return [_observation(picture, az_deg, el_deg, range_m or math.nan)]
        self._remember(unix_s - encoder_s, az_deg, el_deg)
        if not self._separate_camera:
            self._waiting.append(Picture(*picture))
        elif abs(unix_s - self._pictured_unix_s) > _LONGEST_GAP_S:  # A camera that says nothing has no lock.
            self._waiting.append(Picture(unix_s - encoder_s, False))
        echoes = [Observation(unix_s, math.nan, math.nan, range_m, lock)] if range_m else []
        return self._resolve() + echoes

    def take_picture(self, picture: Picture) -> list[Observation]:
        """From a camera that is not part of the mount."""
        self._pictured_unix_s = picture.unix_s
        self._waiting.append(picture._replace(unix_s=picture.unix_s - self._latency.tracker_s))
        return self._resolve()

    def _remember(self, unix_s: float, az_deg: float, el_deg: float) -> None:
        history = self._encoders
        if history and unix_s < history[-1][0] - _HISTORY_S:  # The clock has stepped back.
            history.clear()
            self._waiting.clear()
        at = bisect_left(history, (unix_s - _SAME_TIME_S,))
        if at == len(history) or history[at][0] > unix_s + _SAME_TIME_S:
            insort(history, (unix_s, az_deg, el_deg))
        del history[: max(bisect_left(history, (unix_s - _HISTORY_S,)), len(history) - _MOST_KEPT)]

    def _resolve(self) -> list[Observation]:
        observations = []
        while self._waiting and self._encoders and self._waiting[0].unix_s <= self._encoders[-1][0] + _SAME_TIME_S:
            picture = self._waiting.popleft()
            if angles_deg := self._encoders_at(picture.unix_s):
                observations.append(_observation(picture, *angles_deg, math.nan))
        return observations

    def _encoders_at(self, unix_s: float) -> tuple[float, float] | None:
        """A parabola through the two readings on either side and the one before. None if there is a gap."""
        history = self._encoders
        after = bisect_left(history, (unix_s - _SAME_TIME_S,))
        after_unix_s, after_az_deg, after_el_deg = history[after]
        if after_unix_s <= unix_s + _SAME_TIME_S:
            return after_az_deg, after_el_deg
        if after == 0 or after_unix_s - history[after - 1][0] > _LONGEST_GAP_S:
            return None
        nodes = history[max(after - 2, 0) : after + 1]
        if nodes[1][0] - nodes[0][0] < (after_unix_s - nodes[1][0]) / 4:
            nodes = nodes[1:]  # Two readings so close together would magnify their noise.
        az_deg, el_deg = after_az_deg, after_el_deg
        for node_unix_s, node_az_deg, node_el_deg in nodes[:-1]:
            weight = math.prod((unix_s - t) / (node_unix_s - t) for t, _, _ in nodes if t != node_unix_s)
            az_deg += weight * math.remainder(node_az_deg - after_az_deg, 360)
            el_deg += weight * (node_el_deg - after_el_deg)
        return az_deg, el_deg


def _observation(
    picture: tuple[float, bool, float, float], az_deg: float, el_deg: float, range_m: float
) -> Observation:
    unix_s, lock, miss_az_arcsec, miss_el_arcsec = picture
    if lock and (miss_az_arcsec or miss_el_arcsec):
        miss_rad = miss_az_arcsec * ARCSEC_RAD, miss_el_arcsec * ARCSEC_RAD
        az_rad, el_rad = nudged(math.radians(az_deg), math.radians(el_deg), miss_rad)
        az_deg, el_deg = math.degrees(az_rad), math.degrees(el_rad)
    return Observation(unix_s, az_deg, el_deg, range_m, lock)

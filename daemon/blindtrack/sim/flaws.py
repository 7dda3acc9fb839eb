"""What a real night adds to the camera's white noise. All of it is off unless asked for."""

import math
import random
from typing import NamedTuple

from blindtrack.guidance.settings import Latency

_SEEING_S = 0.3
_WILD_ARCSEC = 30.0


class Flaws(NamedTuple):
    """One sigma of each angle."""

    seeing_arcsec: float = 0.0
    wander_arcsec: float = 0.0  # After a second. It grows as the square root of the time.
    pointing_arcsec: float = 0.0  # Of each of five terms of the mount.
    wild_share: float = 0.0
    latency: Latency = Latency()


class Disturbance:
    def __init__(self, flaws: Flaws, seed: int) -> None:
        self._flaws, self._random = flaws, random.Random(f"flaws {seed}")
        self._terms_arcsec = [self._random.gauss(0.0, flaws.pointing_arcsec) for _ in range(5)]
        self._seeing_arcsec, self._wander_arcsec = [0.0, 0.0], [0.0, 0.0]

    def advance(self, step_s: float) -> None:
        gauss, kept = self._random.gauss, math.exp(-step_s / _SEEING_S)
        fresh_arcsec = self._flaws.seeing_arcsec * math.sqrt(1 - kept**2)
        self._seeing_arcsec = [gauss(kept * arcsec, fresh_arcsec) for arcsec in self._seeing_arcsec]
        self._wander_arcsec = [gauss(x, self._flaws.wander_arcsec * math.sqrt(step_s)) for x in self._wander_arcsec]

    def boresight_deg(self, az_deg: float, el_deg: float) -> tuple[float, float]:
        """Where the telescope really points when its encoders read this."""
        az_index, collimation, el_index, north, east = self._terms_arcsec
        az_rad, el_rad = math.radians(az_deg), math.radians(el_deg)
        sin_az, cos_az = math.sin(az_rad), math.cos(az_rad)
        right_arcsec = collimation + math.sin(el_rad) * (north * sin_az - east * cos_az) + self._wander_arcsec[0]
        up_arcsec = el_index + north * cos_az + east * sin_az + self._wander_arcsec[1]
        return az_deg + (az_index + right_arcsec / max(math.cos(el_rad), 1e-3)) / 3600, el_deg + up_arcsec / 3600

    def image_arcsec(self) -> list[float]:
        """How far this picture shows the target from where it is."""
        wild = self._random.random() < self._flaws.wild_share
        return [self._random.gauss(arcsec, _WILD_ARCSEC * wild) for arcsec in self._seeing_arcsec]

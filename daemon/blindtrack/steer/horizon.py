"""The horizon mask: trees and buildings that hide the sky."""

import math
from collections.abc import Sequence

import numpy as np

from blindtrack.sky.timescales import Times
from blindtrack.steer.limits import Direction


class Horizon:
    """Straight lines between the points, and from the last one round to the first."""

    def __init__(self, points: Sequence[Direction]) -> None:
        """In order of azimuth, from 0 to 2π. Two at one azimuth make a vertical edge."""
        az_rad, el_rad = np.transpose([points[-1], *points, points[0]])
        az_rad[[0, -1]] += -math.tau, math.tau
        self._az_rad, self._el_rad = az_rad.copy(), el_rad.copy()

    def el_rad(self, az_rad: Times) -> Times:
        floor_rad: Times = np.interp(az_rad % math.tau, self._az_rad, self._el_rad)
        return floor_rad

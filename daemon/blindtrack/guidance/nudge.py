"""An operator's offset from the target."""

import math
from typing import NamedTuple

from blindtrack.sky.site import nudged
from blindtrack.track.observation import Aim

_SLOWEST_RAD_S = 1e-6


class Nudge(NamedTuple):
    along_rad: float = 0.0  # Ahead of the target. For one that stands still, towards greater azimuth.
    across_rad: float = 0.0  # To the left of its motion, as the site sees it.

    def apply(self, aim: Aim) -> Aim:
        sideways_rad_s, rising_rad_s = aim.az_rate_rad_s * math.cos(aim.el_rad), aim.el_rate_rad_s
        moving = math.hypot(sideways_rad_s, rising_rad_s) > _SLOWEST_RAD_S
        heading_rad = math.atan2(rising_rad_s, sideways_rad_s) if moving else 0.0
        offset_rad = complex(*self) * complex(math.cos(heading_rad), math.sin(heading_rad))
        return Aim(*nudged(aim.az_rad, aim.el_rad, (offset_rad.real, offset_rad.imag)), *aim[2:])

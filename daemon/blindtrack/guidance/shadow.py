"""When the target enters and leaves the Earth's shadow, taken as when half of the Sun is hidden."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from blindtrack.orbit.model import Orbit
from blindtrack.sky.shadow import sunlit_fractions

_STEP_S = 2.0  # A low satellite takes 8 s or more to cross the penumbra.


class Shadow(NamedTuple):
    starts_sunlit: bool
    changes_tai_s: list[float]

    def at(self, tai_s: float) -> tuple[bool, float | None]:
        """Whether it is sunlit, and when that next changes."""
        past = bisect_right(self.changes_tai_s, tai_s)
        return self.starts_sunlit != bool(past % 2), next(iter(self.changes_tai_s[past:]), None)


def find_shadow(orbit: Orbit, start_tai_s: float, stop_tai_s: float) -> Shadow:
    tai_s = np.linspace(start_tai_s, stop_tai_s, int((stop_tai_s - start_tai_s) / _STEP_S) + 2)
    light = sunlit_fractions(tai_s, orbit.positions_itrf_m(tai_s)) - 0.5
    i = np.flatnonzero(np.diff(light > 0))
    changes_tai_s = tai_s[i] + (tai_s[i + 1] - tai_s[i]) * light[i] / (light[i] - light[i + 1])
    return Shadow(bool(light[0] > 0), changes_tai_s.tolist())

"""The way that the mount will take through a pass, planned from the ephemeris."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from blindtrack.steer.limits import Direction, Limits
from blindtrack.steer.wrap import wind
from blindtrack.steer.zenith import swung
from blindtrack.units import Array


class Route:
    """Its times are the ephemeris's. It keeps lists, which a tick reads faster than arrays."""

    def __init__(self, limits: Limits, tai_s: Array, az_rad: Array, el_rad: Array, seen: NDArray[np.bool_]) -> None:
        """At evenly spaced times. `seen` is where the target is above the horizon mask and clear of the Sun."""
        self._start_tai_s, self._step_s = float(tai_s[0]), float(tai_s[-1] - tai_s[0]) / (len(tai_s) - 1)
        planned_rad, swinging = swung(limits.az, self._step_s, np.unwrap(az_rad), el_rad)
        seen = seen & (el_rad >= limits.el.min_rad)
        wound_rad, self._turns_rad = wind(limits.az, self._step_s, planned_rad, seen & ~swinging)
        self._az_rad: list[float] = wound_rad.tolist()
        self._el_rad: list[float] = el_rad.tolist()
        self._az_rates_rad_s: list[float] = (np.diff(planned_rad) / self._step_s).tolist()
        self._swinging: list[bool] = swinging.tolist()
        self._seen: list[int] = np.flatnonzero(seen).tolist()

    def azimuth(self, tai_s: float) -> tuple[float, float, bool]:
        """The planned axis angle, less the turn; its rate; and whether it is to be followed instead of the target's."""
        i, into_s = self._place(tai_s)
        return self._az_rad[i] + self._az_rates_rad_s[i] * into_s, self._az_rates_rad_s[i], self._swinging[i]

    def emergence(self, tai_s: float) -> Direction | None:
        """Where the target can next be seen, less the turn."""
        ahead = bisect_left(self._seen, self._place(tai_s)[0])
        if ahead == len(self._seen):
            return None
        return self._az_rad[self._seen[ahead]], self._el_rad[self._seen[ahead]]

    def turn_rad(self, tai_s: float, mount_az_rad: float) -> float:
        """Of the turns that serve equally well, the nearest to the mount."""
        az_rad = self.azimuth(tai_s)[0]
        return min(self._turns_rad, key=lambda turn_rad: abs(az_rad + turn_rad - mount_az_rad))

    def _place(self, tai_s: float) -> tuple[int, float]:
        """The step that holds this time, and how far into it the time is. Beyond the ends, the nearer end."""
        i, into_s = divmod(tai_s - self._start_tai_s, self._step_s)
        if 0 <= i < len(self._az_rates_rad_s):
            return int(i), into_s
        return (0, 0.0) if i < 0 else (len(self._az_rates_rad_s) - 1, self._step_s)

"""The daemon's time, and the uniform grid that its ticks lie on."""

import math
import time

from blindtrack_drivers import Clock

_ROUNDING_S = 2e-6  # A few steps of a float that holds a Unix time.


def system_clock(offset_s: float = 0.0) -> Clock:
    return (lambda: time.time() + offset_s) if offset_s else time.time


class Grid:
    """The multiples of 1/`rate_hz`, each of which falls due `lead_s` early. Those that are missed are skipped."""

    def __init__(self, rate_hz: float, lead_s: float, patience_s: float) -> None:
        """A clock that steps back by less than `patience_s` is waited for. Beyond that, the grid goes back with it."""
        self._rate_hz, self._lead_s = rate_hz, lead_s
        self._longest_wait_s = 1 / rate_hz + patience_s
        self._index: int | None = None
        self.due_unix_s = -math.inf
        self.missed = 0

    def take(self, now_unix_s: float) -> float | None:
        """The newest point that has fallen due, once."""
        if _ROUNDING_S / 2 < self.due_unix_s - now_unix_s <= self._longest_wait_s:
            return None
        index = math.floor((now_unix_s + self._lead_s + _ROUNDING_S) * self._rate_hz)
        if self._index is not None:
            self.missed += max(0, index - self._index - 1)
        self._index = index
        self.due_unix_s = (index + 1) / self._rate_hz - self._lead_s
        return index / self._rate_hz

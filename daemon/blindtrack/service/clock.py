"""The daemon's time, the jumps in it, and the uniform grid that its ticks lie on."""

import math
import time
from typing import NamedTuple

from blindtrack.sky.timescales import is_repeated, tai_from_unix
from blindtrack_drivers import Clock

_ROUNDING_S = 2e-6  # A few steps of a float that holds a Unix time.
_SMALLEST_STEP_S = 0.02
_SAME_MOMENT_S = 0.002
_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # The first goes on while the machine is suspended.


class Now(NamedTuple):
    unix_s: float
    steady_s: float  # From a clock that is never set.


class Jump(NamedTuple):
    by_s: float
    is_leap_second: bool


def system_clock(offset_s: float = 0.0) -> Clock:
    return (lambda: time.time() + offset_s) if offset_s else time.time


def read_clocks(clock: Clock) -> Now:
    """A pause between the two readings would look like a step, so it is ruled out."""
    while True:
        before_s, unix_s, steady_s = time.clock_gettime(_STEADY), clock(), time.clock_gettime(_STEADY)
        if steady_s - before_s < _SAME_MOMENT_S:
            return Now(unix_s, steady_s)


def jump_between(last: Now, now: Now) -> Jump | None:
    """How the system clock has been set. A pause is no jump, because both clocks run through it."""
    by_s = (now.unix_s - last.unix_s) - (now.steady_s - last.steady_s)
    if abs(by_s) < _SMALLEST_STEP_S:
        return None
    leaps = (tai_from_unix(now.unix_s) - now.unix_s) - (tai_from_unix(last.unix_s) - last.unix_s)
    return Jump(by_s, abs(by_s + 1) < _SMALLEST_STEP_S and (is_repeated(now.unix_s) or leaps > 0.5))


class Grid:
    """The multiples of 1/`rate_hz`, each of which falls due `lead_s` early. Those that are missed are skipped."""

    def __init__(self, rate_hz: float, lead_s: float) -> None:
        self._rate_hz, self._lead_s = rate_hz, lead_s
        self._index: int | None = None
        self.due_unix_s = -math.inf
        self.missed = 0

    def start_again(self) -> None:
        """After the clock has been set."""
        self._index, self.due_unix_s = None, -math.inf

    def take(self, now_unix_s: float) -> float | None:
        """The newest point that has fallen due, once."""
        if self.due_unix_s - now_unix_s > _ROUNDING_S / 2:
            return None
        index = math.floor((now_unix_s + self._lead_s + _ROUNDING_S) * self._rate_hz)
        if self._index is not None:
            self.missed += max(0, index - self._index - 1)
        self._index = index
        self.due_unix_s = (index + 1) / self._rate_hz - self._lead_s
        return index / self._rate_hz

"""Time scales.

Users and mounts speak Unix time (`unix_s`), which is UTC and stalls at a leap second. Orbits need a time that never
does: `tai_s` is Unix time plus TAI − UTC, as Linux's CLOCK_TAI. A float of either resolves 0.2 µs, or 2 mm of orbit.
"""

from bisect import bisect_right
from pathlib import Path
from typing import TypeVar

import erfa
import numpy as np
from astropy_iers_data import IERS_LEAP_SECOND_FILE

from blindtrack.units import DAY_S, Array

Times = TypeVar("Times", float, Array)

UNIX_EPOCH_JD = 2_440_587.5
UNIX_EPOCH_MJD = 40_587
TT_MINUS_TAI_S = 32.184
TAI_MINUS_GPS_S = 19.0


def _read_leap_seconds() -> tuple[list[float], list[float]]:
    lines = Path(IERS_LEAP_SECOND_FILE).read_text(encoding="ascii").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    return [(float(row[0]) - UNIX_EPOCH_MJD) * DAY_S for row in rows[1:]], [float(row[4]) for row in rows]


_LEAPS_UNIX_S, _TAI_MINUS_UTC_S = _read_leap_seconds()
_LEAPS_TAI_S = [leap_s + offset_s for leap_s, offset_s in zip(_LEAPS_UNIX_S, _TAI_MINUS_UTC_S, strict=False)]


def _offset_s(leaps_s: list[float], time_s: Times) -> Times:
    if isinstance(time_s, float):
        return _TAI_MINUS_UTC_S[bisect_right(leaps_s, time_s)]
    return np.take(_TAI_MINUS_UTC_S, np.searchsorted(leaps_s, time_s, side="right"))


def tai_from_unix(unix_s: Times) -> Times:
    return unix_s + _offset_s(_LEAPS_UNIX_S, unix_s)


def unix_from_tai(tai_s: Times) -> Times:
    """A leap second repeats 23:59:59, as the Linux clock does."""
    return tai_s - _offset_s(_LEAPS_TAI_S, tai_s)


def tdb_minus_tt_s(tai_s: float) -> float:
    """At the Earth's centre. It stays under 2 ms, and changes so slowly that the time may be on any scale."""
    return float(erfa.dtdb(UNIX_EPOCH_JD, tai_s / DAY_S, 0.0, 0.0, 0.0, 0.0))


def is_repeated(unix_s: float) -> bool:
    """Whether this is the last second before a leap, which the clock goes through twice."""
    return _offset_s(_LEAPS_UNIX_S, unix_s + 1.0) > _offset_s(_LEAPS_UNIX_S, unix_s)


class TaiClock:
    """For a stream of Unix times. Unlike `tai_from_unix`, it can tell the leap second from the one that it repeats."""

    def __init__(self) -> None:
        self._last_tai_s = 0.0

    def tai_minus_unix_s(self, unix_s: float) -> float:
        offset_s = _TAI_MINUS_UTC_S[bisect_right(_LEAPS_UNIX_S, unix_s)]
        if unix_s + offset_s < self._last_tai_s - 0.5 and is_repeated(unix_s):
            offset_s += 1
        self._last_tai_s = unix_s + offset_s
        return offset_s


def julian_date(tai_s: Array, ahead_of_tai_s: float | Array) -> tuple[Array, Array]:
    """The two-part Julian date, as erfa takes it, on a scale that is `ahead_of_tai_s`."""
    days, rest_s = np.divmod(tai_s, DAY_S)
    return UNIX_EPOCH_JD + days, (rest_s + ahead_of_tai_s) / DAY_S

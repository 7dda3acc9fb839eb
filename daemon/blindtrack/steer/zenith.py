"""Through the zenith, where the target's azimuth turns faster than the axis can.

A mount that chases falls behind as the target draws away, when an azimuth error costs most. One that swings at full
speed from before the top is furthest off at the top, where azimuth hardly matters.
"""

import math

import numpy as np
from numpy.typing import NDArray

from blindtrack.steer.axis import AxisLimits
from blindtrack.units import Array

_RATE_SHARE = 0.995
_ACCEL_SHARE = 0.7
_STARTS_TRIED = 81


def swung(limits: AxisLimits, step_s: float, az_rad: Array, el_rad: Array) -> tuple[Array, NDArray[np.bool_]]:
    """An unwrapped azimuth that the axis can follow, and where it differs from the target's."""
    rates_rad_s = np.diff(az_rad) / step_s
    too_fast = np.flatnonzero((np.abs(rates_rad_s) > limits.rate_rad_s) & (el_rad[1:] > 0))
    planned_rad, swinging = az_rad.copy(), np.zeros(len(az_rad), bool)
    for run in np.split(too_fast, np.flatnonzero(np.diff(too_fast) > 1) + 1) if too_fast.size else ():
        slope_rad = math.copysign(_RATE_SHARE * limits.rate_rad_s * step_s, rates_rad_s[run[0]])
        first, last, line_rad = _best_line(az_rad, el_rad, slope_rad, int(run[0]), int(run[-1]) + 1)
        planned_rad[first:last] = line_rad
        corner_rad_s = np.abs(slope_rad / step_s - rates_rad_s[[first, min(last, len(rates_rad_s)) - 1]]).max()
        half = math.ceil(corner_rad_s / (_ACCEL_SHARE * limits.accel_rad_s2) / step_s / 2)
        rounded = slice(max(first - half - 1, 0), last + half + 1)
        planned_rad[rounded], swinging[rounded] = _smoothed(planned_rad, half)[rounded], True
    return planned_rad, swinging


def _best_line(az_rad: Array, el_rad: Array, slope_rad: float, fast_from: int, fast_to: int) -> tuple[int, int, Array]:
    """Of the swings at full speed that leave the target and meet it again, the one whose worst miss is least."""
    ramp_rad = slope_rad * np.arange(len(az_rad))
    ahead_rad = math.copysign(1, slope_rad) * (az_rad - ramp_rad)  # It falls, but for where the target is too fast.
    best = math.inf, 0, 0, 0.0
    for level_rad in np.linspace(ahead_rad[fast_from], ahead_rad[fast_to], _STARTS_TRIED).tolist():
        first = int(np.flatnonzero(ahead_rad[:fast_from] >= level_rad).max(initial=-1)) + 1
        last = fast_to + int(np.flatnonzero(ahead_rad[fast_to:] <= level_rad).min(initial=len(az_rad) - fast_to))
        miss = np.cos(el_rad[first:last]) * np.abs(np.sin((ahead_rad[first:last] - level_rad) / 2))
        best = min(best, (float(miss.max(initial=0)), first, last, level_rad))
    _, first, last, level_rad = best
    return first, last, ramp_rad[first:last] + math.copysign(1, slope_rad) * level_rad


def _smoothed(values: Array, half: int) -> Array:
    """A running mean, which turns a step of rate into a steady acceleration."""
    padded = np.pad(values, half, "reflect", reflect_type="odd")
    return np.convolve(padded, np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")

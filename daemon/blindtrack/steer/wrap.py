"""Which turn of the cable wrap to start a pass on, and where to unwind if no turn can finish it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.steer.axis import AxisLimits
from blindtrack.units import Array

_SPARE_RAD = math.radians(0.3)  # The target is never quite where its ephemeris says.
_AS_GOOD_S = 0.5


class Winding(NamedTuple):
    az_rad: Array  # With a step of one turn where it unwinds.
    turns_rad: list[float]  # Any one of these may be added to all of it, and does as well as the others.


def wind(limits: AxisLimits, step_s: float, az_rad: Array, useful: NDArray[np.bool_]) -> Winding:
    """Loses the fewest of the `useful` samples of an unwrapped azimuth."""
    if math.isinf(limits.min_rad):
        return Winding(az_rad, [0.0])
    lowest = math.floor((limits.min_rad - az_rad.max()) / math.tau)
    turns = range(lowest, math.ceil((limits.max_rad - az_rad.min()) / math.tau) + 1)
    middle_rad, reach_rad = (limits.max_rad + limits.min_rad) / 2, (limits.max_rad - limits.min_rad) / 2 - _SPARE_RAD
    outside = {turn: np.abs(az_rad + turn * math.tau - middle_rad) > reach_rad for turn in turns}
    lost_s = {turn: _running_s(useful & outside[turn], step_s) for turn in turns}
    least_s = min(lost[-1] for lost in lost_s.values())

    best_s, unwound, useful_s = least_s - _AS_GOOD_S, None, _running_s(useful, step_s)
    for change in (-1, 1) if best_s > 0 else ():
        back = _back_on_target(limits, step_s, az_rad, change * math.tau)
        for turn in set(turns) & {turn - change for turn in turns}:
            before_s, after_s = lost_s[turn][:-1], lost_s[turn + change][-1] - lost_s[turn + change][back]
            costs_s = before_s + useful_s[back] - useful_s[:-1] + after_s
            if costs_s.min() < best_s:
                best_s, start = costs_s.min(), int(costs_s.argmin())
                unwound = az_rad + math.tau * (turn + change * (np.arange(len(az_rad)) >= start))
    if unwound is not None:
        return Winding(unwound, [0.0])
    # Where nothing is useful, every turn loses nothing: then prefer those that the axis can reach.
    good = [turn for turn in turns if lost_s[turn][-1] <= least_s + _AS_GOOD_S]
    reachable = [turn for turn in good if not outside[turn].all()]
    return Winding(az_rad, [turn * math.tau for turn in reachable or good])


def _running_s(flags: NDArray[np.bool_], step_s: float) -> Array:
    """For how long the flag was set before each sample, and then in all."""
    return np.append(0.0, np.cumsum(flags) * step_s)


def _back_on_target(limits: AxisLimits, step_s: float, az_rad: Array, change_rad: float) -> NDArray[np.intp]:
    """For an unwinding that starts at each sample, the sample at which it ends. The target moves on meanwhile."""
    back = starts = np.arange(len(az_rad))
    for _ in range(6):
        slew_rad = np.abs(az_rad[np.minimum(back, len(az_rad) - 1)] + change_rad - az_rad)
        slew_s = slew_rad / limits.rate_rad_s + limits.rate_rad_s / limits.accel_rad_s2
        back = np.minimum(starts + np.ceil(slew_s / step_s).astype(np.intp), len(az_rad))
    return back

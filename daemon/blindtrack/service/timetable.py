"""Who gets the mount when passes overlap."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from blindtrack.orbit.passes import Pass
from blindtrack.steer.limits import Limits

_SETTLING_S = 20.0


class Slot(NamedTuple):
    """A pass, or the part of it that is asked for or given."""

    start_tai_s: float
    stop_tai_s: float
    name: str
    priority: int
    sky_pass: Pass

    def flown(self) -> Pass:
        """The top stays the whole pass's, though it may lie outside the slot."""
        return self.sky_pass._replace(rise_tai_s=self.start_tai_s, set_tai_s=self.stop_tai_s)


def changeover_s(limits: Limits) -> float:
    """Enough for the longest slew, from rest to rest, and to settle."""
    slews_s = (
        min(axis.max_rad - axis.min_rad, math.tau) / axis.rate_rad_s + axis.rate_rad_s / axis.accel_rad_s2
        for axis in (limits.az, limits.el)
    )
    return max(slews_s) + _SETTLING_S


def share_out(asked: Iterable[Slot], now_tai_s: float, gap_s: float, flying: str | None) -> list[Slot]:
    """Slots in order of time. Among equals the pass being flown keeps the mount, and then the first to rise gets it."""

    def is_flown(slot: Slot) -> bool:
        return slot.name == flying and slot.start_tai_s <= now_tai_s

    given: list[Slot] = []
    to_come = (slot for slot in asked if slot.stop_tai_s > now_tai_s)
    for slot in sorted(to_come, key=lambda slot: (-slot.priority, not is_flown(slot), slot.start_tai_s)):
        first = bisect_left(given, max(slot.start_tai_s, now_tai_s), key=lambda other: other.stop_tai_s)
        after = bisect_left(given, slot.stop_tai_s + gap_s, key=lambda other: other.start_tai_s)
        rivals = given[first:after]
        starts_tai_s = [slot.start_tai_s, *(rival.stop_tai_s for rival in rivals)]
        stops_tai_s = [*(rival.start_tai_s - gap_s for rival in rivals), slot.stop_tai_s]
        parts = [
            slot._replace(start_tai_s=start, stop_tai_s=stop)
            for start, stop in zip(starts_tai_s, stops_tai_s, strict=True)
        ]
        # A scrap that the slew to it would use up is not worth having.
        kept = [
            part
            for part in parts
            if part.stop_tai_s - max(part.start_tai_s, now_tai_s) > (gap_s if rivals and not is_flown(part) else 0)
        ]
        given[first:after] = sorted([*rivals, *kept])
    return given

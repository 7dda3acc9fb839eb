"""The scan for a target that may be outside the field: travel to the best cell of the map, sweep it, choose again."""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement
from blindtrack.track.search_map import Cell, Pace, Place, SearchMap
from blindtrack.track.search_sky import TrackFrame

_ROUND_DWELLS = 60.0  # Each round ends with a return to the stated ellipse.
_RETURN_SHARE = 0.2
_RETURN_SHARE_ONCE_SEEN = 0.7  # A target that has been tracked is far more likely hidden than elsewhere.
_LONGEST_HOLD_S = 5.0
_HOLD_OUTLASTS_LOCK_S = 0.3
_LONGEST_TICK_S = 1.0
_MOST_TRIED = 8  # Cells, in one tick.


class Move(NamedTuple):
    """From rest to rest in a straight line: speeding up for `ramp_s`, cruising, and slowing for `ramp_s`."""

    origin: Place
    end: Place
    start_tai_s: float = 0.0
    ramp_s: float = 0.0
    lasts_s: float = 0.0

    def at(self, tai_s: float) -> Place:
        origin, end, start_tai_s, ramp_s, lasts_s = self
        since_s = tai_s - start_tai_s
        if not 0 < since_s < lasts_s:
            return origin if since_s <= 0 else end
        short_s = (max(ramp_s - since_s, 0.0) ** 2 - max(since_s - lasts_s + ramp_s, 0.0) ** 2) / (2 * ramp_s)
        part = (since_s - ramp_s / 2 + short_s) / (lasts_s - ramp_s)
        return Place(origin[0] + part * (end[0] - origin[0]), origin[1] + part * (end[1] - origin[1]))


def _move(origin: Place, end: Place, tai_s: float, scale_rad_s: float, top_rad_s: float, accel_rad_s2: float) -> Move:
    way_rad = math.hypot((end.ahead_s - origin.ahead_s) * scale_rad_s, end.across_rad - origin.across_rad)
    ramp_s = min(top_rad_s / accel_rad_s2, math.sqrt(way_rad / accel_rad_s2))
    return Move(origin, end, tai_s, ramp_s, ramp_s + way_rad / (accel_rad_s2 * ramp_s) if ramp_s else 0.0)


class Search:
    def __init__(self, field_rad: float, dwell_s: float, is_open: Callable[[float, Place], bool]) -> None:
        """`is_open` says whether the mount may be at a place at a time."""
        self._field_rad, self._dwell_s, self._is_open = field_rad, dwell_s, is_open
        self._map: SearchMap | None = None
        self._move = Move(Place(), Place())
        self._cell: Cell | None = None
        self._sweep_end: Place | None = None  # While travelling to the sweep's start.
        self._spoilt = self._returning = self._once_seen = False
        self._spent_s = 0.0
        self._held_since_tai_s = self._last_lock_tai_s = self._tai_s = -math.inf

    def found(self) -> None:
        """The target has been tracked, so what was swept before says nothing about the next loss."""
        self._map, self._spent_s, self._once_seen = None, 0.0, True
        self.stop_at(Place())

    def stop_at(self, place: Place) -> None:
        """Drop the sweep in hand, and keep the map."""
        self._move, self._cell, self._sweep_end = Move(place, place), None, None

    def glimpse(self, frame: TrackFrame, seen: Measurement, estimate: Aim) -> None:
        """A lock that the predictor does not believe yet. Riding with the track keeps a satellite and sheds a star."""
        if seen.tai_s - self._last_lock_tai_s > _LONGEST_TICK_S:
            self._held_since_tai_s = seen.tai_s
            self.stop_at(frame.place_of(seen, estimate))
        self._last_lock_tai_s = seen.tai_s

    def holding(self, samples_tai_s: float) -> bool:
        lately = samples_tai_s - self._last_lock_tai_s < max(_HOLD_OUTLASTS_LOCK_S, self._dwell_s)
        return lately and samples_tai_s - self._held_since_tai_s < _LONGEST_HOLD_S

    def advance(self, frame: TrackFrame, tai_s: float, pace: Pace, following: bool) -> None:
        """`following` is whether the mount kept up with the last aim. A sweep counts only if it always did."""
        self._spoilt = self._spoilt or not following or tai_s - self._tai_s > _LONGEST_TICK_S
        self._tai_s, move = tai_s, self._move
        if tai_s < move.start_tai_s + move.lasts_s:
            return
        if self._sweep_end is not None and following:
            self._sweep(frame, tai_s, self._sweep_end, pace)
        elif following or tai_s > move.start_tai_s + move.lasts_s + _LONGEST_TICK_S:
            self._choose(frame, tai_s, pace)

    def aim(self, frame: TrackFrame, tai_s: float, estimate: Aim) -> Aim:
        return frame.aim_at(tai_s, estimate, self._move.at(tai_s), self._move.at(tai_s + RATE_STEP_S))

    def _sweep(self, frame: TrackFrame, tai_s: float, end: Place, pace: Pace) -> None:
        here, rates = self._move.end, (pace.sweep_rad_s, pace.accel_rad_s2)
        scale_rad_s = frame.scale_rad_s(tai_s, here)
        lasts_s = _move(here, end, tai_s, scale_rad_s, *rates).lasts_s
        self._move = _move(here, end, tai_s, max(scale_rad_s, frame.scale_rad_s(tai_s + lasts_s, end)), *rates)
        self._sweep_end, self._spoilt = None, False

    def _choose(self, frame: TrackFrame, tai_s: float, pace: Pace) -> None:
        ellipse, here = frame.ellipse(tai_s), self._move.end
        self._map = self._map or SearchMap(self._field_rad, ellipse)
        if self._cell and self._sweep_end is None and not self._spoilt:
            self._map.swept(self._cell, self._returning)
            self._spent_s += self._move.lasts_s
        share = _RETURN_SHARE_ONCE_SEEN if self._once_seen else _RETURN_SHARE
        return_is_due = self._spent_s / (_ROUND_DWELLS * self._dwell_s) % 1 > 1 - share
        self._cell = self._sweep_end = None
        for returning in (True, False) if return_is_due else (False,):
            for cell in islice(self._map.ranked(tai_s, ellipse, pace, here, returning), _MOST_TRIED):
                start, end = self._map.ends(cell, ellipse.scale_rad_s, here)
                scale_rad_s = max(frame.scale_rad_s(tai_s, here), frame.scale_rad_s(tai_s, start))
                travel = _move(here, start, tai_s, scale_rad_s, pace.travel_rad_s, pace.accel_rad_s2)
                sweep = _move(start, end, tai_s + travel.lasts_s, scale_rad_s, pace.sweep_rad_s, pace.accel_rad_s2)
                if self._is_open(sweep.start_tai_s, start) and self._is_open(sweep.start_tai_s + sweep.lasts_s, end):
                    self._move, self._cell, self._sweep_end, self._returning = travel, cell, end, returning
                    return

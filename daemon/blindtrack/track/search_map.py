"""Where a lost target may be, and which place to look at next.

A place is a time ahead of the estimate along its track, and an angle across the track. The map cuts these into
stretches and lanes, and one sweep covers one stretch of one lane.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blindtrack.units import Array

LANE_FIELDS = 0.7  # The side of the square that fits in a round field.
CHORD_FIELDS = 0.6  # How far the field moves in a dwell: less than that side, since a mount lags.
_REACH_S = 60.0
_LANES_EACH_SIDE = 20
_STRETCH_FIELDS = 1.0, 4.0
_STRETCH_GROWTH = 0.1
_SIDEWAYS_SHARE = 0.01  # An orbit that is far out along its track is a little out across it.
_STATED_SIGMAS = 2.6
_MISSED = 0.02  # The chance that a sweep went over the target and did not see it.
_MISSED_ON_RETURN = 0.2
_PUT_OFF_S = 3.0


class Place(NamedTuple):
    ahead_s: float = 0.0
    across_rad: float = 0.0


class Ellipse(NamedTuple):
    """One sigma of the estimate, and the angle that a second along the track spans."""

    along_rad: float
    across_rad: float
    scale_rad_s: float


class Pace(NamedTuple):
    """On the sky, relative to the track."""

    sweep_rad_s: float
    travel_rad_s: float
    accel_rad_s2: float


class Cell(NamedTuple):
    stretch: int
    lane: int


class SearchMap:
    def __init__(self, field_rad: float, ellipse: Ellipse) -> None:
        self._field_rad = field_rad
        least_rad, most_rad = (fields * field_rad for fields in _STRETCH_FIELDS)
        stretch_s = min(max(4 * ellipse.along_rad, least_rad), most_rad) / ellipse.scale_rad_s
        edges_s = [min(stretch_s / 2, _REACH_S)]
        while edges_s[-1] < _REACH_S:
            edges_s.append(min(edges_s[-1] + max(stretch_s, _STRETCH_GROWTH * edges_s[-1]), _REACH_S))
        self._edges_s = np.array([-edge_s for edge_s in reversed(edges_s)] + edges_s)[:, None]
        self._lane_edges_rad = (np.arange(-_LANES_EACH_SIDE, _LANES_EACH_SIDE + 2) - 0.5) * LANE_FIELDS * field_rad
        self._lanes_rad = self._lane_edges_rad[:-1] + LANE_FIELDS * field_rad / 2
        self._unseen = np.ones((len(self._edges_s) - 1, len(self._lanes_rad)))
        self._unseen_on_return = self._unseen.copy()
        self._put_off_until_tai_s = np.full_like(self._unseen, -math.inf)

    def ranked(self, tai_s: float, ellipse: Ellipse, pace: Pace, here: Place, returning: bool) -> Iterator[Cell]:
        """By probability for each second of travel and sweep. A return keeps to the stated ellipse.

        A cell that is passed over for the next is left out for a while.
        """
        edges_rad = self._edges_s * ellipse.scale_rad_s
        nearest_rad = np.maximum(np.maximum(edges_rad[:-1], -edges_rad[1:]), 0.0)
        chance = self._chance(ellipse, edges_rad, nearest_rad)
        if returning:
            aside_rad = np.maximum(np.abs(self._lanes_rad) - LANE_FIELDS * self._field_rad / 2, 0.0)
            stated = np.hypot(nearest_rad / ellipse.along_rad, aside_rad / ellipse.across_rad) <= _STATED_SIGMAS
            self._unseen_on_return[stated] /= self._unseen_on_return[stated].max()
            chance *= self._unseen_on_return * stated
        else:
            chance *= self._unseen
        from_here_rad = np.abs(edges_rad - here.ahead_s * ellipse.scale_rad_s)
        way_rad = np.hypot(np.minimum(from_here_rad[:-1], from_here_rad[1:]), self._lanes_rad - here.across_rad)
        travel_s = np.maximum(way_rad / pace.travel_rad_s, 2 * np.sqrt(way_rad / pace.accel_rad_s2))
        sweep_s = (edges_rad[1:] - edges_rad[:-1] + CHORD_FIELDS * self._field_rad) / pace.sweep_rad_s
        worth = chance / (travel_s + sweep_s) * (self._put_off_until_tai_s <= tai_s)
        while worth[cell := Cell(*divmod(int(np.argmax(worth)), len(self._lanes_rad)))] > 0:
            yield cell
            worth[cell], self._put_off_until_tai_s[cell] = 0.0, tai_s + _PUT_OFF_S

    def ends(self, cell: Cell, scale_rad_s: float, here: Place) -> tuple[Place, Place]:
        """Of a sweep, the nearer first. It overruns the stretch, so that the ends get their whole dwell too."""
        overrun_s = CHORD_FIELDS * self._field_rad / 2 / scale_rad_s
        first_s, last_s = self._edges_s[cell.stretch : cell.stretch + 2, 0].tolist()
        lane_rad = float(self._lanes_rad[cell.lane])
        behind, ahead = Place(first_s - overrun_s, lane_rad), Place(last_s + overrun_s, lane_rad)
        return (behind, ahead) if here.ahead_s < (first_s + last_s) / 2 else (ahead, behind)

    def swept(self, cell: Cell, returning: bool) -> None:
        self._unseen[cell] *= _MISSED
        if returning:
            self._unseen_on_return[cell] *= _MISSED_ON_RETURN

    def _chance(self, ellipse: Ellipse, edges_rad: Array, nearest_rad: Array) -> Array:
        """Across the track, the logistic law. Along it, half is Cauchy's law of the stated sigma.

        The other half is for a TLE that is far worse than it says, by any factor as likely as any other.
        """
        sigmas = edges_rad / ellipse.along_rad
        stated, worse = np.arctan(sigmas), np.arcsinh(sigmas)
        along = np.diff(stated / stated[-1] + worse / worse[-1], axis=0)
        sigma_rad = np.hypot(ellipse.across_rad, _SIDEWAYS_SHARE * nearest_rad)
        return np.asarray(along * np.diff(np.tanh(self._lane_edges_rad * (math.pi / math.sqrt(12) / sigma_rad))))

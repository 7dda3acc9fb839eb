"""Guidance over a recording, tick by tick as the daemon ran it."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

from blindtrack.guidance.core import Guidance, Hold, Setpoint
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.plan import Plan
from blindtrack.guidance.settings import Settings
from blindtrack.track.observation import Observation
from blindtrack_drivers import Sample

RESUMED_S = 300.0
_MOST_RESUMED = 30_000
_LONGEST_TICKED_GAP_S = 900.0
_ROUNDING_S = 1e-5
_HOLDS: dict[str, Hold] = {"stopped": "stop", "park": "park"}

# How a plan is taken up: with no fit, with the fit in hand, or with one made again from the rows before a restart.
Joining = Literal["start", "continue", "resume"]

# Hands each row to guidance, once. A caller gives its own to look at the estimate before and after.
Observe = Callable[[Guidance, Observation], None]


class Row(NamedTuple):
    observation: Observation
    setpoint: Setpoint | None  # The newest that had been sent when the observation came.


class Follow(NamedTuple):
    joining: Joining
    settings: Settings
    rate_hz: float
    plan: Plan


class TimeBias(NamedTuple):
    late_s: float


class Cue(NamedTuple):
    row: int  # How many rows came before it.
    unix_s: float | None
    action: Follow | Nudge | TimeBias | Literal["clock_stepped"]


def recent(rows: Sequence[Row]) -> list[Observation]:
    """What a restart feeds to guidance, to get its fit back."""
    seen = [row.observation for row in rows[-_MOST_RESUMED:]]
    return list(takewhile(lambda one: abs(seen[-1].unix_s - one.unix_s) <= RESUMED_S, reversed(seen)))[::-1]


def reenact(first: Follow, cues: Iterable[Cue], rows: Sequence[Row], observe: Observe) -> Iterator[Setpoint]:
    """Each row's setpoint, worked out again. Of the recorded ones, only the time, the holds and the starts are used."""
    stage = _Stage(first, cues, rows)
    for index, (observation, recorded) in enumerate(rows):
        point = stage.tick_until(index, recorded) if recorded else None
        stage.act_until(index, math.inf)
        observe(stage.guidance, observation)
        if point:
            yield point


class _Stage:
    _point: Setpoint | None
    _was_valid: bool

    def __init__(self, first: Follow, cues: Iterable[Cue], rows: Sequence[Row]) -> None:
        self._cues, self._rows = deque(cues), rows
        self._start(first)

    def tick_until(self, index: int, recorded: Setpoint) -> Setpoint:
        """Ticks between two rows were not recorded, but they lie on a known grid."""
        last = self._point
        if last and abs(recorded.unix_s - last.unix_s) < _ROUNDING_S:
            withdrawn = recorded.mode == "stopped"  # A stop does not wait for the next tick.
            return last._replace(mode="stopped", valid=False) if withdrawn else last
        gap_s = recorded.unix_s - last.unix_s if last else 0.0
        tick = round(recorded.unix_s * self._rate_hz)
        for earlier in range(round(gap_s * self._rate_hz) - 1 if gap_s < _LONGEST_TICKED_GAP_S else 0, 0, -1):
            unix_s = (tick - earlier) / self._rate_hz
            self.act_until(index, unix_s - self.guidance.settings.lead_s)
            if self._point:
                self.guidance.setpoint(unix_s)
        self.act_until(index, recorded.unix_s - self.guidance.settings.lead_s)
        self.guidance.hold = _HOLDS.get(recorded.mode)
        if self._point is None or not (self._was_valid and recorded.valid):
            self._place_mount(recorded)
        on_grid = abs(tick / self._rate_hz - recorded.unix_s) < _ROUNDING_S
        self._point = self.guidance.setpoint(tick / self._rate_hz if on_grid else recorded.unix_s)
        self._was_valid = recorded.valid
        return self._point

    def act_until(self, index: int, now_unix_s: float) -> None:
        """A tick comes before a cue of the same moment, as it does in the daemon."""
        cues = self._cues
        while cues and cues[0].row <= index and (cues[0].unix_s or -math.inf) < now_unix_s - _ROUNDING_S:
            row, _, action = cues.popleft()
            if isinstance(action, Follow) and action.joining == "continue":
                self.guidance.follow(action.plan)
            elif isinstance(action, Follow):
                self._start(action)
                for observation in recent(self._rows[:row]) if action.joining == "resume" else ():
                    self.guidance.observe(observation)
            elif isinstance(action, Nudge):
                self.guidance.nudge = action
            elif isinstance(action, TimeBias):
                self.guidance.set_time_bias(action.late_s)
            else:
                self.guidance.clock_stepped()

    def _start(self, follow: Follow) -> None:
        self.guidance, self._rate_hz = Guidance(follow.settings), follow.rate_hz
        self.guidance.follow(follow.plan)
        self._point, self._was_valid = None, False

    def _place_mount(self, at: Setpoint) -> None:
        guidance = self.guidance
        tracking, guidance.tracking = guidance.tracking, None  # This sample says nothing of the target.
        guidance.mount_stopped()
        guidance.take(Sample(at.unix_s, at.az_deg, at.el_deg, None, False))
        guidance.tracking, guidance.hold = tracking, _HOLDS.get(at.mode)

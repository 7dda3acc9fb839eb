"""The lock detector: is the tracker on the target, taken over the last moments rather than one sample?

Lock is given up quickly and taken back slowly, so a flickering flag settles in `blind` and stays there.
"""

import math
from enum import StrEnum, auto

GIVE_UP_S = 0.05
TAKE_BACK_S = 0.5
SHORTEST_SILENCE_S = 0.15
SILENT_INTERVALS = 3.5  # A slow line is silent only after this many of its usual intervals.
_LONGEST_INTERVAL_S = 5.0


class State(StrEnum):
    NEVER = auto()
    HELD = auto()
    FADING = auto()
    LOST = auto()
    RETURNING = auto()


class Event(StrEnum):
    LOCK = auto()
    NO_LOCK = auto()
    LASTED = auto()  # The flag has stayed as it is for long enough to be believed.
    SILENCE = auto()


# Any pair that is not listed changes nothing.
TRANSITIONS = {
    (State.NEVER, Event.LOCK): State.HELD,
    (State.HELD, Event.NO_LOCK): State.FADING,
    (State.HELD, Event.SILENCE): State.LOST,
    (State.FADING, Event.LOCK): State.HELD,
    (State.FADING, Event.LASTED): State.LOST,
    (State.FADING, Event.SILENCE): State.LOST,
    (State.LOST, Event.LOCK): State.RETURNING,
    (State.RETURNING, Event.LASTED): State.HELD,
    (State.RETURNING, Event.NO_LOCK): State.LOST,
    (State.RETURNING, Event.SILENCE): State.LOST,
}

MODES = {
    State.NEVER: "ephemeris",
    State.HELD: "autotrack",
    State.FADING: "autotrack",
    State.LOST: "blind",
    State.RETURNING: "blind",
}
_HELD = State.HELD  # An enum's members are slow to look up.


class LockDetector:
    def __init__(self) -> None:
        self.state = State.NEVER
        self.last_lock_s = -math.inf
        self._last_sample_s = -math.inf
        self._entered_s = -math.inf
        self._interval_s = 0.0
        self._silent_after_s = _LONGEST_INTERVAL_S

    def sample(self, time_s: float, lock: bool) -> None:
        interval_s = time_s - self._last_sample_s
        if interval_s < 0:
            return  # A late sample is old news about the lock.
        if interval_s > self._silent_after_s:
            self._fire(Event.SILENCE, time_s)
        if not 0.9 * self._interval_s < interval_s < 1.1 * self._interval_s:
            self._learn_interval(interval_s)
        self._last_sample_s = time_s
        if lock:
            self.last_lock_s = time_s
            if self.state is _HELD:
                return  # Nearly every sample, and the table has nothing to say about it.
        self._fire(Event.LOCK if lock else Event.NO_LOCK, time_s)
        if time_s - self.last_lock_s >= GIVE_UP_S or (lock and time_s - self._entered_s >= TAKE_BACK_S):
            self._fire(Event.LASTED, time_s)

    def mode(self, time_s: float) -> str:
        """The mode, given that every sample up to `time_s` should have arrived."""
        if time_s - self._last_sample_s > self._silent_after_s:
            self._fire(Event.SILENCE, time_s)
        return MODES[self.state]

    def _fire(self, event: Event, time_s: float) -> None:
        if state := TRANSITIONS.get((self.state, event)):
            self.state, self._entered_s = state, time_s

    def _learn_interval(self, interval_s: float) -> None:
        if interval_s == math.inf:
            return
        # A gap counts as no more than the silence, so one of them does not pass for a slow line.
        weight = 0.2 if self._interval_s else 1.0
        self._interval_s += weight * (min(interval_s, self._silent_after_s, _LONGEST_INTERVAL_S) - self._interval_s)
        self._silent_after_s = max(SHORTEST_SILENCE_S, SILENT_INTERVALS * self._interval_s)

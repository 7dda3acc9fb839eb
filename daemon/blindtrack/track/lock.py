"""The lock detector: is the tracker on the target, taken over the last moments rather than one sample?

Lock is given up quickly and taken back slowly, so a flickering flag settles in `blind` and stays there.
"""

import math
from enum import Enum, auto

GIVE_UP_S = 0.05
TAKE_BACK_S = 0.5
SHORTEST_SILENCE_S = 0.15
SILENT_INTERVALS = 3.5  # A slow line is silent only after this many of its usual intervals.
_LONGEST_INTERVAL_S = 5.0


class State(Enum):
    NEVER = auto()
    HELD = auto()
    FADING = auto()
    LOST = auto()
    RETURNING = auto()


class Event(Enum):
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


class LockDetector:
    def __init__(self) -> None:
        self.state = State.NEVER
        self.last_lock_s = -math.inf
        self._last_sample_s = -math.inf
        self._locked_since_s = math.inf
        self._interval_s = 0.0

    def sample(self, time_s: float, lock: bool) -> None:
        if time_s < self._last_sample_s:
            return  # A late sample is old news about the lock.
        self._check_silence(time_s)
        self._learn_interval(time_s - self._last_sample_s)
        self._last_sample_s = time_s
        self._fire(Event.LOCK if lock else Event.NO_LOCK)
        if lock:
            self.last_lock_s, self._locked_since_s = time_s, min(self._locked_since_s, time_s)
            lasted = time_s - self._locked_since_s >= TAKE_BACK_S
        else:
            self._locked_since_s = math.inf
            lasted = time_s - self.last_lock_s >= GIVE_UP_S
        if lasted:
            self._fire(Event.LASTED)

    def mode(self, time_s: float) -> str:
        """The mode, given that every sample up to `time_s` should have arrived."""
        self._check_silence(time_s)
        return MODES[self.state]

    def _fire(self, event: Event) -> None:
        self.state = TRANSITIONS.get((self.state, event), self.state)

    def _check_silence(self, time_s: float) -> None:
        usual_s = self._interval_s or _LONGEST_INTERVAL_S / SILENT_INTERVALS
        if time_s - self._last_sample_s > max(SHORTEST_SILENCE_S, SILENT_INTERVALS * usual_s):
            self._locked_since_s = math.inf
            self._fire(Event.SILENCE)

    def _learn_interval(self, interval_s: float) -> None:
        if math.isfinite(interval_s):
            # One gap must not pass for a slow line, so the estimate grows by no more than half at a time.
            longest_s = min(3.5 * self._interval_s + 0.01 if self._interval_s else math.inf, _LONGEST_INTERVAL_S)
            self._interval_s += (min(interval_s, longest_s) - self._interval_s) * (0.2 if self._interval_s else 1.0)

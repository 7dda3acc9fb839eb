"""Records every pass. The loop only queues; a thread writes, and no trouble with the disk reaches guidance."""

import logging
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from itertools import islice, takewhile
from typing import Any, Self

from blindtrack.config.models import StorageTable
from blindtrack.errors import InputError
from blindtrack.formats.recording import Note, last_rows
from blindtrack.guidance.core import Setpoint
from blindtrack.guidance.plan import Plan
from blindtrack.guidance.reenactment import Joining, Row
from blindtrack.service.legs import Leg
from blindtrack.service.recording_writer import NewLeg, RecordingWriter, recording_of
from blindtrack.track.observation import Observation

log = logging.getLogger(__name__)

_FLUSH_EVERY_S = 0.4
_SLOW_S = 3.0
_EXIT_WAIT_S = 2.0
_MOST_QUEUED = 60_000
_MOST_AT_ONCE = 2000
_CLOCK_SLACK_S = 5.0


def resumed_rows(storage: StorageTable, leg: Leg, now_unix_s: float) -> list[Observation]:
    """The last five minutes of the recording of this leg's pass. Blocks, and never raises.

    Guidance ignores rows from before its plan's start, so the plan must reach back to the first of them.
    """
    try:
        folder = recording_of(storage, leg.plan) if storage.record and leg.plan else None
        rows = last_rows(folder) if folder else []
    except (InputError, OSError) as error:
        log.warning("the fit starts afresh: %s", error)
        return []
    return rows if rows and rows[-1].unix_s <= now_unix_s + _CLOCK_SLACK_S else []


class Recorder:
    """If `synchronous`, there is no thread, and the caller writes whenever the rows' own time has moved on enough."""

    def __init__(self, storage: StorageTable, *, synchronous: bool = False) -> None:
        self.dropped = 0
        self._enabled, self._synchronous = storage.record, synchronous
        self._writer = RecordingWriter(storage)
        self._queue: deque[Row | Note | NewLeg] = deque()
        self._plan: Plan | None = None
        self._first = True
        self._gap = 0
        self._error: str | None = None
        self._busy_since_s: float | None = None
        self._flushed_unix_s = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def __enter__(self) -> Self:
        if self._enabled and not self._synchronous:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._synchronous:
            self._flush()
        elif self._thread.is_alive():
            self._thread.join(_EXIT_WAIT_S)

    @property
    def fault(self) -> str | None:
        since_s = self._busy_since_s
        slow = len(self._queue) >= _MOST_QUEUED or (since_s is not None and time.monotonic() - since_s > _SLOW_S)
        cause = self._error or ("the disk is too slow" if slow else None)
        return f"{cause}; {self.dropped} rows have been dropped" if cause and self.dropped else cause

    def begin(self, leg: Leg | None, now_unix_s: float | None = None) -> None:
        """Call it whenever guidance follows a new plan. The time lets a replay change plans at the same tick."""
        plan = leg.plan if leg and self._enabled else None
        if leg and plan:
            continues = self._plan is not None and plan.continues(self._plan)
            joining: Joining = "continue" if continues else "resume" if self._first else "start"
            self._queue.append(NewLeg.of(leg, joining, now_unix_s))
            self._first = False
        self._plan = plan

    def record(self, observations: Sequence[Observation], setpoint: Setpoint | None) -> None:
        """`setpoint` is the newest one that was sent before these observations were made known to guidance."""
        plan = self._plan
        for observation in observations:
            if plan is None or not plan.start_unix_s <= observation.unix_s <= plan.stop_unix_s:
                continue
            if len(self._queue) >= _MOST_QUEUED:
                self.dropped, self._gap = self.dropped + 1, self._gap + 1
            else:
                if self._gap:
                    self._queue.append(Note(unix_s=observation.unix_s, event={"event": "gap", "rows": self._gap}))
                    self._gap = 0
                self._queue.append(Row(observation, setpoint))
            if self._synchronous and abs(observation.unix_s - self._flushed_unix_s) >= _FLUSH_EVERY_S:
                self._flushed_unix_s = observation.unix_s
                self._flush()

    def note(self, unix_s: float, event: Mapping[str, Any]) -> None:
        """Any JSON object is kept. A replay acts on these, and takes stops and parking from the rows' modes:

        {"event": "offset", "along_arcsec": 1.0, "across_arcsec": 0.0}   the whole offset now in force
        {"event": "time_bias", "late_s": 0.5}
        {"event": "clock_stepped"}
        """
        if self._plan and len(self._queue) < _MOST_QUEUED + _MOST_AT_ONCE:
            self._queue.append(Note(unix_s=unix_s, event=dict(event)))

    def _run(self) -> None:
        while not self._closing.wait(_FLUSH_EVERY_S):
            self._flush()
        self._flush()

    def _flush(self) -> None:
        """What cannot be written stays queued, and is tried again."""
        queue = self._queue
        try:
            while queue:
                self._busy_since_s = time.monotonic()
                head = queue[0]
                if isinstance(head, Row):
                    items = takewhile(lambda item: isinstance(item, Row), islice(queue.copy(), _MOST_AT_ONCE))
                    rows = [item for item in items if isinstance(item, Row)]
                    self._writer.write(rows)
                    done, self._error = len(rows), None
                else:
                    self._writer.add(head)
                    done = 1
                for _ in range(done):
                    queue.popleft()
                if not self._synchronous and not self._closing.is_set() and 1 < done < _MOST_AT_ONCE > len(queue):
                    break  # Caught up. Chasing each new row would sync the disk without pause.
            self._writer.save_manifest()
            self._error = None
        except Exception as error:
            if self._error is None and not isinstance(error, OSError | InputError):
                log.exception("recording failed")
            self._error = f"cannot write to {self._writer.root}: {getattr(error, 'strerror', None) or error}"
        finally:
            self._busy_since_s = None

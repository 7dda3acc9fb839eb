"""What must survive a restart: the hold, the pinned target, the cables' turn, and where each target was last seen."""

import itertools
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.stored import Stored, read_stored, sync_folder, write_stored
from blindtrack.guidance.core import Hold
from blindtrack.track.seeded.findings import Sighting

_VERSION = 1
_STOPS = ("stop", "not_following")


class State(NamedTuple):
    hold: Hold | None
    pinned: str | None
    sightings: dict[str, Sighting]
    problem: str | None = None  # Why the file could not be used. The hold is then "stop".
    az_deg: float | None = None  # Roughly, the axis angle of a mount with a cable wrap.


class _Seen(Stored):
    tai_s: float
    position_inertial_m: tuple[float, float, float]


class _File(Stored):
    version: int
    hold: Hold | None
    pinned: str | None = None
    sightings: dict[str, _Seen] = {}  # noqa: RUF012  # Pydantic copies it.
    az_deg: float | None = None


class SavedState:
    """A stop is also kept as the name of an empty file, because renaming needs no room on the disk."""

    def __init__(self, directory: Path, *, synchronous: bool = False) -> None:
        self._path = directory / "state.json"
        self._stopped, self._not_stopped = directory / "stopped", directory / "not-stopped"
        self._synchronous, self._unreadable = synchronous, False
        self._lock = threading.Lock()
        self._next: tuple[State, Future[None]] | None = None
        self._writing = False

    def load(self) -> State:
        """Blocks, and never raises. Call it once, at the start."""
        try:
            stopped = self._stopped.exists()
            file = read_stored(self._path, _File, _VERSION) if self._path.exists() else _File(version=1, hold=None)
        except (InputError, OSError) as error:
            self._unreadable = True
            return State("stop", None, {}, str(error))
        with suppress(OSError):  # The first save will report it.
            self._mark(stopped)
        sightings = {name: Sighting(seen.tai_s, seen.position_inertial_m) for name, seen in file.sightings.items()}
        return State(
            "stop" if stopped and file.hold not in _STOPS else file.hold, file.pinned, sightings, az_deg=file.az_deg
        )

    def last_az_deg(self) -> float | None:
        """Only reads, so it may be asked before `load`, and before this daemon is known to be the only one."""
        with suppress(InputError):
            return read_stored(self._path, _File, _VERSION).az_deg
        return None

    def save(
        self, hold: Hold | None, pinned: str | None, sightings: Mapping[str, Sighting], az_deg: float | None = None
    ) -> Future[None]:
        """Never blocks. The future ends once this state or a later one is on the disk, or else with an `OSError`."""
        with self._lock:
            future: Future[None] = self._next[1] if self._next else Future()
            self._next = State(hold, pinned, dict(sightings), az_deg=az_deg), future
            idle, self._writing = not self._writing, True
        if self._synchronous:
            self._write_all()
        elif idle:
            threading.Thread(target=self._write_all, name="saved state", daemon=True).start()
        return future

    def _write_all(self) -> None:
        while True:
            with self._lock:
                job, self._next = self._next, None
                self._writing = job is not None
            if job is None:
                return
            state, future = job
            awaited = future.set_running_or_notify_cancel()
            try:
                self._write(state)
            except Exception as error:
                if awaited:
                    future.set_exception(error)
            else:
                if awaited:
                    future.set_result(None)

    def _write(self, state: State) -> None:
        """In such an order that a failure at any point leaves the mount stopped."""
        if state.hold in _STOPS:
            self._mark(stopped=True)
        if self._unreadable and self._path.exists():
            self._mark(stopped=True)
            names = (self._path.with_name(f"state.unreadable-{number}.json") for number in itertools.count(1))
            self._path.rename(next(name for name in names if not name.exists()))
        self._unreadable = False
        self._path.parent.mkdir(parents=True, exist_ok=True)
        seen = {name: _Seen(**sighting._asdict()) for name, sighting in state.sightings.items()}
        write_stored(
            self._path,
            _File(version=_VERSION, hold=state.hold, pinned=state.pinned, sightings=seen, az_deg=state.az_deg),
        )
        if state.hold not in _STOPS:
            self._mark(stopped=False)

    def _mark(self, stopped: bool) -> None:
        wanted, other = (self._stopped, self._not_stopped) if stopped else (self._not_stopped, self._stopped)
        if other.exists():
            other.replace(wanted)
        elif wanted.exists():
            return
        else:
            wanted.parent.mkdir(parents=True, exist_ok=True)
            wanted.touch()
        sync_folder(wanted.parent)

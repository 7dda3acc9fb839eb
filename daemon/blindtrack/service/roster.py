"""The scheduled targets, each with its last good orbit. It reads the disk, so only the worker may use it."""

import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.config.download import Download
from blindtrack.config.fields import Url
from blindtrack.config.models import Config, ScheduleTable
from blindtrack.config.target import forces_of, orbit_options, state_orbit
from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import ObjectId, OrbitObjects, read_orbit_bytes
from blindtrack.orbit.model import Target
from blindtrack.orbit.table import TableTarget, covered_spans
from blindtrack.sky.timescales import tai_from_unix

Stamp = tuple[int, ...]


class Loaded(NamedTuple):
    entry: ScheduleTable
    target: Target | None  # None if the entry has no orbit by choice.
    file_name: str | None = None
    content: bytes | None = None


class Roster:
    def __init__(self, config: Config, earlier: "Roster | None" = None) -> None:
        """An entry whose file is bad keeps the orbit that it had in the earlier roster."""
        self.config, self.entries = config, config.entries()
        self.loaded: dict[str, Loaded] = {}
        self.errors: dict[str, InputError] = {}
        self.downloads: dict[Download, list[ObjectId]] = {}
        self._forces = forces_of(config.forces)
        self._names: dict[Path, list[str]] = defaultdict(list)
        self._read: dict[Path, Stamp] = {}
        self._seen: dict[Path, Stamp] = {}
        known = {download.path: download for download in earlier.downloads} if earlier else {}
        for name, entry in self.entries.items():
            path = entry.orbit
            if isinstance(path, Url):
                download = Download(path, config.storage.directory)
                path = download.path
                self.downloads.setdefault(known.setdefault(path, download), []).append(entry.id)
            if path is None:
                self._start_from_state(name, entry)
                continue
            self._names[path].append(name)
            old = earlier.loaded.get(name) if earlier else None
            if old and (old.entry.orbit, old.entry.id) == (entry.orbit, entry.id):
                self.loaded[name] = old._replace(entry=entry)
        for path in self._names:
            self._seen[path] = self._read[path] = stamp_of(path)
            self._load(path)

    def refresh(self, now_unix_s: float) -> bool:
        """Returns whether any orbit has changed. A file is read once it has stood still since the call before."""
        changed = False
        for path in self._names:
            before, self._seen[path] = self._seen[path], stamp_of(path)
            if before == self._seen[path] != self._read[path]:
                self._read[path] = before
                changed |= self._load(path, changed_unix_s=now_unix_s)
        return changed

    def _start_from_state(self, name: str, entry: ScheduleTable) -> None:
        try:
            target = state_orbit(entry.state, entry.thrust, self._forces) if entry.state else None
            self.loaded[name] = Loaded(entry, target)
        except InputError as error:
            self.errors[name] = error

    def _load(self, path: Path, changed_unix_s: float | None = None) -> bool:
        names, changed = self._names[path], False
        orbit = self.entries[names[0]].orbit
        try:
            if isinstance(orbit, Url) and not stamp_of(path):
                raise InputError("has not been downloaded yet", str(orbit))
            content = read_orbit_bytes(path)
            if changed_unix_s and all(name in self.loaded and self.loaded[name].content == content for name in names):
                self.errors = {name: error for name, error in self.errors.items() if name not in names}
                return False
            objects = OrbitObjects(content, path)
        except InputError as error:
            self.errors |= dict.fromkeys(names, _bare(error))
            return False
        for name in names:
            entry = self.entries[name]
            try:
                target = objects.target(entry.id, orbit_options(self.config.for_entry(entry), self._forces))
                old = self.loaded.get(name)
                if (
                    changed_unix_s
                    and old
                    and _has_future(old.target, changed_unix_s) > _has_future(target, changed_unix_s)
                ):
                    raise InputError(f"the new orbit of {target.name} has already run out", path)
            except InputError as error:
                self.errors[name] = _bare(error)
            else:
                self.loaded[name], changed = Loaded(entry, target, path.name, content), True
                self.errors.pop(name, None)
        return changed


def _has_future(target: Target | None, now_unix_s: float) -> bool:
    if target is None:
        return False
    if isinstance(target, TableTarget):
        return bool(covered_spans(target, tai_from_unix(now_unix_s), math.inf))
    try:
        target.rough_orbit_near(tai_s := tai_from_unix(now_unix_s)).positions_itrf_m(np.array([tai_s]))
    except InputError:
        return False
    return True


def _bare(error: InputError) -> InputError:
    """Without its traceback, which holds the whole parsed file."""
    return InputError(error.cause, error.path, error.line)


def stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

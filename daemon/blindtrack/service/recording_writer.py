"""The disk's side of the recorder. Every call may block or raise, and may then be made again."""

import hashlib
import itertools
import json
import os
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from blindtrack.config.models import Config, StorageTable
from blindtrack.config.snapshot import snapshot
from blindtrack.errors import InputError
from blindtrack.formats.pass_log import LIMIT_MIB
from blindtrack.formats.recording import (
    CONFIG,
    HEADER,
    LOG,
    MANIFEST,
    VERSION,
    Manifest,
    Note,
    RecordedLeg,
    format_row,
    read_manifest,
)
from blindtrack.formats.stored import sync_folder, write_durably, write_stored
from blindtrack.formats.text import MIB
from blindtrack.formats.times import format_second
from blindtrack.guidance.plan import Plan
from blindtrack.guidance.reenactment import Joining, Row
from blindtrack.service.legs import Leg
from blindtrack.service.pruning import prune, recordings_in

_LONGEST_LOG_BYTES = LIMIT_MIB * MIB // 2
_LONGEST_HISTORY = 2000
_LOOKED_BACK_ON = 50  # Recordings.
_STANDING_ORDERS = ("offset", "time_bias")


class NewLeg(NamedTuple):
    entry: RecordedLeg
    target: str | None
    config: Config
    orbit: bytes | None

    @classmethod
    def of(cls, leg: Leg, joining: Joining, unix_s: float | None) -> "NewLeg":
        plan, source = leg.plan, leg.source
        assert plan and source
        entry = RecordedLeg(
            unix_s=unix_s,
            joining=joining,
            start_unix_s=plan.start_unix_s,
            stop_unix_s=plan.stop_unix_s,
            sighting=source.sighting,
        )
        return cls(entry, plan.target_name, source.config, source.orbit_bytes)


def recording_of(storage: StorageTable, plan: Plan) -> Path | None:
    """The newest recording of the pass that this plan is for."""
    for folder in reversed(recordings_in(storage.directory / "recordings")[-_LOOKED_BACK_ON:]):
        with suppress(InputError):
            manifest = read_manifest(folder)
            last = manifest.legs[-1]
            if plan.continues(Plan(manifest.target, last.start_unix_s, last.stop_unix_s)) and (folder / LOG).exists():
                return folder
    return None


class RecordingWriter:
    def __init__(self, storage: StorageTable) -> None:
        self.root = storage.directory / "recordings"
        self._storage = storage
        self._leg: NewLeg | None = None
        self._standing: dict[str, Note] = {}
        self._unsaved: list[NewLeg | Note] = []
        self._folder: Path | None = None
        self._history: list[RecordedLeg | Note] = []
        self._rows = self._bytes = 0

    def add(self, item: NewLeg | Note) -> None:
        if isinstance(item, Note):
            item = item.model_copy(update={"event": _as_json(item.event)})
            if (kind := item.event.get("event")) in _STANDING_ORDERS:
                self._standing[kind] = item
        else:
            if item.entry.joining != "continue":
                self.save_manifest()
                self._folder, self._unsaved, self._standing = None, [], {}
            self._leg = item
        self._unsaved.append(item)
        if len(self._unsaved) > _LONGEST_HISTORY:
            self._start_again()

    def write(self, rows: Sequence[Row]) -> None:
        assert self._leg
        if self._folder is None:
            self._reopen(self._leg)
        is_full = self._bytes > _LONGEST_LOG_BYTES or len(self._history) > _LONGEST_HISTORY
        if self._folder and (is_full or not (self._folder / LOG).exists()):
            self._start_again()
        if is_new := self._folder is None:
            self._create(self._leg, rows[0].observation.unix_s)
        assert self._folder
        self.save_manifest()
        self._append(self._folder / LOG, "".join(map(format_row, rows)).encode())
        self._rows += len(rows)
        if is_new:
            with suppress(OSError):
                prune(self._storage, self._folder, rows[0].observation.unix_s)

    def save_manifest(self) -> None:
        if self._folder and self._unsaved and self._folder.exists():
            self._history, self._unsaved = self._write_manifest(self._folder), []

    def _start_again(self) -> None:
        """In a new folder, with the leg and the orders that are in force."""
        assert self._leg
        leg = self._leg._replace(entry=self._leg.entry.model_copy(update={"joining": "start"}))
        self._folder, self._unsaved, self._leg = None, [leg, *self._standing.values()], leg

    def _reopen(self, leg: NewLeg) -> None:
        first = self._unsaved[0]
        plan = Plan(leg.target, leg.entry.start_unix_s, leg.entry.stop_unix_s)
        is_restart = isinstance(first, NewLeg) and first.entry.joining == "resume"
        if is_restart and (folder := recording_of(self._storage, plan)):
            with (folder / LOG).open("rb") as file:
                whole_bytes = lines = 0
                for line in itertools.takewhile(lambda line: line.endswith(b"\n") and b"\0" not in line, file):
                    whole_bytes, lines = whole_bytes + len(line), lines + 1
            if lines:
                self._history = read_manifest(folder).history
                self._folder, self._rows, self._bytes = folder, lines - 1, whole_bytes

    def _create(self, leg: NewLeg, unix_s: float) -> None:
        """It is built under another name, so that no recording is ever seen half made."""
        with suppress(OSError):  # Make room first, in case the disk is full.
            if newest := recordings_in(self.root)[-1:]:
                prune(self._storage, newest[0], unix_s)
        draft = self.root / ".new"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        self._history, self._rows, header = [], 0, f"{HEADER}\n".encode()
        write_durably(draft / LOG, header)
        history = self._write_manifest(draft)
        stamp = re.sub("[-:]", "", format_second(unix_s))
        name = "-".join(re.findall("[A-Za-z0-9]+", leg.target or ""))[:40] or "target"
        number = next(number for number in itertools.count(1) if not any(self.root.glob(f"{stamp}-{number:03}_*")))
        self._folder = draft.rename(self.root / f"{stamp}-{number:03}_{name}")
        self._history, self._unsaved, self._bytes = history, [], len(header)
        sync_folder(self.root)

    def _append(self, path: Path, content: bytes) -> None:
        """Whatever a failed write or a power cut left after the last whole row is cut off."""
        with path.open("r+b", buffering=0) as file:
            file.truncate(self._bytes)
            file.seek(self._bytes)
            try:
                rest = memoryview(content)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
            except OSError:
                file.truncate(self._bytes)
                raise
        self._bytes += len(content)

    def _write_manifest(self, folder: Path) -> list[RecordedLeg | Note]:
        assert self._leg
        history = list(self._history)
        for item in self._unsaved:
            if isinstance(item, NewLeg):
                config = self._keep_config(folder, item)
                history.append(item.entry.model_copy(update={"row": self._rows, "config": config}))
            else:
                history.append(item.model_copy(update={"row": self._rows}))
        manifest = Manifest(
            format="blindtrack recording",
            version=VERSION,
            written_by=version("blindtrack"),
            target=self._leg.target,
            history=history,
        )
        write_stored(folder / MANIFEST, manifest)
        return history

    def _keep_config(self, folder: Path, leg: NewLeg) -> str:
        orbit_name = None if leg.orbit is None else self._keep_file(folder, "orbit", leg.orbit)
        text = snapshot(leg.config, orbit_name, partial(self._copy, folder)).encode()
        paths = (folder / (f"station-{number}.toml" if number > 1 else CONFIG) for number in itertools.count(1))
        path = next(path for path in paths if not path.exists() or path.read_bytes() == text)
        if not path.exists():
            write_durably(path, text)
        return path.name

    def _copy(self, folder: Path, kind: str, source: Path) -> str:
        try:
            content = source.read_bytes()
        except OSError:
            return str(source.absolute())  # It has gone since the daemon read it. The rows are still worth having.
        return self._keep_file(folder, kind, content)

    def _keep_file(self, folder: Path, kind: str, content: bytes) -> str:
        """Named by its content. Recordings share one copy through hard links, where the disk has them."""
        path = folder / f"{kind}-{hashlib.sha256(content).hexdigest()[:12]}"
        for earlier in reversed(recordings_in(self.root)[-_LOOKED_BACK_ON:]):
            with suppress(OSError):
                if not path.exists() and (earlier / path.name).read_bytes() == content:
                    path.hardlink_to(earlier / path.name)
        if not path.exists():
            write_durably(path, content)
            with suppress(OSError):
                path.chmod(0o444)  # An edit would change every recording that shares it.
        return path.name


def _as_json(event: dict[str, object]) -> dict[str, object]:
    plain: dict[str, object] = json.loads(json.dumps(event, default=str, skipkeys=True), parse_constant=str)
    return plain

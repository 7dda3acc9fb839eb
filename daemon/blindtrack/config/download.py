"""The copy on disk of an orbit at a URL. Every process that shares the folder shares its wait between requests."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from hashlib import sha256
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from blindtrack.config.fetch import Reply, fetch
from blindtrack.config.fields import Url
from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import ObjectId, OrbitObjects, OrbitOptions
from blindtrack.formats.stored import write_durably
from blindtrack.units import DAY_S

REFRESH_S = 7200.0
_FIRST_RETRY_S = 60.0  # While there is no copy at all.
_LONGEST_BACK_OFF_S = DAY_S / 2
_LONGEST_RETRY_AFTER_S = 7 * DAY_S
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class _Record(BaseModel):
    version: Literal[1] = 1
    asked_unix_s: float = 0.0
    wait_s: float = Field(default=0.0, ge=0, le=_LONGEST_RETRY_AFTER_S)
    failures: int = Field(default=0, ge=0)
    cause: str | None = None
    conditions: dict[str, str] = {}


class Download:
    def __init__(self, url: Url, directory: Path) -> None:
        self.url = url
        self.path = directory / "orbits" / f"{sha256(url.secret_text.encode()).hexdigest()[:16]}.orbit"
        self._record_path = self.path.with_suffix(".json")
        self._record = _Record()

    @property
    def fault(self) -> str | None:
        return self._record.cause and f"{self.url}: {self._record.cause}"

    def is_due(self, now_unix_s: float) -> bool:
        """As far as this process knows. A request far in the future was dated by a wrong clock."""
        return not -DAY_S < now_unix_s - self._record.asked_unix_s < self._record.wait_s

    def refresh(self, now_unix_s: float, object_ids: Sequence[ObjectId]) -> None:
        """Slow. It asks the server only if that is due, and keeps the answer only if it holds a wanted object."""
        with suppress(OSError, ValueError):
            stored = _Record.model_validate_json(self._record_path.read_bytes())
            self._record = max(self._record, stored, key=lambda record: record.asked_unix_s)
        has_copy, last = os.access(self.path, os.R_OK), self._record
        if not self.is_due(now_unix_s) and (has_copy or last.failures):
            return
        wait_s = min((REFRESH_S if has_copy else _FIRST_RETRY_S) * 2 ** min(last.failures, 20), _LONGEST_BACK_OFF_S)
        record = last.model_copy(update={"asked_unix_s": now_unix_s, "wait_s": wait_s, "failures": last.failures + 1})
        self._remember(record)  # As a failure, so that a process which keeps crashing does not keep asking.
        try:
            reply = fetch(self.url, last.conditions if has_copy else {})
            record.wait_s = max(wait_s, _retry_after_s(reply, now_unix_s))
            if reply.status == 200:
                self._keep(reply.content, object_ids)
                record.conditions = {
                    ask: reply.headers[got] for got, ask in _CONDITIONS.items() if got in reply.headers
                }
            elif reply.status != 304 or not has_copy:
                raise InputError(f"the server answered with status {reply.status}")
            record = _Record(asked_unix_s=now_unix_s, wait_s=REFRESH_S, conditions=record.conditions)
        except InputError as error:
            record.cause = error.cause
        except OSError as error:
            record.cause = f"cannot be stored in {self.path.parent}: {error.strerror}"
        self._remember(record)

    def _keep(self, content: bytes, object_ids: Sequence[ObjectId]) -> None:
        """One object is enough: a satellite that has left the catalogue must not leave the others to go stale."""
        with suppress(OSError):
            if content == self.path.read_bytes():
                return
        objects = OrbitObjects(content, self.path)
        for object_id in object_ids[:-1]:
            with suppress(InputError):
                objects.target(object_id, OrbitOptions())
                break
        else:
            objects.target(object_ids[-1], OrbitOptions())
        _replace(self.path, content)

    def _remember(self, record: _Record) -> None:
        self._record = record
        with suppress(OSError):  # With a full disk, the wait still holds for this process.
            _replace(self._record_path, record.model_dump_json().encode())


def _retry_after_s(reply: Reply, now_unix_s: float) -> float:
    text = reply.headers.get("retry-after", "").strip()
    try:
        wait_s = float(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - now_unix_s
    except (ValueError, OverflowError):
        wait_s = -math.inf
    return min(wait_s, _LONGEST_RETRY_AFTER_S)


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_durably(path, content)

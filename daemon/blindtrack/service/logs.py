"""Logging that cannot hold up a tick, however slowly standard error is read, and cannot fill the journal."""

import logging
import os
import queue
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from blindtrack.formats.text import printable

_STDERR = 2
_QUEUE_LINES = 1000
_DRAIN_S = 1.0
_BURST_LINES = 60.0
_LINES_PER_S = 0.5
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}  # As in syslog.


class _RateLimit(logging.Filter):
    """Each level has its own allowance, so that a flickering lock cannot hide a warning."""

    def __init__(self) -> None:
        super().__init__()
        self._allowances: dict[int, tuple[float, float]] = {}  # Lines left, and when.
        self._left_out: Counter[int] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        level = record.levelno
        lines, then_unix_s = self._allowances.get(level, (_BURST_LINES, record.created))
        lines = min(lines + abs(record.created - then_unix_s) * _LINES_PER_S, _BURST_LINES)
        allowed = lines >= 1
        self._allowances[level] = lines - allowed, record.created
        if not allowed:
            self._left_out[level] += 1
        elif left_out := self._left_out.pop(level, 0):
            record.msg = f"{record.msg} ({left_out} earlier lines left out)"
        return allowed


class _Formatter(logging.Formatter):
    def __init__(self, to_journal: bool) -> None:
        """The journal keeps its own times, and takes each line's priority from its start."""
        super().__init__("%(message)s" if to_journal else "%(asctime)s %(levelname)s %(message)s", "%FT%T%z")
        self._to_journal = to_journal

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        prefix = f"<{_PRIORITIES.get(record.levelno, 7)}>" if self._to_journal else ""
        return "".join(f"{prefix}{printable(line)}\n" for line in super().format(record).splitlines())


class _QueuedLines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._records: queue.Queue[logging.LogRecord | None] = queue.Queue(_QUEUE_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._records.put_nowait(record)  # Not yet formatted: a traceback reads source files.

    def drain(self) -> None:
        with suppress(queue.Full):
            self._records.put_nowait(None)
        self._writer.join(_DRAIN_S)

    def _write(self) -> None:
        while (record := self._records.get()) is not None:
            with suppress(Exception):  # Unbuffered, so that a write which is stuck holds no lock at exit.
                os.write(_STDERR, self.format(record).encode(errors="replace"))


def _stderr_is_the_journal() -> bool:
    """The variable alone is not enough: a shell that a service has started inherits it."""
    stream = os.fstat(_STDERR)
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


@contextmanager
def background_logging() -> Iterator[None]:
    handler = _QueuedLines()
    handler.setFormatter(_Formatter(_stderr_is_the_journal()))
    handler.addFilter(_RateLimit())
    logger = logging.getLogger("blindtrack")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
        handler.drain()

"""Logging that cannot hold up a tick, however slowly standard error is read."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from blindtrack.formats.text import printable

_QUEUE_LINES = 1000
_DRAIN_S = 1.0


class _PrintableFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


class _QueuedLines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(_QUEUE_LINES)
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def drain(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._writer.join(_DRAIN_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError):  # Unbuffered, so that a write which is stuck holds no lock at exit.
                os.write(sys.stderr.fileno(), f"{line}\n".encode(errors="replace"))


@contextmanager
def background_logging() -> Iterator[None]:
    handler = _QueuedLines()
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # The journal keeps its own.
    handler.setFormatter(_PrintableFormatter(f"{stamp}%(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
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

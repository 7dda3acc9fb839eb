"""Reads the configuration again, off the loop. A bad one changes nothing."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from blindtrack.config.models import Config, StorageTable, ZmqTable
from blindtrack.config.settings import guidance_settings
from blindtrack.errors import InputError
from blindtrack.service.control import Reply
from blindtrack.service.faults import Faults
from blindtrack.service.planner import Planner, Worker

log = logging.getLogger(__name__)

_FIXED_AT_START = {
    "mount": ("driver", "port", "baud", "latency_s", "options"),
    "camera": ("endpoint", "lock_from"),
    "guidance": ("rate_hz", "lead_s", "expiry_s"),
    "latency": ("command_s",),
    "zmq": tuple(ZmqTable.model_fields),
    "storage": tuple(StorageTable.model_fields),
}


class Reloading:
    def __init__(
        self, config: Config, read: Callable[[], Config], worker: Worker, planner: Planner, faults: Faults
    ) -> None:
        self._started_with, self._read, self._worker, self._planner, self._faults = (
            config,
            read,
            worker,
            planner,
            faults,
        )
        self._asked: deque[Future[Reply]] = deque()
        self._reading: tuple[Future[tuple[Config, list[str]]], list[Future[Reply]]] | None = None

    def ask(self, reply: Future[Reply]) -> None:
        self._asked.append(reply)
        self.poll()

    def poll(self) -> None:
        """One reading at a time, however many ask, and never one that began before they asked."""
        if self._reading is None and self._asked:
            self._reading = self._worker(self._load), list(self._asked)
            self._asked.clear()
        if self._reading is None or not self._reading[0].done():
            return
        (done, replies), self._reading = self._reading, None
        error = done.exception()
        message = "" if error else self._accept(*done.result())
        if error:
            self._faults.began("reload_failed", f"{error}; the old configuration stays in use")
        for reply in replies:
            if error:
                reply.set_exception(InputError(f"nothing has changed: {error}"))
            else:
                reply.set_result({"message": message})

    def _load(self) -> tuple[Config, list[str]]:
        """On the worker. Returns what can be used now, and the keys that have been left as they were."""
        config, waiting = self._read(), []
        for name, keys in _FIXED_AT_START.items():
            table = getattr(config, name)
            old = {key: getattr(getattr(self._started_with, name), key) for key in keys}
            waiting += [f"[{name}] {key}" for key in keys if getattr(table, key) != old[key]]
            config = config.model_copy(update={name: table.model_copy(update=old)})
        guidance_settings(config)  # Reads the pointing model, which may be the bad file.
        return config, waiting

    def _accept(self, config: Config, waiting: list[str]) -> str:
        self._planner.reload(config)
        self._faults.ended("reload_failed")
        self._faults.ended("restart_needed")
        message = "The configuration has been read. Changes to the station wait for the end of a pass under way."
        if waiting:
            self._faults.began("restart_needed", f"only a restart changes {', '.join(waiting)}")
            message += f" Only a restart changes {', '.join(waiting)}."
        log.info("%s", message)
        return message

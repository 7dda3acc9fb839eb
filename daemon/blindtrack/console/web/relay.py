"""Passes the page's commands to the daemon. Nothing that waits can hold up a stop."""

import asyncio
import logging
import threading
import time
from collections import deque
from concurrent.futures import Future
from typing import Annotated, Any

import zmq
from pydantic import Field, TypeAdapter, ValidationError

from blindtrack.errors import InputError
from blindtrack.service.address import Address
from blindtrack.service.client import NoAnswerError, ask
from blindtrack.service.commands import Offset, Park, Resume, Stop, Track

log = logging.getLogger(__name__)

MOST_PER_SECOND = 10
_MOST_WAITING = 8

Reply = dict[str, Any]
Order = Stop | Park | Resume | Track | Offset
_ORDER: TypeAdapter[Order] = TypeAdapter(Annotated[Order, Field(discriminator="command")])


class BusyError(Exception):
    """Too many commands, too quickly."""


def read_order(body: bytes) -> Order:
    try:
        return _ORDER.validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(": ".join([*map(str, first["loc"]), first["msg"]])) from None


class Relay:
    def __init__(self, address: Address) -> None:
        self._address = address
        self._waiting: dict[asyncio.Future[Reply], Order] = {}
        self._recent_s: deque[float] = deque(maxlen=MOST_PER_SECOND)

    async def send(self, order: Order) -> Reply:
        """Raises `BusyError`, but never for a stop."""
        if isinstance(order, Stop):
            # Each command has its own connection, so a stop could overtake an earlier one and be undone by it.
            for earlier in self._waiting_for(Park, Resume):
                earlier.add_done_callback(lambda _: self._stop())
            return await asyncio.shield(self._stop())
        now_s = time.monotonic()
        is_flood = len(self._recent_s) == MOST_PER_SECOND and now_s - self._recent_s[0] < 1
        if is_flood or len(self._waiting) >= _MOST_WAITING:
            raise BusyError
        self._recent_s.append(now_s)
        return await asyncio.shield(self._start(order))

    def _waiting_for(self, *kinds: type[Order]) -> list["asyncio.Future[Reply]"]:
        return [reply for reply, order in self._waiting.items() if isinstance(order, kinds)]

    def _stop(self) -> "asyncio.Future[Reply]":
        stops = self._waiting_for(Stop)
        return stops[-1] if len(stops) >= _MOST_WAITING else self._start(Stop())

    def _start(self, order: Order) -> "asyncio.Future[Reply]":
        """On a thread of its own: a pool would queue it, and would make Ctrl-C wait for a silent daemon."""
        asked: Future[Reply] = Future()
        threading.Thread(target=lambda: asked.set_result(self._ask(order)), daemon=True).start()
        reply = asyncio.wrap_future(asked)
        self._waiting[reply] = order
        reply.add_done_callback(self._waiting.pop)
        return reply

    def _ask(self, order: Order) -> Reply:
        try:
            reply = ask(self._address, order.model_dump())
        except (NoAnswerError, InputError, zmq.ZMQError) as error:
            reply = {"ok": False, "error": str(error), "failed": True}
        log.info("%s: %s", order.command, reply.get("message") or reply.get("error"))
        return reply

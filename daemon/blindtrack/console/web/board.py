"""The newest word from the daemon, and the last minutes of residuals, for any number of browsers to read."""

import asyncio
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import zmq
import zmq.asyncio
from pydantic import ValidationError

from blindtrack.console.web.topics import PageStatus, Sky

HISTORY_S = 180.0
_MOST_POINTS = 2000
_HEARTBEAT_S = 0.5

Point = tuple[float, str, float | None, float | None, float | None]  # Time, mode, sigma, and the two residuals.


@dataclass
class Bookmark:
    """What one browser has been sent."""

    statuses: int = 0
    sky: Sky | None = None


class Board:
    def __init__(self) -> None:
        self._status: PageStatus | None = None
        self._sky: Sky | None = None
        self._heard_s = 0.0
        self._statuses = 0
        self._points: deque[Point] = deque(maxlen=_MOST_POINTS)
        self._news = asyncio.Event()

    async def listen(self, socket: zmq.asyncio.Socket) -> None:
        """For ever. What cannot be read is left out, and so shows as silence."""
        while True:
            topic, _, body = (await socket.recv()).partition(b" ")
            with suppress(ValidationError):
                if topic == b"status":
                    self._hear(PageStatus.model_validate_json(body))
                else:
                    self._sky = Sky.model_validate_json(body)
            await asyncio.sleep(0)  # With messages queued, `recv` alone would never let a stop through.

    async def update(self, bookmark: Bookmark) -> dict[str, Any]:
        """What this browser lacks, once there is a new status or a heartbeat is due."""
        asked_s = time.monotonic()
        if bookmark.statuses == self._statuses:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _HEARTBEAT_S)
        update: dict[str, Any] = {}
        if self._status and (unseen := self._statuses - bookmark.statuses):
            update["status"] = self._status.model_dump(by_alias=True)
            update["heard_after_asking_s"] = self._heard_s - asked_s
            update["points"] = list(self._points)[-unseen:]
        if self._sky and self._sky != bookmark.sky:
            update["sky"] = self._sky.model_dump()
        bookmark.statuses, bookmark.sky = self._statuses, self._sky
        return update

    def _hear(self, status: PageStatus) -> None:
        points, fit, before = self._points, status.fit, self._status.fit if self._status else None
        while points and not status.t - HISTORY_S <= points[0][0] <= points[-1][0] <= status.t:
            points.popleft()
        if fit and status.mount and status.mount.lock and (before is None or fit.t != before.t):
            points.append((status.t, status.mode, status.sigma_arcsec, fit.residual_az_arcsec, fit.residual_el_arcsec))
        else:
            points.append((status.t, status.mode, status.sigma_arcsec, None, None))
        self._status, self._heard_s = status, time.monotonic()
        self._statuses += 1
        self._news.set()
        self._news.clear()

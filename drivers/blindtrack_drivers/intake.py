"""Reads a descriptor on the event loop. A flood gets a bounded share of it, and what has been waiting is marked."""

import asyncio
import os
import select
from collections.abc import Callable
from typing import Protocol

from blindtrack_drivers.protocol import Health

_READ_BYTES = 512  # All that a flood gets of one turn of the loop.
_FRAMES_PER_S = 2500.0  # Also the largest burst.
_BYTES_PER_FRAME = 128  # What bytes cost that make no frame.
_REST_S = 0.05
_CALM_S = 1.0
_PULSE_S = 0.025
_STALL_S = 0.075


class Receiver(Protocol):
    def __call__(self, data: bytes, late: bool) -> int:
        """Returns the number of frames in the data, good or bad. If `late`, nobody knows when it arrived."""


class Intake:
    def __init__(self, descriptor: int, health: Health, receive: Receiver, discard: Callable[[], None]) -> None:
        """`discard` throws away all that is waiting to be read."""
        self._descriptor, self._health, self._receive, self._discard = descriptor, health, receive, discard
        self._loop = asyncio.get_running_loop()
        self.lost: asyncio.Future[str] = self._loop.create_future()  # Why the descriptor is of no more use.
        self._readable = select.poll()
        self._readable.register(descriptor, select.POLLIN)
        self._late = False
        self._allowance = _FRAMES_PER_S
        self._awake_s = self._loop.time()
        self._rest_until_s: float | None = None
        self._flooded_s = self._awake_s - _CALM_S
        self._pulse = self._loop.call_later(_PULSE_S, self._beat)
        self._loop.add_reader(descriptor, self._read)

    def close(self) -> None:
        self._pulse.cancel()
        self._loop.remove_reader(self._descriptor)
        self._health.flooding = False

    def _wake(self) -> float:
        now_s = self._loop.time()
        away_s, self._awake_s = now_s - self._awake_s, now_s
        self._allowance = min(self._allowance + away_s * _FRAMES_PER_S, _FRAMES_PER_S)
        self._late |= away_s > _STALL_S
        return now_s

    def _beat(self) -> None:
        """Without a pulse, a stalled loop would look like a quiet mount."""
        now_s = self._wake()
        self._health.flooding = now_s - self._flooded_s < _CALM_S
        if self._rest_until_s is not None and now_s >= self._rest_until_s:
            self._rest_until_s = None
            self._discard()
            self._loop.add_reader(self._descriptor, self._read)
        self._late = self._late and bool(self._readable.poll(0))
        self._pulse = self._loop.call_later(_PULSE_S, self._beat)

    def _read(self) -> None:
        try:
            data, reason = os.read(self._descriptor, _READ_BYTES), "the device has gone"
        except BlockingIOError:
            return
        except OSError as error:
            data, reason = b"", error.strerror or str(error)
        if not data:
            if not self.lost.done():
                self.lost.set_result(reason)
            return
        now_s = self._wake()
        late = self._late or len(data) == _READ_BYTES
        self._late = self._late and bool(self._readable.poll(0))
        self._allowance -= max(self._receive(data, late), len(data) / _BYTES_PER_FRAME)
        if self._allowance < 0:
            self._flooded_s, self._rest_until_s = now_s, now_s + _REST_S
            self._loop.remove_reader(self._descriptor)

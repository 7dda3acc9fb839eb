"""A serial port that never blocks the event loop, and comes back by itself after it is unplugged."""

import asyncio
import errno
import os
import termios
from collections.abc import Callable
from contextlib import suppress

import serial

from blindtrack_drivers.intake import Intake, Receiver
from blindtrack_drivers.protocol import Health

_BACKLOG_BYTES = 128
_FIRST_RETRY_S = 0.05
_LAST_RETRY_S = 0.5
_PORT_ERRORS = (OSError, ValueError, termios.error)  # pyserial lets all three out.


class SerialPort:
    def __init__(self, device: str, baud: int, health: Health) -> None:
        self._device, self._baud, self._health = device, baud, health
        self._serial: serial.Serial | None = None
        self._unsent = b""

    async def run(self, receive: Receiver, farewell: Callable[[], object]) -> None:
        """Pass on what arrives until cancelled. `farewell` writes the last frame before the port closes."""
        retry_s = _FIRST_RETRY_S
        loop = asyncio.get_running_loop()
        while True:
            try:
                port = await asyncio.to_thread(self._open)  # A USB adapter can take many ticks to open.
            except _PORT_ERRORS as error:
                self._health.fault = f"cannot open {self._device}: {_reason(error)}"
            else:
                opened_s = loop.time()
                self._health.fault = f"lost {self._device}: {await self._serve(port, receive, farewell)}"
                if loop.time() - opened_s > _LAST_RETRY_S:
                    retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def write(self, frame: bytes) -> bool:
        """Send a whole frame, or nothing if the line is backed up. A lost port is left for the reader to notice."""
        try:
            return self._serial is not None and self._serial.out_waiting <= _BACKLOG_BYTES and self.write_next(frame)
        except _PORT_ERRORS:
            return False

    def write_next(self, frame: bytes) -> bool:
        """Queue a whole frame behind those that are waiting, unless the queue is full."""
        if self._serial is None:
            return False
        try:
            if self._unsent:
                self._unsent = self._unsent[os.write(self._serial.fileno(), self._unsent) :]
            if self._unsent:
                return False
            self._unsent = frame[os.write(self._serial.fileno(), frame) :]
        except _PORT_ERRORS:
            return False
        return True

    def write_urgently(self, frame: bytes) -> bool:
        """Send a frame now, throwing away whatever stands in its way."""
        if self.write(frame) and not self._unsent:
            return True
        if self._serial is not None:
            with suppress(*_PORT_ERRORS):
                self._serial.reset_output_buffer()
                self._unsent = b""
        return self.write(frame)

    def _open(self) -> serial.Serial:
        port = serial.Serial(self._device, self._baud, timeout=0, exclusive=True)
        with suppress(*_PORT_ERRORS, NotImplementedError):
            port.set_low_latency_mode(True)  # FTDI adapters otherwise hold a frame for up to 16 ms.
        return port

    async def _serve(self, port: serial.Serial, receive: Receiver, farewell: Callable[[], object]) -> str:
        """Returns why the port was lost."""

        def discard() -> None:
            with suppress(*_PORT_ERRORS):
                port.reset_input_buffer()

        self._serial, self._unsent = port, b""
        self._health.connected, self._health.fault = True, None
        self._health.connections += 1
        intake = Intake(port.fileno(), self._health, receive, discard)
        try:
            return await intake.lost
        finally:
            intake.close()
            farewell()
            self._serial, self._health.connected = None, False
            with suppress(*_PORT_ERRORS):
                port.close()


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EWOULDBLOCK:
        return "another program is using it"
    return os.strerror(number) if number else str(error)

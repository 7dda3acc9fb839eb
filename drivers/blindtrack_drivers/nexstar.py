"""The `nexstar` driver: a Celestron hand controller on an alt-az mount, steered by variable rates."""

import errno
import itertools
import math
import os
import re
import select
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import serial
from pydantic import Field

from blindtrack_drivers.extras import Extras
from blindtrack_drivers.polled import Device, DeviceError, PolledDriver
from blindtrack_drivers.protocol import Clock, Demand, Driver, Limits, Options, Sample
from blindtrack_drivers.rate_control import RateController

_BAUD = 9600
_BYTE_S = 10 / _BAUD
_SLOWEST_REPLY_S = 3.5
_POSITION = re.compile(rb"([0-9A-Fa-f]{8}),([0-9A-Fa-f]{8})#")
_POSITION_BYTES = 18
_MOTORS = (0x10, "azimuth"), (0x11, "altitude")
_FORWARDS, _BACKWARDS = 6, 7
_STEPS_PER_DEG_S = 4 * 3600
_TOP_DEG_S = 4.5  # The field holds 4.55, but not every mount takes that.
_SLEW_DEG_S = 3.0  # Leaves the feedback room to catch up.


class _Settings(Extras):
    motor_lag_s: float = Field(0.05, ge=0, le=2)
    allow_unaligned: bool = False


class NexStar(Device):
    period_s = 0.05
    timeout_s = _SLOWEST_REPLY_S + 0.3
    reply_s = (_POSITION_BYTES - 1) * _BYTE_S

    _port: serial.Serial

    def __init__(self, options: Options, settings: _Settings, clock: Clock) -> None:
        self._path, self._settings = options.port, settings
        self._controller = RateController(
            options,
            clock,
            slowest_reply_s=_SLOWEST_REPLY_S,
            lag_s=settings.motor_lag_s,
            top_rates_deg_s=(_TOP_DEG_S, _TOP_DEG_S),
        )
        self._tokens = itertools.cycle(range(0x80, 0x100))  # Neither commands, nor part of any other reply.
        self._trusted = False

    def open(self) -> Limits:
        self._trusted = self._settings.allow_unaligned
        try:
            self._port = serial.Serial(
                self._path, _BAUD, timeout=self.timeout_s, write_timeout=self.timeout_s, exclusive=True
            )
        except serial.SerialException as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise DeviceError("another program is using it" if error.errno == errno.EWOULDBLOCK else cause) from None
        with suppress(OSError, ValueError, NotImplementedError):
            self._port.set_low_latency_mode(True)  # FTDI adapters otherwise hold a reply for up to 16 ms.
        token = bytes([next(self._tokens)])
        self._port.write(b"K" + token)
        # The echo comes after any reply that an earlier client was owed.
        if not self._port.read_until(token + b"#", 4 * _POSITION_BYTES).endswith(token + b"#"):
            raise DeviceError("no hand controller answers")
        return Limits(az_rate_deg_s=_SLEW_DEG_S, el_rate_deg_s=_SLEW_DEG_S)

    def read(self) -> tuple[float, float]:
        if not self._trusted and self._ask(b"J", 2) != b"\x01#":  # Not in `open`: it can be stopped all the same.
            raise DeviceError("the mount is not aligned, so its angles say nothing of where the Sun is")
        self._trusted = True
        if not (found := _POSITION.fullmatch(self._ask(b"z", _POSITION_BYTES))):
            raise DeviceError("its position is garbled")
        az_deg, el_deg = (int(digits, 16) * 360 / 2**32 for digits in found.groups())
        return az_deg, math.remainder(el_deg, 360)

    def steer(self, demand: Demand, reading: Sample) -> None:
        self._controller.steer(demand, reading, self._set_rate)

    def stop(self) -> None:
        """Every step is tried, whatever became of the one before."""
        self._controller.stopped()
        steps: list[Callable[[], object]] = [
            partial(self._set_rate, 0, 0.0),
            partial(self._set_rate, 1, 0.0),
            partial(self._ask, b"M", 1),  # Ends a goto, and nothing else.
            partial(self._ask, b"T\0", 1),  # Sidereal tracking would otherwise take the motors back.
        ]
        failures = []
        for step in steps:
            try:
                step()
            except DeviceError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def close(self) -> None:
        with suppress(AttributeError):  # It has never been opened.
            self._port.close()

    def _set_rate(self, axis: int, rate_deg_s: float) -> float:
        motor, name = _MOTORS[axis]
        steps = round(rate_deg_s * _STEPS_PER_DEG_S)
        direction = _BACKWARDS if steps < 0 else _FORWARDS
        first = self._exchange(b"P" + bytes([3, motor, direction, *abs(steps).to_bytes(2), 0, 0]), 1)
        # A silent motor puts one more byte before the "#", and that byte may be a "#" too.
        if first != b"#" or select.select([self._port], [], [], 2 * _BYTE_S)[0]:
            self._port.read(1)
            raise DeviceError(f"the {name} motor does not answer")
        return steps / _STEPS_PER_DEG_S

    def _ask(self, request: bytes, reply_bytes: int) -> bytes:
        if not (reply := self._exchange(request, reply_bytes)).endswith(b"#"):
            raise DeviceError("a reply is garbled")
        return reply

    def _exchange(self, request: bytes, reply_bytes: int) -> bytes:
        """Reads by length, as data may hold a "#"."""
        self._port.reset_input_buffer()
        self._port.write(request)
        if len(reply := self._port.read(reply_bytes)) < reply_bytes:
            raise DeviceError(f"no answer in {self.timeout_s:g} s")
        return reply


def build(options: Options, clock: Clock) -> Driver:
    return PolledDriver(NexStar(options, _Settings.read(options.extra), clock), options, clock)

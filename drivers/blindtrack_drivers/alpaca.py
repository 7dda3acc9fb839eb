"""The `alpaca` driver: an ASCOM Alpaca telescope, steered by the rates of its axes."""

import itertools
import json
import math
import os
from contextlib import suppress
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from blindtrack_drivers.network import (
    BadReplyError,
    Link,
    NetworkOptions,
    RefusedError,
    UnsupportedError,
    number,
    parse_address,
    quoted,
)
from blindtrack_drivers.polled import Device, DeviceError, PolledDriver
from blindtrack_drivers.protocol import Clock, Demand, Driver, Limits, Options, Sample
from blindtrack_drivers.rate_control import RateController

_DEFAULT_PORT = 11111
_AXES = 0, 1
_ALT_AZ = 0
_NOT_IMPLEMENTED = 0x400
_RATE_DECIMALS = 7


class AlpacaOptions(NetworkOptions):
    device: int = Field(default=0, ge=0, lt=2**32)
    az_sign: Literal[1, -1] = 1
    el_sign: Literal[1, -1] = 1
    lag_s: float = Field(default=0.0, ge=0, le=2)
    unpark: bool = False
    assume_alt_az: bool = False


def build(options: Options, clock: Clock) -> Driver:
    return PolledDriver(Telescope(options, clock), options, clock)


class Telescope(Device):
    _controller: RateController

    def __init__(self, options: Options, clock: Clock) -> None:
        self._settings = AlpacaOptions.read(options.extra)
        self.period_s, self.timeout_s = self._settings.period_s, self._settings.timeout_s
        self._link = Link(parse_address(options.port, _DEFAULT_PORT), self.timeout_s)
        self._options, self._clock = options, clock
        self._transactions = itertools.count(1)
        self._ranges_deg_s: list[list[tuple[float, float]]] = []
        self._may_unpark, self._parked, self._has_state = self._settings.unpark, False, False

    def open(self) -> Limits:
        self._ask("PUT", "connected", Connected=True)
        if not self._settings.assume_alt_az and not self._is_alt_az():
            raise DeviceError("it does not say that it is an alt-az mount; if it is one, set assume_alt_az")
        self._parked = self._flag("atpark")
        if self._parked and not self._may_unpark:
            raise DeviceError("it is parked")
        self._ranges_deg_s = [self._rates_deg_s(axis) for axis in _AXES]
        az_top, el_top = (max(high for _, high in ranges) for ranges in self._ranges_deg_s)
        self._controller = RateController(
            self._options,
            self._clock,
            slowest_reply_s=self.timeout_s,
            lag_s=self._settings.lag_s,
            top_rates_deg_s=(az_top, el_top),
        )
        self._has_state = False
        with suppress(RefusedError):  # Before version 4 of the interface.
            self._has_state = {"azimuth", "altitude"} <= self._state().keys()
        return Limits(az_rate_deg_s=az_top, el_rate_deg_s=el_top)

    def read(self) -> tuple[float, float]:
        if self._has_state:
            state = self._state()
            return number(state.get("azimuth"), "azimuth"), number(state.get("altitude"), "altitude", 90)
        # Azimuth on either side of altitude, so that both are for the same moment.
        before_deg = number(self._ask("GET", "azimuth"), "azimuth")
        el_deg = number(self._ask("GET", "altitude"), "altitude", 90)
        turned_deg = math.remainder(number(self._ask("GET", "azimuth"), "azimuth") - before_deg, 360)
        return (before_deg + turned_deg / 2) % 360, el_deg

    def steer(self, demand: Demand, reading: Sample) -> None:
        if self._parked:
            self._unpark()
        else:
            self._may_unpark = False  # Whoever parks it from now on has a reason.
            self._controller.steer(demand, reading, self._move)

    def stop(self) -> None:
        """`abortslew` may leave an axis turning, and a rate of 0 brings back any earlier tracking."""
        if self._parked:
            return
        self._controller.stopped()
        failures = []
        for step in (lambda: self._move(0, 0.0), lambda: self._move(1, 0.0), self._abort, self._end_tracking):
            try:
                step()
            except OSError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def close(self) -> None:
        """The telescope stays connected, since other programs may share it."""
        self._link.close()

    def _is_alt_az(self) -> bool:
        with suppress(UnsupportedError):
            return number(self._ask("GET", "alignmentmode"), "alignmentmode") == _ALT_AZ
        return False

    def _unpark(self) -> None:
        if self._may_unpark:
            self._ask("PUT", "unpark")
            self._may_unpark = False
        self._parked = self._flag("atpark")  # It may take a while.
        self.stop()

    def _abort(self) -> None:
        with suppress(UnsupportedError):
            self._ask("PUT", "abortslew")

    def _end_tracking(self) -> None:
        if self._flag("tracking"):
            self._ask("PUT", "tracking", Tracking=False)

    def _move(self, axis: int, rate_deg_s: float) -> float:
        """A rate between the listed ranges is rounded down, so that it never exceeds what was judged safe."""
        wanted_deg_s = round(abs(rate_deg_s), _RATE_DECIMALS)
        allowed = (min(wanted_deg_s, high) for low, high in self._ranges_deg_s[axis] if low <= wanted_deg_s)
        rate_deg_s = math.copysign(max(allowed, default=0.0), rate_deg_s)
        sign = (self._settings.az_sign, self._settings.el_sign)[axis]
        self._ask("PUT", "moveaxis", Axis=axis, Rate=f"{Decimal(repr(sign * rate_deg_s or 0.0)):f}")
        return rate_deg_s

    def _rates_deg_s(self, axis: int) -> list[tuple[float, float]]:
        listed = self._records("axisrates", Axis=axis) if self._flag("canmoveaxis", Axis=axis) else []
        ranges = [(number(one.get("Minimum"), "Minimum"), number(one.get("Maximum"), "Maximum")) for one in listed]
        if not (ranges := [(low, high) for low, high in ranges if 0 <= low <= high and high > 0]):
            raise DeviceError(f"axis {axis} takes no rates")
        return ranges

    def _state(self) -> dict[str, Any]:
        return {str(item.get("Name")).lower(): item.get("Value") for item in self._records("devicestate")}

    def _records(self, member: str, **fields: object) -> list[dict[str, Any]]:
        value = self._ask("GET", member, **fields)
        if not (isinstance(value, list) and all(isinstance(item, dict) for item in value)):
            raise BadReplyError(f"{member} cannot be {quoted(value)}")
        return value

    def _flag(self, member: str, **fields: object) -> bool:
        if not isinstance(value := self._ask("GET", member, **fields), bool):
            raise BadReplyError(f"{member} cannot be {quoted(value)}")
        return value

    def _ask(self, method: str, member: str, **fields: object) -> Any:
        transaction = next(self._transactions)
        fields |= {"ClientID": os.getpid(), "ClientTransactionID": transaction}
        status, body = self._link.http(method, f"/api/v1/telescope/{self._settings.device}/{member}", fields)
        if status != 200:
            raise RefusedError(f"{member} failed: HTTP {status}, {quoted(body.decode(errors='replace'))}")
        try:
            reply = json.loads(body)
            error, echo = int(reply.get("ErrorNumber", 0)), reply.get("ClientTransactionID")
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            raise BadReplyError(f"{member} was answered with {quoted(body.decode(errors='replace'))}") from None
        if error:  # These come with HTTP 200.
            kind = UnsupportedError if error == _NOT_IMPLEMENTED else RefusedError
            raise kind(f"{member} failed: error {error:#x}, {quoted(reply.get('ErrorMessage'))}")
        if echo and echo != transaction:
            raise BadReplyError(f"{member} was answered with the reply to another request")
        return reply.get("Value")

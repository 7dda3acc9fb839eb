"""The `rotctld` driver: any rotator that Hamlib serves over TCP. It takes positions, not rates."""

from collections.abc import Iterator

from blindtrack_drivers.network import (
    BadReplyError,
    Link,
    NetworkOptions,
    RefusedError,
    UnsupportedError,
    number,
    parse_address,
    quoted,
    within,
)
from blindtrack_drivers.polled import Device, DeviceError, PolledDriver
from blindtrack_drivers.protocol import Clock, Demand, Driver, Limits, Options, Sample

_DEFAULT_PORT = 4533
_LONGEST_LEAD_S = 1.0
_OVERSHOOT_DEG = 10.0  # A reading further than this outside the reach is counted from another turn.
_NOT_IMPLEMENTED, _UNAVAILABLE = "not implemented", "not available"
_CAUSES = {
    "-1": "bad parameter",
    "-2": "bad configuration",
    "-4": _NOT_IMPLEMENTED,
    "-5": "the rotator does not answer",
    "-6": "input or output failed",
    "-8": "protocol error",
    "-9": "rejected",
    "-11": _UNAVAILABLE,
    "-21": "beyond a limit",
}


def build(options: Options, clock: Clock) -> Driver:
    return PolledDriver(Rotator(options, clock), options, clock)


class Rotator(Device):
    azimuth_wraps = False

    def __init__(self, options: Options, clock: Clock) -> None:
        settings = NetworkOptions.read(options.extra)
        self.period_s, self.timeout_s = settings.period_s, settings.timeout_s
        self._link = Link(parse_address(options.port, _DEFAULT_PORT), self.timeout_s)
        self._options, self._clock = options, clock
        self._az_reach_deg = self._el_reach_deg = 0.0, 0.0
        self._last: tuple[float, float] | None = None  # When it was last steered, and the azimuth demanded.

    def open(self) -> Limits:
        state = {}
        with self._link.lines("\\dump_state") as lines:
            number(_first(lines, "\\dump_state"), "the protocol's version")
            next(lines)  # The model.
            for line in iter(lines.__next__, "done"):
                key, equals, state[key] = line.partition("=")
                if not equals:
                    raise BadReplyError(f"{quoted(line)} is not in the \\dump_state of Hamlib 4.5")
        if state.get("south_zero", "0") != "0":
            raise DeviceError("it counts azimuth from the south; start rotctld without south_zero")
        if state.get("rot_type") in ("Az", "El"):
            raise DeviceError("it has only one axis")
        self._az_reach_deg, self._el_reach_deg = _reach_deg(state, "az"), _reach_deg(state, "el")
        return Limits(self._az_reach_deg, self._el_reach_deg)

    def read(self) -> tuple[float, float]:
        with self._link.lines("p") as lines:
            az_deg, el_deg = number(_first(lines, "p"), "the azimuth"), number(next(lines), "the elevation", 270)
        low_deg, high_deg = self._az_reach_deg
        if not low_deg - _OVERSHOOT_DEG <= az_deg <= high_deg + _OVERSHOOT_DEG:
            az_deg = _nearest_turn_deg(az_deg, (low_deg + high_deg) / 2)
        return az_deg, el_deg

    def steer(self, demand: Demand, reading: Sample) -> None:
        """At the end of its reach it waits. Unwinding is for the daemon to plan, since that knows where the Sun is."""
        now_unix_s = self._clock()
        last_unix_s, last_deg = self._last or (now_unix_s - self.period_s, reading.az_deg)
        az_deg = demand.az_deg if self._options.az_travel_deg else _nearest_turn_deg(demand.az_deg, last_deg)
        self._last = now_unix_s, az_deg
        # It will stand at this position until the next, so aim at the middle of that wait.
        lead_s = within((now_unix_s - last_unix_s) / 2 + (now_unix_s - reading.unix_s), (0.0, _LONGEST_LEAD_S))
        ahead_s = now_unix_s + lead_s - demand.unix_s
        self._go(
            within(az_deg + demand.az_rate_deg_s * ahead_s, self._options.az_travel_deg),
            within(demand.el_deg + demand.el_rate_deg_s * ahead_s, self._options.el_travel_deg),
        )

    def stop(self) -> None:
        self._last = None
        try:
            self._order("S")
        except UnsupportedError:
            self._go(*self.read())

    def close(self) -> None:
        self._link.close()

    def _go(self, az_deg: float, el_deg: float) -> None:
        self._order(f"P {within(az_deg, self._az_reach_deg):.6f} {within(el_deg, self._el_reach_deg):.6f}")

    def _order(self, request: str) -> None:
        with self._link.lines(request) as lines:
            if (reply := _first(lines, request)) != "RPRT 0":
                raise BadReplyError(f"{request} was answered with {quoted(reply)}")


def _first(lines: Iterator[str], request: str) -> str:
    line = next(lines)
    if line.startswith("RPRT -"):
        cause = _CAUSES.get(line.removeprefix("RPRT "), quoted(line))
        kind = UnsupportedError if cause in (_NOT_IMPLEMENTED, _UNAVAILABLE) else RefusedError
        raise kind(f"{request} failed: {cause}")
    return line


def _reach_deg(state: dict[str, str], axis: str) -> tuple[float, float]:
    low_deg, high_deg = (number(state.get(key), key, 3600) for key in (f"min_{axis}", f"max_{axis}"))
    if low_deg >= high_deg:
        raise DeviceError(f"min_{axis} is not below max_{axis}, so that axis cannot move")
    return low_deg, high_deg


def _nearest_turn_deg(az_deg: float, near_deg: float) -> float:
    return az_deg + 360 * round((near_deg - az_deg) / 360)

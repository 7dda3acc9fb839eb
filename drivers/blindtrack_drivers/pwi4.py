"""The `pwi4` driver: a PlaneWave mount, steered by short paths that keep replacing each other.

It was written from the vendor's client library, and has never met PWI4 itself.
"""

from pydantic import Field

from blindtrack_drivers.network import (
    BadReplyError,
    Link,
    NetworkOptions,
    RefusedError,
    number,
    parse_address,
    quoted,
    within,
)
from blindtrack_drivers.polled import Device, DeviceError, PolledDriver
from blindtrack_drivers.protocol import Clock, Demand, Driver, Limits, Options, OptionsError, Sample

_DEFAULT_PORT = 8220
_UNIX_EPOCH_JD, _DAY_S = 2_440_587.5, 86_400.0
_POINTS = 6
_PERIODS_PER_PATH = 3
_MOST_CLOCK_ERROR_S = 0.5


class Pwi4Options(NetworkOptions):
    path_s: float = Field(default=1.0, ge=0.2, le=6)


def build(options: Options, clock: Clock) -> Driver:
    return PolledDriver(PlaneWave(options, clock), options, clock)


class PlaneWave(Device):
    def __init__(self, options: Options, clock: Clock) -> None:
        settings = Pwi4Options.read(options.extra)
        self.period_s, self.timeout_s, self._path_s = settings.period_s, settings.timeout_s, settings.path_s
        if round(self._path_s / self.period_s, 6) < _PERIODS_PER_PATH:
            raise OptionsError(f"[mount.options] path_s must be at least {_PERIODS_PER_PATH} times period_s")
        self._link = Link(parse_address(options.port, _DEFAULT_PORT), self.timeout_s)
        self._options, self._clock = options, clock
        self._el_reach_deg: tuple[float, float] | None = None

    def open(self) -> Limits:
        """Older versions lack the keys for the limits."""
        status = self._status()
        low_deg, high_deg, az_top, el_top = (
            number(status.get(key, 0), key)
            for key in (
                "axis1.min_mech_position_degs",
                "axis1.max_mech_position_degs",
                "axis0.max_velocity_degs_per_sec",
                "axis1.max_velocity_degs_per_sec",
            )
        )
        self._el_reach_deg = (low_deg, high_deg) if low_deg < high_deg else None
        return Limits(None, self._el_reach_deg, abs(az_top) or None, abs(el_top) or None)

    def read(self) -> tuple[float, float]:
        asked_unix_s, status, answered_unix_s = self._clock(), self._status(), self._clock()
        for axis in "axis0", "axis1":
            if status.get(f"{axis}.is_enabled", "true") != "true":
                raise DeviceError(f"{axis} is not enabled in PWI4")
        if "julian_date" in status:  # Paths run by its clock.
            its_unix_s = (number(status["julian_date"], "julian_date", 1e7) - _UNIX_EPOCH_JD) * _DAY_S
            ahead_s = its_unix_s - within(its_unix_s, (asked_unix_s, answered_unix_s))
            if abs(ahead_s) > _MOST_CLOCK_ERROR_S:
                raise DeviceError(f"its clock differs from ours by {ahead_s:+.1f} s")
        return number(status.get("azimuth_degs"), "azimuth"), number(status.get("altitude_degs"), "altitude", 180)

    def steer(self, demand: Demand, reading: Sample) -> None:
        self._ask("GET", "/mount/custom_path/new", type="altaz")
        self._ask("POST", "/mount/custom_path/add_point_list", data=self._path(demand))
        if self._clock() > demand.unix_s + self._path_s:
            raise DeviceError("it answers too slowly for paths of path_s")
        self._ask("GET", "/mount/custom_path/apply", update_wrap=0)

    def stop(self) -> None:
        self._ask("GET", "/mount/stop")

    def close(self) -> None:
        self._link.close()

    def _path(self, demand: Demand) -> str:
        """It starts in the past, so that the mount is on it at once, and has no jump at north."""
        start_s = self._clock() - demand.unix_s - self.period_s
        turns_deg, rows = 360 * (demand.az_deg // 360), []
        for index in range(_POINTS):
            ahead_s = start_s + (self.period_s + self._path_s) * index / (_POINTS - 1)
            az_deg = within(demand.az_deg + demand.az_rate_deg_s * ahead_s, self._options.az_travel_deg)
            el_deg = demand.el_deg + demand.el_rate_deg_s * ahead_s
            el_deg = within(el_deg, self._options.el_travel_deg, self._el_reach_deg)
            day = _UNIX_EPOCH_JD + (demand.unix_s + ahead_s) / _DAY_S
            rows.append(f"{day:.10f},{az_deg - turns_deg:.7f},{el_deg:.7f}")
        return "\n".join(rows)

    def _status(self) -> dict[str, str]:
        pairs = (line.partition("=") for line in self._ask("GET", "/status").lower().splitlines())
        status = {key.removeprefix("mount."): value.strip() for key, _, value in pairs if key.startswith("mount.")}
        if "is_connected" not in status:
            raise BadReplyError("the status is not PWI4's")
        if status["is_connected"] != "true":
            raise DeviceError("PWI4 is not connected to its mount")
        return status

    def _ask(self, method: str, path: str, **fields: object) -> str:
        status, body = self._link.http(method, path, fields)
        text = body.decode(errors="replace")
        if status != 200:
            raise RefusedError(f"{path} failed: HTTP {status}, {quoted(text)}")
        return text

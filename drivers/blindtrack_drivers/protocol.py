"""What passes between the daemon and a mount driver."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol

Clock = Callable[[], float]  # Unix seconds.


class Sample(NamedTuple):
    """One reading of the encoders, and of the tracker and the laser if the mount has them."""

    unix_s: float
    az_deg: float
    el_deg: float
    range_m: float | None = None
    lock: bool = False
    miss_az_arcsec: float | None = None  # From the boresight to the target, on the sky.
    miss_el_arcsec: float | None = None


class Demand(NamedTuple):
    """Where the encoders should be at one time. The mount must stop if it has nothing newer by `expires_unix_s`."""

    unix_s: float
    expires_unix_s: float
    az_deg: float
    el_deg: float
    az_rate_deg_s: float
    el_rate_deg_s: float


class Options(NamedTuple):
    port: str
    baud: int = 115_200
    latency_s: float = 0.0  # The age on arrival of a sample that carries no time.
    extra: Mapping[str, Any] = MappingProxyType({})  # `[mount.options]`, for the driver to validate.
    az_travel_deg: tuple[float, float] | None = None  # The cables' reach; None if the axis turns freely.
    el_travel_deg: tuple[float, float] = (-90.0, 90.0)
    az_rate_deg_s: float = 10.0
    el_rate_deg_s: float = 5.0
    az_accel_deg_s2: float = 5.0
    el_accel_deg_s2: float = 3.0
    last_az_deg: float | None = None  # Roughly where the axis was left, for a mount that cannot count its turns.


class OptionsError(ValueError):
    """No driver can be built from this configuration. The message names the key and the cause."""


class Limits(NamedTuple):
    """What a device says of itself, with None where it has no limit."""

    az_travel_deg: tuple[float, float] | None = None
    el_travel_deg: tuple[float, float] | None = None
    az_rate_deg_s: float | None = None
    el_rate_deg_s: float | None = None


@dataclass
class Health:
    """Kept up to date by the driver, and read by the daemon."""

    connected: bool = False
    fault: str | None = None  # Why it is not connected.
    flooding: bool = False  # More is coming than can be read.
    connections: int = 0
    dropped: Counter[str] = field(default_factory=Counter)  # Frames from the mount, by cause.
    limits: Limits = field(default_factory=Limits)  # They tighten the station's. Set before the first sample.
    sample_gap_s: float = 0.0  # How far apart samples may be with nothing wrong; 0 for a mount that streams them.


class Driver(Protocol):
    """Built from `Options` and a `Clock`. Everything is called on the event loop, and nothing may block it."""

    health: Health

    async def run(self, deliver: Callable[[Sample], None]) -> None:
        """Deliver samples until cancelled, then stop the mount. Reconnects by itself, backing off."""

    def command(self, demand: Demand) -> None:
        """Called on every tick. A demand that cannot go now is dropped; one that has expired stops the mount."""

"""From `[mount]` to a driver."""

import os
import re

from blindtrack.config.models import MountTable
from blindtrack.errors import InputError
from blindtrack_drivers import Clock, Driver, Options
from blindtrack_drivers.registry import DRIVERS

_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d{3,})")


def build_driver(mount: MountTable, clock: Clock) -> Driver:
    """Nothing is opened until the driver runs."""
    if mount.driver not in DRIVERS:
        raise InputError(f"[mount] driver: there is no {mount.driver!r}; choose from {', '.join(DRIVERS)}")
    if not mount.port:
        raise InputError('[mount] port is missing; the daemon needs one, such as "/dev/ttyUSB0"')
    return DRIVERS[mount.driver](Options(mount.port, mount.baud, mount.latency_s), clock)


def is_simulated(mount: MountTable) -> bool:
    return _PSEUDO_TERMINAL.fullmatch(os.path.realpath(mount.port or "")) is not None

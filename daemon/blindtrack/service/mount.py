"""From `[mount]` to a driver."""

import asyncio
import os
import re
import time
from contextlib import suppress

from blindtrack.config.models import MountTable
from blindtrack.errors import InputError
from blindtrack.service.instance import claimed_port
from blindtrack_drivers import Clock, Driver, Options
from blindtrack_drivers.registry import DRIVERS

_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d{3,})")
_CONNECT_S = 2.0
_LOOK_EVERY_S = 0.01


def build_driver(mount: MountTable, clock: Clock) -> Driver:
    """Nothing is opened until the driver runs."""
    if mount.driver not in DRIVERS:
        raise InputError(f"[mount] driver: there is no {mount.driver!r}; choose from {', '.join(DRIVERS)}")
    if not mount.port:
        raise InputError('[mount] port is missing; the daemon needs one, such as "/dev/ttyUSB0"')
    return DRIVERS[mount.driver](Options(mount.port, mount.baud, mount.latency_s), clock)


def is_simulated(mount: MountTable) -> bool:
    return _PSEUDO_TERMINAL.fullmatch(os.path.realpath(mount.port or "")) is not None


def stop_unattended(mount: MountTable) -> None:
    """Raises `InputError` if the mount cannot be reached, or if a daemon is in charge of it."""
    driver = build_driver(mount, time.time)
    with claimed_port(mount.port or ""):
        asyncio.run(_connect_and_leave(driver))
    if not driver.health.connections:
        raise InputError(driver.health.fault or f"{mount.port} does not answer")


async def _connect_and_leave(driver: Driver) -> None:
    """Every driver stops its mount when it is cancelled."""
    driving = asyncio.create_task(driver.run(lambda _: None))
    with suppress(TimeoutError):
        async with asyncio.timeout(_CONNECT_S):
            while not driver.health.connected:
                await asyncio.sleep(_LOOK_EVERY_S)
    driving.cancel()
    with suppress(asyncio.CancelledError):
        await driving

"""From `[mount]` to a driver."""

import asyncio
import os
import re
import time
from contextlib import suppress

from blindtrack.config.models import LimitsTable, MountTable
from blindtrack.errors import InputError
from blindtrack.formats.text import quoted
from blindtrack.service.instance import claimed_port
from blindtrack_drivers import Clock, Driver, Options, OptionsError
from blindtrack_drivers.registry import DRIVERS

_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/\d+|ttys\d{3,})")
_CONNECT_S = 2.0
_GAPS_TO_CONNECT = 4  # Opening a device takes more requests than reading it.
_LOOK_EVERY_S = 0.01


def check_driver(mount: MountTable, limits: LimitsTable) -> None:
    """A port may be left for later, and the options then go unchecked."""
    if mount.port or mount.driver not in DRIVERS:
        build_driver(mount, limits, time.time)


def build_driver(mount: MountTable, limits: LimitsTable, clock: Clock, last_az_deg: float | None = None) -> Driver:
    """Nothing is opened until the driver runs."""
    if mount.driver not in DRIVERS:
        raise InputError(f"[mount] driver must be one of {', '.join(DRIVERS)}, not {quoted(mount.driver)}")
    if not mount.port:
        raise InputError('[mount] port is missing; the daemon needs one, such as "/dev/ttyUSB0"')
    low_deg, high_deg = limits.az_min_deg, limits.az_max_deg
    options = Options(
        mount.port,
        mount.baud,
        mount.latency_s,
        mount.options,
        az_travel_deg=None if low_deg is None or high_deg is None else (low_deg, high_deg),
        el_travel_deg=(limits.el_min_deg, limits.el_max_deg),
        az_rate_deg_s=limits.az_rate_deg_s,
        el_rate_deg_s=limits.el_rate_deg_s,
        az_accel_deg_s2=limits.az_accel_deg_s2,
        el_accel_deg_s2=limits.el_accel_deg_s2,
        last_az_deg=last_az_deg,
    )
    try:
        return DRIVERS[mount.driver](options, clock)
    except OptionsError as error:
        raise InputError(str(error)) from None


def is_simulated(mount: MountTable) -> bool:
    return _PSEUDO_TERMINAL.fullmatch(os.path.realpath(mount.port or "")) is not None


def stop_unattended(mount: MountTable) -> None:
    """Raises `InputError` if the mount cannot be reached, or if a daemon is in charge of it."""
    driver = build_driver(mount, LimitsTable(), time.time)
    with claimed_port(mount.port or ""):
        asyncio.run(_connect_and_leave(driver))
    if not driver.health.connections:
        raise InputError(driver.health.fault or "the mount does not answer")


async def _connect_and_leave(driver: Driver) -> None:
    """Every driver stops its mount when it is cancelled. One that has not failed yet is given longer."""
    driving, health = asyncio.create_task(driver.run(lambda _: None)), driver.health
    began_s = time.monotonic()
    while not health.connections and not driving.done():
        if time.monotonic() - began_s > _CONNECT_S + (0 if health.fault else _GAPS_TO_CONNECT * health.sample_gap_s):
            break
        await asyncio.sleep(_LOOK_EVERY_S)
    driving.cancel()
    with suppress(asyncio.CancelledError):
        await driving

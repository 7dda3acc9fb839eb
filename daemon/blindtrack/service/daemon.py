"""Puts the daemon together, and runs it on the event loop."""

import asyncio
import gc
import logging
import signal
import sys
from contextlib import closing, suppress
from typing import Any

from blindtrack.config.models import Config
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.errors import InputError
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.warm_up import warm_up
from blindtrack.service.clock import system_clock
from blindtrack.service.mount import build_driver, is_simulated
from blindtrack.service.planner import Planner, on_thread
from blindtrack.service.publisher import Publisher
from blindtrack.service.station import Station
from blindtrack.service.systemd import notify
from blindtrack.service.timer import open_timer
from blindtrack_drivers import Clock, Driver, Sample

log = logging.getLogger(__name__)

_SWITCH_INTERVAL_S = 2e-4  # The longest that the planner's Python keeps the GIL from a tick.


def run_daemon(config: Config, clock_offset_s: float = 0.0) -> None:
    """Runs until SIGTERM or SIGINT. The mount is stopped on every way out."""
    clock = system_clock(clock_offset_s)
    driver = build_driver(config.mount, clock)
    if clock_offset_s and not is_simulated(config.mount):
        raise InputError(
            f"a clock offset puts the Sun in the wrong place, so [mount] port must be a simulator's pseudo-terminal, "
            f"and {config.mount.port!r} is not"
        )
    caveats = [f"the clock is offset by {clock_offset_s:+.0f} s, for a simulation"] if clock_offset_s else []
    settings, target = guidance_settings(config), load_target(config)
    with closing(Publisher(config.zmq.publish)) as publisher:
        log.info("starting; the first run compiles, and takes longer")
        warm_up(settings)
        planner = Planner(settings, target, on_thread, clock())
        station = Station(
            config.guidance, Guidance(settings), planner, driver, publisher.publish, caveats, config.laser.publish
        )
        gc.freeze()  # Collections then pass over everything that start-up made, and take microseconds.
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        log.info("publishing at %g Hz on %s", config.guidance.rate_hz, config.zmq.publish)
        asyncio.run(_serve(station, driver, clock))
    log.info("stopped")


async def _serve(station: Station, driver: Driver, clock: Clock) -> None:
    loop = asyncio.get_running_loop()
    ended: asyncio.Future[None] = loop.create_future()

    def stop() -> None:
        if not ended.done():
            ended.set_result(None)

    def crash(_: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """asyncio would log a failed callback and go on, with guidance in an unknown state."""
        if not ended.done():
            ended.set_exception(context.get("exception") or RuntimeError(context["message"]))

    def step() -> None:
        if not ended.done():
            station.step(clock())
            timer.set(station.due_unix_s - clock())

    def deliver(sample: Sample) -> None:
        if clock() >= station.due_unix_s:  # A tick does not queue behind samples.
            step()
        station.take(sample, clock())

    loop.set_exception_handler(crash)
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop)
    driving = asyncio.create_task(driver.run(deliver))
    driving.add_done_callback(lambda _: stop())
    try:
        with closing(open_timer(step)) as timer:
            step()
            notify("READY=1")
            await ended
    finally:
        notify("STOPPING=1")
        driving.cancel()
        with suppress(asyncio.CancelledError):
            await driving

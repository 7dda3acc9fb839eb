"""Puts the daemon together, and runs it on the event loop."""

import asyncio
import gc
import logging
import signal
import sys
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from blindtrack.config.models import Config
from blindtrack.config.reading import load_config
from blindtrack.config.risks import coarse_ticks
from blindtrack.config.settings import guidance_settings
from blindtrack.errors import InputError
from blindtrack.guidance.warm_up import warm_up
from blindtrack.service.camera_socket import camera_socket
from blindtrack.service.clock import read_clocks, system_clock
from blindtrack.service.commands import Command, Reload
from blindtrack.service.control import ControlServer, Reply
from blindtrack.service.instance import sole_daemon
from blindtrack.service.mount import build_driver, is_simulated
from blindtrack.service.planner import on_thread
from blindtrack.service.publisher import Publisher
from blindtrack.service.recorder import Recorder
from blindtrack.service.saved_state import SavedState
from blindtrack.service.security import access_of
from blindtrack.service.station import Links, Station
from blindtrack.service.systemd import Watchdog, notify
from blindtrack.service.timer import open_timer
from blindtrack_drivers import Clock, Driver, Sample

log = logging.getLogger(__name__)

_SWITCH_INTERVAL_S = 2e-4  # The longest that another thread's Python keeps the GIL from a tick.
_LAST_SAVE_S = 1.0
_LONGEST_SLEEP_S = 0.2  # In case the clock is set back just as the timer is.
_CAMERA_SLEEP_S = 0.01  # The longest that a report waits for the loop.


def run_daemon(config_path: Path, config: Config, clock_offset_s: float = 0.0) -> None:
    """Runs until SIGTERM or SIGINT. The mount is stopped on every way out."""
    clock = system_clock(clock_offset_s)
    saved = SavedState(config.storage.directory)
    driver = build_driver(config.mount, config.limits, clock, saved.last_az_deg())
    if clock_offset_s and not is_simulated(config.mount):
        raise InputError(
            f"a clock offset puts the Sun in the wrong place, so [mount] port must be a simulator's pseudo-terminal, "
            f"and {config.mount.port!r} is not"
        )
    caveats = [f"the clock is offset by {clock_offset_s:+.0f} s, for a simulation"] if clock_offset_s else []
    caveats += coarse_ticks(config)
    settings, access = guidance_settings(config), access_of(config.zmq)
    with ExitStack() as stack:
        stack.enter_context(sole_daemon(config))
        runner = stack.enter_context(asyncio.Runner())
        loop = runner.get_loop()

        def handle(command: Command) -> Future[Reply]:
            """One that comes during the start waits for the loop, and is obeyed before the mount moves."""
            reply: Future[Reply] = Future()
            loop.call_soon_threadsafe(lambda: station.obey(command, read_clocks(clock), reply))
            return reply

        publisher = Publisher(config.zmq.publish, access if config.zmq.encrypt_publish else None)
        stack.enter_context(closing(publisher))
        stack.enter_context(ControlServer(config.zmq.control, access, handle))
        inbox = stack.enter_context(camera_socket(config.camera.endpoint, access)) if config.camera.endpoint else None
        recorder = stack.enter_context(Recorder(config.storage))
        log.info("starting; the first run compiles, and takes longer")
        warm_up(settings)
        read_config = partial(load_config, config_path)
        links = Links(driver, publisher.publish, on_thread, recorder, saved, read_config, Watchdog().feed, inbox)
        station = Station(config, links, read_clocks(clock), caveats)
        stack.callback(lambda: wait([station.orders.save(read_clocks(clock))], _LAST_SAVE_S))
        gc.freeze()  # Collections then pass over everything that start-up made, and take microseconds.
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        log.info("publishing at %g Hz on %s", config.guidance.rate_hz, config.zmq.publish)
        loop.add_signal_handler(signal.SIGHUP, handle, Reload())
        runner.run(_serve(station, driver, clock, _CAMERA_SLEEP_S if inbox else _LONGEST_SLEEP_S))
    log.info("stopped")


async def _serve(station: Station, driver: Driver, clock: Clock, longest_sleep_s: float) -> None:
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
            station.step(read_clocks(clock))
            while station.take_report(read_clocks(clock)) and clock() < station.due_unix_s:
                pass  # A tick does not queue behind reports.
            timer.set(min(station.due_unix_s - clock(), longest_sleep_s))

    def deliver(sample: Sample) -> None:
        if clock() >= station.due_unix_s:  # A tick does not queue behind samples.
            step()
        station.take(sample, read_clocks(clock))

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
        station.helm.halt()  # For the servos that subscribe.

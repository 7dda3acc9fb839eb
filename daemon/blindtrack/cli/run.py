"""`blindtrack run`."""

import os
import signal
from typing import Annotated

import typer

from blindtrack.cli.common import ConfigPath
from blindtrack.errors import InputError

_LARGEST_OFFSET_S = 1.5e9

ClockOffset = Annotated[
    float,
    typer.Option(metavar="S", help="Add this to the clock. Only for a simulated mount on a pseudo-terminal."),
]


def run(config_path: ConfigPath, clock_offset_s: ClockOffset = 0.0) -> None:
    """Run the daemon: read the mount, follow the target and publish setpoints, until it is told to stop."""
    # Until the event loop takes these over the port is closed, and an exception could be lost inside the compiler.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    if not abs(clock_offset_s) <= _LARGEST_OFFSET_S:
        raise InputError(f"--clock-offset-s must be a number within ±{_LARGEST_OFFSET_S:g}")

    from blindtrack.config.reading import load_config

    config = load_config(config_path)

    from blindtrack.service.daemon import run_daemon
    from blindtrack.service.logs import background_logging

    try:
        with background_logging():
            run_daemon(config_path, config, clock_offset_s)
    except InputError as error:
        raise InputError(error.cause, error.path or config_path, error.line) from None

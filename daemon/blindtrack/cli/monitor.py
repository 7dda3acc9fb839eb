"""`blindtrack monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.signals import ending_quietly
from blindtrack.errors import InputError


def monitor(
    config_path: Annotated[
        Path | None, typer.Argument(metavar="[CONFIG]", help="The daemon's configuration, for its [zmq] publish.")
    ] = None,
    endpoint: Annotated[str | None, typer.Option(help="Where the daemon publishes, in place of CONFIG.")] = None,
) -> None:
    """Watch a running daemon's status, until Ctrl-C."""
    from rich.console import Console

    from blindtrack.config.models import ZmqTable
    from blindtrack.config.reading import load_config
    from blindtrack.console.monitor import watch

    if config_path and endpoint is not None:
        raise InputError("give CONFIG or --endpoint, not both")
    if endpoint is None:
        endpoint = (load_config(config_path).zmq if config_path else ZmqTable()).publish
    with ending_quietly():
        watch(endpoint, Console())

"""`blindtrack monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.signals import ending_quietly

KeyOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your secret key, if the daemon uses keys. Default: $BLINDTRACK_KEY."),
]
ServerKeyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The daemon's public key. Default: the one that CONFIG names.")
]


def monitor(
    config_path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG]", help="The daemon's configuration, for its [zmq]. Default: $BLINDTRACK_CONFIG."
        ),
    ] = None,
    endpoint: Annotated[str | None, typer.Option(help="Where the daemon publishes, in place of CONFIG.")] = None,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Watch a running daemon's status, until Ctrl-C."""
    from rich.console import Console

    from blindtrack.console.monitor import watch
    from blindtrack.service.address import find_address

    address = find_address("publish", config_path, endpoint, key, server_key)
    with ending_quietly():
        watch(address, Console())

"""`blindtrack console`."""

import logging
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.monitor import KeyOption, ServerKeyOption
from blindtrack.cli.signals import ending_quietly
from blindtrack.errors import InputError

log = logging.getLogger(__name__)


def console(
    config_path: Annotated[
        Path | None,
        typer.Argument(metavar="[CONFIG]", help="The daemon's configuration. Default: $BLINDTRACK_CONFIG."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8642,
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The token to ask for. Default: $BLINDTRACK_CONSOLE_TOKEN.")
    ] = None,
    names: Annotated[
        list[str] | None, typer.Option("--name", metavar="HOST", help="A host name to answer to. May be repeated.")
    ] = None,
    publish: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="Where the daemon publishes, in place of CONFIG.")
    ] = None,
    control: Annotated[
        str | None, typer.Option(metavar="ENDPOINT", help="Its control socket, in place of CONFIG.")
    ] = None,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
) -> None:
    """Serve a web page that shows and commands a running daemon, until Ctrl-C."""
    need_aiohttp()
    from blindtrack.console.web.gate import Gate, read_token
    from blindtrack.console.web.server import serve
    from blindtrack.service.address import find_address

    # With one of the two left to its default, the page might show one daemon and command another.
    if (publish is None) != (control is None) or (config_path and publish is not None):
        raise InputError("give either CONFIG, or both --publish and --control")
    gate = Gate(bind, read_token(token_file), names or ())
    topics = find_address("publish", config_path, publish, key, server_key)
    commands = find_address("control", config_path, control, key, server_key)
    if not gate.is_local:
        log.warning("plain HTTP shows the token to the network: use an SSH tunnel, a VPN or an HTTPS proxy")
    with ending_quietly():
        serve(topics, commands, gate, port, lambda url: print(f"The console is at {url}", flush=True))


def need_aiohttp() -> None:
    if find_spec("aiohttp") is None:
        raise InputError("the console needs aiohttp: pip install 'blindtrack[console]'")

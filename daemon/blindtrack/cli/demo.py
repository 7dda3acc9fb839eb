"""`blindtrack demo`."""

import sys
from typing import Annotated

import typer

from blindtrack.cli.console import need_aiohttp
from blindtrack.cli.signals import ending_quietly, interruptible
from blindtrack.formats.text import printable


def demo(
    console: Annotated[
        bool, typer.Option("--console", help="Watch and command it in a browser, until Ctrl-C.")
    ] = False,
) -> None:
    """Watch the daemon hold a simulated mount on a satellite through a cloud."""
    from rich.console import Console

    from blindtrack.demo.in_browser import play_in_browser
    from blindtrack.demo.play import play
    from blindtrack.demo.station import DemoError

    terminal = Console(highlight=False, markup=False)
    try:
        if console:
            need_aiohttp()
            with ending_quietly():
                play_in_browser(terminal)
        else:
            with interruptible():
                play(terminal)
    except DemoError as error:
        print("error:", "\n  ".join(map(printable, str(error).splitlines())), file=sys.stderr)
        raise typer.Exit(1) from None

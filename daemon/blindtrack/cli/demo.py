"""`blindtrack demo`."""

import sys

import typer

from blindtrack.cli.signals import interruptible
from blindtrack.formats.text import printable


def demo() -> None:
    """Watch the daemon hold a simulated mount on a satellite through a cloud."""
    from rich.console import Console

    from blindtrack.demo.play import play
    from blindtrack.demo.station import DemoError

    try:
        with interruptible():
            play(Console(highlight=False, markup=False))
    except DemoError as error:
        print("error:", "\n  ".join(map(printable, str(error).splitlines())), file=sys.stderr)
        raise typer.Exit(1) from None

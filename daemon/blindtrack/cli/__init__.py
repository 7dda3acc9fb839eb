"""The command line: one thin file per command.

A command imports what it needs inside its function, so that `--help` answers at once.
"""

import logging
import os
import sys
from typing import Annotated

import typer

from blindtrack.cli.calibrate import calibrate
from blindtrack.cli.check import check
from blindtrack.cli.console import console
from blindtrack.cli.constellation import constellation
from blindtrack.cli.ctl import ctl
from blindtrack.cli.demo import demo
from blindtrack.cli.ephem import ephem
from blindtrack.cli.export import export
from blindtrack.cli.fit import fit
from blindtrack.cli.geo_pair import geo_pair
from blindtrack.cli.keygen import keygen
from blindtrack.cli.monitor import monitor
from blindtrack.cli.passes import passes
from blindtrack.cli.replay import replay
from blindtrack.cli.report import report
from blindtrack.cli.run import run
from blindtrack.cli.sim import sim
from blindtrack.cli.stop_mount import stop_mount
from blindtrack.errors import InputError
from blindtrack.formats.text import printable

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo)
app.command()(check)
app.command()(passes)
app.command()(ephem)
app.command()(replay)
app.command()(report)
app.command()(calibrate)
app.command()(fit)
app.command()(export)
app.command("geo-pair")(geo_pair)
app.command()(constellation)
app.command()(run)
app.command()(monitor)
app.command()(console)
app.add_typer(ctl, name="ctl")
app.command()(keygen)
app.command("stop-mount")(stop_mount)
app.command()(sim)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"blindtrack {version('blindtrack')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Guide a telescope mount onto a satellite, and keep it there when the camera loses the target."""


class _PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return f"{record.levelname.lower()}: {printable(record.message)}"


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("blindtrack").setLevel(logging.INFO)


def main() -> None:
    """Typer itself ends quietly on Ctrl-C and on a closed pipe."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small: more threads only add jitter.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    _log_to_stderr()
    try:
        app(prog_name="blindtrack")
    except InputError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)

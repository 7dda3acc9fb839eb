"""What several commands share."""

import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from blindtrack.errors import InputError

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The station's TOML file.", show_default=False)]
RecordingOrConfig = Annotated[
    Path,
    typer.Argument(metavar="RECORDING|CONFIG", help="The folder of a recording, or the station's TOML file."),
]
LogPath = Annotated[
    Path | None, typer.Argument(metavar="LOG", help="After CONFIG: CSV with time,az_deg,el_deg,range_m,lock.")
]
TargetName = Annotated[str | None, typer.Option("--target", metavar="NAME", help="An entry of the schedule.")]


def time_option(name: str, text: str) -> float:
    from blindtrack.formats.times import parse_time

    try:
        return float(round(time.time())) if text.strip().lower() == "now" else parse_time(text)
    except InputError as error:
        raise InputError(f"{name}: {error.cause}") from None


def azimuth_text(az_deg: float) -> str:
    """For an axis that turns freely, where rounding must not reach 360."""
    return f"{round(az_deg, 8) % 360:.8f}"


def print_lines(lines: Iterable[str]) -> None:
    """All or nothing: an error while the lines are being made leaves standard output empty."""
    finished = [f"{line}\n" for line in lines]
    try:
        sys.stdout.writelines(finished)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", "standard output") from None

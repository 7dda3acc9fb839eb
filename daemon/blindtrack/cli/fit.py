"""`blindtrack fit`."""

import logging
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.common import ConfigPath, TargetName, time_option
from blindtrack.errors import InputError

log = logging.getLogger(__name__)


def fit(
    config_path: ConfigPath,
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Pass logs, recordings, CRD or TDM files.", show_default=False),
    ],
    stop: Annotated[str, typer.Option(metavar="TIME", help="Predict up to this time: ISO 8601, UTC by default.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.oem", help="Where the orbit goes.")],
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the residuals: PNG, SVG or PDF.")] = None,
    stations: Annotated[
        list[Path] | None, typer.Option(metavar="SINEX", help="Other stations' coordinates. Repeat it for each file.")
    ] = None,
    target_name: TargetName = None,
) -> None:
    """Refine the target's orbit from tracked passes, and write it as an OEM."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.refine import refine
    from blindtrack.config.target import choose_target
    from blindtrack.console.fit_report import check_plot, show_progress, show_solution, write_plot
    from blindtrack.formats.orbit_file import read_target
    from blindtrack.formats.stored import write_durably
    from blindtrack.formats.text import printable
    from blindtrack.formats.times import format_second
    from blindtrack.sky.timescales import tai_from_unix

    stop_unix_s = time_option("--stop", stop)
    _check_output(output)
    if plot:
        check_plot(plot)
    config = choose_target(load_config(config_path), target_name)
    refined = refine(config, inputs, stop_unix_s, show_progress, stations or ())
    show_solution(refined.solution)
    for caveat in refined.caveats:
        log.warning(caveat)
    if plot:
        write_plot(refined.solution, plot)
    try:
        write_durably(output, "".join(f"{line}\n" for line in refined.oem_lines).encode())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", output) from None
    stop_tai_s = tai_from_unix(stop_unix_s)
    sigma_m = math.hypot(*read_target(output).orbit_near(stop_tai_s).uncertainty(stop_tai_s).position_m)
    end = f"{format_second(stop_unix_s)}, when its position has a sigma of {sigma_m:,.0f} m"
    print(printable(f"Wrote {output}. It runs to {end}."), file=sys.stderr)


def _check_output(path: Path) -> None:
    """A slip of the shell must not cost a log."""
    from blindtrack.formats.orbit_file import LIMIT_MIB
    from blindtrack.formats.text import read_text

    try:
        if not path.parent.is_dir():
            raise InputError("cannot be written: there is no such folder", path)
        is_empty = not path.exists() or (path.is_file() and not path.stat().st_size)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    if not is_empty and "CCSDS_OEM_VERS" not in read_text(path, LIMIT_MIB).upper():
        raise InputError("is not an OEM, so it is not replaced: choose another name", path)

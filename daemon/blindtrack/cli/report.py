"""`blindtrack report`."""

from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.common import LogPath, RecordingOrConfig, TargetName, print_lines
from blindtrack.errors import InputError


def report(
    path: RecordingOrConfig,
    log_path: LogPath = None,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The page to write or replace.")] = Path("report.html"),
    target_name: TargetName = None,
) -> None:
    """Write one HTML page about a recorded pass."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.target import choose_target
    from blindtrack.console.report.page import page
    from blindtrack.console.report.review import review_log, review_recording
    from blindtrack.formats.pass_log import read_pass_log
    from blindtrack.formats.recording import read_recording
    from blindtrack.formats.stored import write_durably
    from blindtrack.formats.text import printable

    if output.suffix.lower() not in (".html", ".htm"):  # So that a slip cannot replace the log.
        raise InputError("--output must end in .html", output)
    if log_path is not None:
        review = review_log(choose_target(load_config(path), target_name), read_pass_log(log_path))
    elif path.is_dir():
        review = review_recording(read_recording(path))
    else:
        raise InputError("is not the folder of a recording; a configuration needs a LOG after it", path)
    try:
        write_durably(output, page(review).encode())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", output) from None
    print_lines([f"Wrote {printable(str(output))}"])

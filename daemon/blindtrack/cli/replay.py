"""`blindtrack replay`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import LogPath, TargetName, azimuth_text, print_lines
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.guidance.core import Setpoint


def replay(
    path: Annotated[
        Path,
        typer.Argument(metavar="CONFIG|RECORDING", help="The station's TOML file, or the folder of a recording."),
    ],
    log_path: LogPath = None,
    target_name: TargetName = None,
) -> None:
    """Run the guidance on a recorded pass, and print its setpoints as CSV."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.recorded import replay_recording
    from blindtrack.config.settings import guidance_settings
    from blindtrack.config.target import choose_target, load_target
    from blindtrack.formats.pass_log import read_pass_log
    from blindtrack.formats.recording import read_recording
    from blindtrack.guidance.replay import replay as replay_guidance

    if log_path is not None:
        config = choose_target(load_config(path), target_name)
        observations = read_pass_log(log_path)
        setpoints = replay_guidance(guidance_settings(config), load_target(config), observations)
    elif path.is_dir():
        recording = read_recording(path)
        config, setpoints = load_config(path / recording.manifest.legs[0].config), replay_recording(recording)
    else:
        raise InputError("is not the folder of a recording; a configuration needs a LOG after it", path)
    print_lines(replay_table(setpoints, turns_freely=config.limits.az_min_deg is None))


def replay_table(setpoints: Iterable["Setpoint"], turns_freely: bool) -> Iterator[str]:
    from blindtrack.formats.times import format_time

    yield "time,mode,az_deg,el_deg,range_m,sigma_arcsec"
    for point in setpoints:
        az = azimuth_text(point.az_deg) if turns_freely else f"{point.az_deg:.8f}"
        distance = "" if point.range_m is None else f"{point.range_m:.4f}"
        sigma = "" if point.sigma_arcsec is None else f"{point.sigma_arcsec:.4f}"
        yield f"{format_time(point.unix_s)},{point.mode},{az},{point.el_deg:.8f},{distance},{sigma}"

"""`blindtrack export`."""

import math
import time
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import LogPath, RecordingOrConfig, TargetName, print_lines
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.config.models import Config
    from blindtrack.guidance.sieve import Sieve


def export(
    path: RecordingOrConfig,
    log_path: LogPath = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="In place of standard output.")
    ] = None,
    station: Annotated[str, typer.Option(metavar="NAME", help="What the message calls the station.")] = "STATION",
    target_name: TargetName = None,
) -> None:
    """Write a recorded pass's angles and ranges as a CCSDS TDM."""
    from blindtrack.formats.stored import write_durably
    from blindtrack.formats.tdm_writer import tdm_lines
    from blindtrack.formats.tracks import Track

    if output and output.exists() and not _may_replace(output):
        raise InputError("exists and is not a TDM, so it is left as it is", output)
    config, satellite, sieve = _sift(path, log_path, target_name)
    track = Track(station, satellite, *sieve.angles.T, *sieve.ranges.T)
    if not len(track.az_rad) + len(track.range_m):
        raise InputError("there is nothing to export: no sample was locked on the target", log_path or path)
    lines = tdm_lines([track], time.time(), _comments(config))
    if output is None:
        print_lines(lines)
        return
    try:
        write_durably(output, "".join(f"{line}\n" for line in lines).encode())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", output) from None
    print_lines([f"Wrote {len(track.az_rad):,} directions and {len(track.range_m):,} ranges."])


def _may_replace(output: Path) -> bool:
    from blindtrack.formats.ccsds_text import HEAD
    from blindtrack.formats.tdm import is_tdm

    try:
        if not output.is_file():
            return False
        with output.open(errors="replace") as file:
            head = file.read(HEAD)
    except OSError:
        return False
    return not head or is_tdm(head)


def _sift(path: Path, log_path: Path | None, target_name: str | None) -> tuple["Config", str, "Sieve"]:
    from blindtrack.config.reading import load_config
    from blindtrack.config.recorded import replay_recording
    from blindtrack.config.settings import guidance_settings
    from blindtrack.config.target import choose_target, load_target
    from blindtrack.formats.pass_log import read_pass_log
    from blindtrack.formats.recording import read_recording
    from blindtrack.guidance.replay import replay
    from blindtrack.guidance.sieve import Sieve

    sieve = Sieve()
    if log_path is not None:
        config = choose_target(load_config(path), target_name)
        target = load_target(config)
        deque(replay(guidance_settings(config), target, read_pass_log(log_path), sieve.observe), maxlen=0)
        return config, target.name if target else "", sieve
    if not path.is_dir():
        raise InputError("is not the folder of a recording; a configuration needs a LOG after it", path)
    recording = read_recording(path)
    deque(replay_recording(recording, sieve.observe), maxlen=0)
    return load_config(path / recording.manifest.legs[0].config), recording.manifest.target or "", sieve


def _comments(config: "Config") -> list[str]:
    from blindtrack.config.settings import weather_of

    site, air, laser = config.site, weather_of(config), config.laser
    is_refracted = config.atmosphere.refraction
    is_delayed = is_refracted if laser.troposphere is None else laser.troposphere
    return [
        f"Station: WGS84 latitude {site.latitude_deg:.8f} deg, east longitude "
        f"{math.remainder(site.longitude_deg, 360):.8f} deg, height {site.height_m:.3f} m",
        "Times are of reception. Light time and diurnal aberration are not corrected",
        f"Angles: {'pointing model taken out' if config.mount.pointing_model else 'no pointing model'}; "
        f"{'refraction is still in' if is_refracted else 'free of refraction'}",
        f"Ranges: half the round trip; {'the troposphere is still in' if is_delayed else 'free of the troposphere'}",
        f"Configured air: {air.pressure_hpa:.1f} hPa, {air.temperature_c:g} deg C, {air.relative_humidity:.0%} "
        f"humidity; camera {air.wavelength_nm:g} nm, laser {laser.wavelength_nm:g} nm",
    ]

"""`blindtrack ephem`."""

import logging
import math
import time
from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import ConfigPath, TargetName, azimuth_text, print_lines, time_option
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.formats.oem_writer import OemFrame
    from blindtrack.orbit.model import Orbit, Target
    from blindtrack.sky.site import Site
    from blindtrack.units import Array

log = logging.getLogger(__name__)

MAX_ROWS = 1_000_000
MAX_SPAN_DAYS = 366
_TIME_RESOLUTION_S = 1e-6
_OVERLAP_ROWS = 16  # Lets a reader interpolate up to a join as well as anywhere else.


class Frame(StrEnum):
    AZEL = "azel"
    ITRF = "itrf"
    GCRF = "gcrf"


class Format(StrEnum):
    CSV = "csv"
    OEM = "oem"


def ephem(
    config_path: ConfigPath,
    start: Annotated[str, typer.Option(metavar="TIME", help="ISO 8601, UTC unless it has a zone; or 'now'.")],
    stop: Annotated[str, typer.Option(metavar="TIME", help="The time of the last row.")],
    step: Annotated[float, typer.Option(metavar="SECONDS", help="The time between rows.")],
    frame: Annotated[
        Frame | None,
        typer.Option(help="As seen from the site, Earth-fixed, or celestial.", show_default="azel; gcrf for an OEM"),
    ] = None,
    file_format: Annotated[Format, typer.Option("--format", help="A table, or a CCSDS orbit file.")] = Format.CSV,
    target_name: TargetName = None,
) -> None:
    """Print the target's ephemeris as CSV or OEM."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.settings import site_of
    from blindtrack.config.target import choose_target, load_target

    if file_format is Format.OEM and frame is Frame.AZEL:
        raise InputError("an OEM holds positions, not angles; use --frame gcrf or --frame itrf")
    unix_s = time_grid(time_option("--start", start), time_option("--stop", stop), step)
    config = choose_target(load_config(config_path), target_name)
    target = load_target(config)
    if target is None:
        raise InputError("[target] orbit is missing, and an ephemeris needs one", config_path)
    if file_format is Format.OEM:
        print_lines(_oem(target, unix_s, "ITRF" if frame is Frame.ITRF else "GCRF"))
    else:
        print_lines(_table(target, site_of(config), unix_s, frame or Frame.AZEL))


def time_grid(start_unix_s: float, stop_unix_s: float, step_s: float) -> "Array":
    """Both ends are included, so the last step may be a short one."""
    import numpy as np

    from blindtrack.units import DAY_S

    span_s = stop_unix_s - start_unix_s
    if not 10 * _TIME_RESOLUTION_S <= step_s < math.inf:
        raise InputError(f"--step must be a number of seconds, {10 * _TIME_RESOLUTION_S:.5f} or more")
    if span_s < 0:
        raise InputError("--stop is before --start")
    if span_s > MAX_SPAN_DAYS * DAY_S:
        raise InputError(f"--start and --stop are more than {MAX_SPAN_DAYS} days apart")
    steps = math.ceil((span_s - _TIME_RESOLUTION_S) / step_s)
    if steps >= MAX_ROWS:
        raise InputError(f"that is {steps + 1:,} rows, and the limit is {MAX_ROWS:,}; take a longer --step")
    return np.append(start_unix_s + step_s * np.arange(steps), stop_unix_s)


def _stretches(target: "Target", unix_s: "Array") -> list[tuple["Orbit", slice]]:
    """Each day of a longer span has the orbit that is best for it. Days that share one are joined."""
    import numpy as np

    from blindtrack.sky.timescales import tai_from_unix
    from blindtrack.units import DAY_S

    tai_s = tai_from_unix(unix_s)
    day = np.maximum(np.ceil((unix_s - unix_s[0]) / DAY_S), 1)
    stretches: list[tuple[Orbit, slice]] = []
    for first, after in pairwise([0, *(np.flatnonzero(np.diff(day)) + 1).tolist(), len(unix_s)]):
        orbit = target.orbit_near(float(tai_s[first] + tai_s[after - 1]) / 2)
        is_same = stretches and stretches[-1][0] is orbit
        stretches.append((orbit, slice(stretches.pop()[1].start if is_same else first, after)))
    return stretches


def _warn(stretches: list[tuple["Orbit", slice]], unix_s: "Array") -> list[str]:
    """Logs each caveat once, and returns them."""
    from blindtrack.sky.timescales import tai_from_unix

    spans = ((orbit, tai_from_unix(unix_s[rows][[0, -1]]).tolist()) for orbit, rows in stretches)
    caveats = list(dict.fromkeys(caveat for orbit, span in spans for caveat in orbit.caveats(*span)))
    for caveat in caveats:
        log.warning(caveat)
    return caveats


def _table(target: "Target", site: "Site", unix_s: "Array", frame: Frame) -> Iterator[str]:
    from blindtrack.formats.times import format_time
    from blindtrack.sky.timescales import tai_from_unix

    yield "time,az_deg,el_deg,range_m" if frame is Frame.AZEL else "time,x_m,y_m,z_m"
    stretches = _stretches(target, unix_s)
    for orbit, rows in stretches:
        cells = _cells(orbit, site, tai_from_unix(unix_s[rows]), frame)
        for row_unix_s, row in zip(unix_s[rows].tolist(), cells, strict=True):
            yield f"{format_time(row_unix_s)},{row}"
    _warn(stretches, unix_s)


def _oem(target: "Target", unix_s: "Array", frame: "OemFrame") -> Iterator[str]:
    """One segment for each smooth stretch, so that no reader interpolates across a join."""
    import numpy as np

    from blindtrack.formats.oem_writer import oem_lines, sample_orbit
    from blindtrack.orbit.elements import ElementTarget
    from blindtrack.orbit.table import TableTarget
    from blindtrack.sky.timescales import tai_from_unix

    stretches, segments = _stretches(target, unix_s), []
    if isinstance(target, TableTarget):
        starts_tai_s = sorted(
            max(part.tai_s[0], part.usable_tai_s[0]) for part in target.table.segments if len(part.tai_s)
        )
        parts = np.split(unix_s, np.searchsorted(tai_from_unix(unix_s), starts_tai_s[1:]))
        segments = [sample_orbit(target, part, frame) for part in parts if len(part)]
    else:
        for orbit, rows in stretches:
            join = max(rows.start - 1, 0)  # Both segments are usable at this row, which leaves no gap.
            first = max(join - _OVERLAP_ROWS, 0)
            usable = slice(join - first, rows.stop - first)
            segments.append(sample_orbit(orbit, unix_s[first : rows.stop + _OVERLAP_ROWS], frame, usable))
    number = target.element_sets[-1].catalogue_number if isinstance(target, ElementTarget) else 0
    return oem_lines(target.name, str(number) if number > 0 else "", segments, time.time(), _warn(stretches, unix_s))


def _cells(orbit: "Orbit", site: "Site", tai_s: "Array", frame: Frame) -> Iterator[str]:
    from blindtrack.orbit.model import sky_track
    from blindtrack.sky.frames import gcrf_to_itrf, rotate_back

    if frame is Frame.AZEL:
        for az_rad, el_rad, range_m in sky_track(orbit, site, tai_s).tolist():
            yield f"{azimuth_text(math.degrees(az_rad))},{math.degrees(el_rad):.8f},{range_m:.4f}"
        return
    positions_m = orbit.positions_itrf_m(tai_s)
    if frame is Frame.GCRF:
        positions_m = rotate_back(gcrf_to_itrf(tai_s), positions_m)
    for x_m, y_m, z_m in positions_m.tolist():
        yield f"{x_m:.4f},{y_m:.4f},{z_m:.4f}"

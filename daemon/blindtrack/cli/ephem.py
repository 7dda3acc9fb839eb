"""`blindtrack ephem`."""

import logging
import math
from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import ConfigPath, azimuth_text, print_lines, time_option
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.orbit.model import Orbit, Target
    from blindtrack.sky.site import Site
    from blindtrack.units import Array

log = logging.getLogger(__name__)

MAX_ROWS = 1_000_000
MAX_SPAN_DAYS = 366
_TIME_RESOLUTION_S = 1e-6


class Frame(StrEnum):
    AZEL = "azel"
    ITRF = "itrf"
    GCRF = "gcrf"


def ephem(
    config_path: ConfigPath,
    start: Annotated[str, typer.Option(metavar="TIME", help="ISO 8601, UTC unless it has a zone; or 'now'.")],
    stop: Annotated[str, typer.Option(metavar="TIME", help="The time of the last row.")],
    step: Annotated[float, typer.Option(metavar="SECONDS", help="The time between rows.")],
    frame: Annotated[Frame, typer.Option(help="As seen from the site, Earth-fixed, or celestial.")] = Frame.AZEL,
) -> None:
    """Print the target's ephemeris as CSV."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.settings import site_of
    from blindtrack.config.target import load_target

    unix_s = time_grid(time_option("--start", start), time_option("--stop", stop), step)
    config = load_config(config_path)
    target = load_target(config)
    if target is None:
        raise InputError("[target] orbit is missing, and an ephemeris needs one", config_path)
    print_lines(_table(target, site_of(config), unix_s, frame))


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


def _table(target: "Target", site: "Site", unix_s: "Array", frame: Frame) -> Iterator[str]:
    """Each day of a longer span has the orbit that is best for it."""
    import numpy as np

    from blindtrack.formats.times import format_time
    from blindtrack.sky.timescales import tai_from_unix
    from blindtrack.units import DAY_S

    yield "time,az_deg,el_deg,range_m" if frame is Frame.AZEL else "time,x_m,y_m,z_m"
    caveats: dict[str, None] = {}
    day = np.maximum(np.ceil((unix_s - unix_s[0]) / DAY_S), 1)
    for day_unix_s in np.split(unix_s, np.flatnonzero(np.diff(day)) + 1):
        tai_s = tai_from_unix(day_unix_s)
        orbit = target.orbit_near(float(tai_s[0] + tai_s[-1]) / 2)
        for row_unix_s, cells in zip(day_unix_s.tolist(), _cells(orbit, site, tai_s, frame), strict=True):
            yield f"{format_time(row_unix_s)},{cells}"
        caveats |= dict.fromkeys(orbit.caveats(float(tai_s[0]), float(tai_s[-1])))
    for caveat in caveats:
        log.warning(caveat)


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

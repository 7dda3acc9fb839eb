"""The pass log: what the mount saw, one CSV row per sample."""

import logging
import math
from itertools import accumulate
from operator import attrgetter, sub
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import quoted, read_text
from blindtrack.formats.times import format_time, parse_time
from blindtrack.track.observation import Observation

log = logging.getLogger(__name__)

LIMIT_MIB = 256
COLUMNS = ("time", "az_deg", "el_deg", "range_m", "lock")
HEADER = ",".join(COLUMNS)

_LATEST_ROW_S = 5.0
_MAX_AZ_DEG = 3600
_MAX_RANGE_M = 1e10
_LOCKS = dict.fromkeys(("1", "1.0", "1,0", "true", "yes"), True) | dict.fromkeys(
    ("0", "0.0", "0,0", "false", "no"), False
)


def read_pass_log(path: Path) -> list[Observation]:
    """Rows that are a little late stay where they are, as they reached the daemon. A shuffled log is sorted."""
    return parse_pass_log(read_text(path, LIMIT_MIB), path)


def parse_pass_log(text: str, path: Path) -> list[Observation]:
    observations = []
    for line, cells in table_rows(text, path, COLUMNS, optional=("range_m",)):
        try:
            observations.append(parse_row(cells))
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not observations:
        raise InputError("the log has a header but no rows", path)
    times_s = [observation.unix_s for observation in observations]
    if times_s[-1] < times_s[0] or max(map(sub, accumulate(times_s, max), times_s)) > _LATEST_ROW_S:
        log.warning("%s: the rows are out of order, and are taken in order of time", path)
        observations.sort(key=attrgetter("unix_s"))
    return observations


def format_row(observation: Observation) -> str:
    """One line to go under `HEADER`, without its line end."""
    unix_s, az_deg, el_deg, range_m, lock = observation
    angles = f"{az_deg:.8f},{el_deg:.8f}" if math.isfinite(az_deg + el_deg) else ","
    distance = f"{range_m:.4f}" if math.isfinite(range_m) else ""
    return f"{format_time(unix_s)},{angles},{distance},{lock:d}"


def parse_row(cells: list[str]) -> Observation:
    """The cells are in the order of `COLUMNS`."""
    unix_s = parse_time(cells[0])
    az_deg, el_deg, range_m = parse_numbers(cells[1:4], COLUMNS[1:4])
    if math.isnan(az_deg) != math.isnan(el_deg):
        raise InputError("give both az_deg and el_deg, or neither")
    if abs(az_deg) > _MAX_AZ_DEG:
        raise InputError(f"az_deg {quoted(cells[1])} is not within ±{_MAX_AZ_DEG}")
    if el_deg < -90 or el_deg > 180:  # Some mounts go over the zenith.
        raise InputError(f"el_deg {quoted(cells[2])} is not from -90 to 180")
    if range_m < 0 or range_m > _MAX_RANGE_M:
        raise InputError(f"range_m {quoted(cells[3])} is not from 0 to {_MAX_RANGE_M:g}")
    lock = False if not cells[4] and math.isnan(az_deg) else _LOCKS.get(cells[4].lower())
    if lock is None:
        raise InputError(f"lock {quoted(cells[4])} is not 1 or 0")
    return Observation(unix_s, az_deg, el_deg, range_m or math.nan, lock)  # Some lasers write 0 for no echo.

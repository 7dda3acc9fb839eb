"""The CSV of a constellation's star angles and link ranges. A row has an angle, a range, or both."""

import logging
import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import erfa
import numpy as np

from blindtrack.errors import InputError
from blindtrack.fit.onboard import Readings, Sensors
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import quoted, read_text
from blindtrack.formats.times import format_time, parse_tai
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S, Array

log = logging.getLogger(__name__)

LIMIT_MIB = 64
REACH_DAYS = 14
MOST_ROWS_BY_SATELLITES = 3_000_000  # The fit's memory goes as this product.
COLUMNS = ("time", "satellite", "other", "range_m", "angle_deg", "axis_ra_deg", "axis_dec_deg")

_BOUNDS = (1.0, 1e9), (0.0, 180.0), (-360.0, 360.0), (-90.0, 90.0)

_Source = tuple[int, ...]  # One satellite for an angle, and two for a range.


def read_onboard_table(path: Path, sensors: Sensors, epoch_tai_s: float) -> Readings:
    numbers = {name_key(name): number for number, name in enumerate(sensors.names)}
    most_rows = MOST_ROWS_BY_SATELLITES // len(numbers)
    found: defaultdict[_Source, list[Sequence[float]]] = defaultdict(list)
    rows = table_rows(read_text(path, LIMIT_MIB), path, COLUMNS, COLUMNS[2:], warn_if_absent=False)
    for count, (line, cells) in enumerate(rows, 1):
        try:
            if count > most_rows:
                raise InputError(f"the limit for {len(numbers)} satellites is {most_rows:,} rows")
            for source, values in _measurements(cells, numbers, epoch_tai_s):
                found[source].append(values)
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not found:
        raise InputError("the table has a header but no rows", path)
    tables = {source: np.unique(found[source], axis=0) for source in sorted(found)}
    if repeats := sum(len(found[source]) - len(table) for source, table in tables.items()):
        log.warning("%s: %d measurements are given twice, and are taken once", path, repeats)
    angles, ranges = [], []
    for (satellite, *other), table in tables.items():
        if other:
            ranges.append(sensors.ranges((satellite, other[0]), table[:, 0], table[:, 1]))
        else:
            angles_rad, ra_rad, dec_rad = np.radians(table[:, 1:]).T
            angles.append(sensors.angles(satellite, table[:, 0], erfa.s2c(ra_rad, dec_rad), angles_rad))
    return Readings(angles, ranges)


def onboard_lines(readings: Readings, names: Sequence[str]) -> list[str]:
    """The header, and the rows in order of time. The names must need no quoting."""
    rows: list[tuple[float, str]] = []
    for block in readings.angles:
        degrees: Array = np.degrees([block.angles_rad, *erfa.c2s(block.axes_gcrf)]).T
        cells = (f"{names[block.satellite]},,,{angle:.7f},{ra % 360:.7f},{dec:.7f}" for angle, ra, dec in degrees)
        rows += zip(block.tai_s.tolist(), cells, strict=True)
    for link in readings.ranges:
        ends = ",".join(names[end] for end in link.satellites)
        rows += zip(link.tai_s.tolist(), (f"{ends},{range_m:.4f},,," for range_m in link.ranges_m), strict=True)
    return [",".join(COLUMNS), *(f"{format_time(unix_from_tai(tai_s))},{row}" for tai_s, row in sorted(rows))]


def name_key(name: str) -> str:
    """Names that differ only in case, spacing or Unicode form are one name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _measurements(
    cells: list[str], numbers: Mapping[str, int], epoch_tai_s: float
) -> Iterator[tuple[_Source, Sequence[float]]]:
    tai_s = parse_tai(cells[0], "UTC")
    if abs(tai_s - epoch_tai_s) > REACH_DAYS * DAY_S:
        raise InputError(f"{quoted(cells[0])} is more than {REACH_DAYS} days from the scenario's epoch")
    range_m, *degrees = values = parse_numbers(cells[3:], COLUMNS[3:])
    for column, cell, value, (least, most) in zip(COLUMNS[3:], cells[3:], values, _BOUNDS, strict=True):
        if value < least or value > most:
            raise InputError(f"{column} {quoted(cell)} is not from {least:g} to {most:g}")
    satellite = _number("satellite", cells[1], numbers)
    if not math.isnan(range_m):
        if (other := _number("other", cells[2], numbers)) == satellite:
            raise InputError(f"the range is from {quoted(cells[1])} to itself")
        yield tuple(sorted((satellite, other))), (tai_s, range_m)
    if not math.isnan(degrees[0]):
        if math.isnan(sum(degrees)):
            raise InputError("an angle needs both axis_ra_deg and axis_dec_deg")
        yield (satellite,), (tai_s, *degrees)
    elif math.isnan(range_m):
        raise InputError("the row has neither a range_m nor an angle_deg")


def _number(column: str, name: str, numbers: Mapping[str, int]) -> int:
    if name_key(name) not in numbers:
        raise InputError(f"{column} {quoted(name)} is not one of the scenario's satellites")
    return numbers[name_key(name)]

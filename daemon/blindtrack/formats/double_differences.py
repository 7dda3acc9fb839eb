"""The CSV table of TDOA and FDOA double differences."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from blindtrack.errors import InputError
from blindtrack.fit.double_differences import KINDS, DoubleDifferences, Kind
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import quoted, read_text
from blindtrack.formats.times import format_time, parse_tai
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S, Array

LIMIT_MIB = 16
MOST_ROWS = 70_000
MOST_DAYS = 7
_COLUMNS = "time", "source", "reference", "tdoa_m", "fdoa_hz"
_LARGEST = 3e7, 1e11  # Two diameters of the Earth, and more than any transponder shifts.

Readings = dict[tuple[str, str, Kind], tuple[Array, Array]]  # By source, reference and kind: rising TAI, and values.


def name_key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_double_differences(path: Path, sources: Sequence[str], references: Sequence[str]) -> Readings:
    """The rows may come in any order. Either value may be empty, and a row that is repeated counts once."""
    known = [{name_key(name): name for name in names} for names in (sources, references)]
    found: dict[tuple[str, str, Kind], dict[float, float]] = defaultdict(dict)
    first_tai_s, last_tai_s = math.inf, -math.inf
    rows = table_rows(read_text(path, LIMIT_MIB), path, _COLUMNS, _COLUMNS[3:])
    for count, (line, cells) in enumerate(rows):
        try:
            if count == MOST_ROWS:
                raise InputError(f"there are more rows than the limit of {MOST_ROWS:,}")
            tai_s = parse_tai(cells[0], "UTC")
            first_tai_s, last_tai_s = min(first_tai_s, tai_s), max(last_tai_s, tai_s)
            if last_tai_s - first_tai_s > MOST_DAYS * DAY_S:
                raise InputError(f"with {quoted(cells[0])}, the times span more than the limit of {MOST_DAYS} days")
            source, reference = map(_station, _COLUMNS[1:3], cells[1:3], known)
            for kind, value, largest in zip(KINDS, parse_numbers(cells[3:], _COLUMNS[3:]), _LARGEST, strict=True):
                if abs(value) > largest:
                    raise InputError(f"a {kind} of {value:g} is not possible")
                if not math.isnan(value) and found[source, reference, kind].setdefault(tai_s, value) != value:
                    raise InputError(f"an earlier row has another {kind} for this time, source and reference")
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not found:
        raise InputError("no row has a value for tdoa_m or fdoa_hz", path)
    ordered = {key: np.array(sorted(values.items())) for key, values in found.items()}
    return {key: (pairs[:, 0], pairs[:, 1]) for key, pairs in ordered.items()}


def double_difference_lines(series: Sequence[DoubleDifferences]) -> Iterator[str]:
    """A scenario's names need no quoting."""
    rows: dict[tuple[float, str, str], list[str]] = defaultdict(lambda: ["", ""])
    for each in series:
        for tai_s, value in zip(each.tai_s.tolist(), each.values.tolist(), strict=True):
            cells = rows[tai_s, each.link.source.name, each.link.reference.name]
            cells[KINDS.index(each.kind)] = f"{value:.4f}" if each.kind == "TDOA" else f"{value:.8f}"
    yield ",".join(_COLUMNS)
    for (tai_s, *names), cells in sorted(rows.items()):
        yield ",".join([format_time(unix_from_tai(tai_s)), *names, *cells])


def _station(column: str, cell: str, known: Mapping[str, str]) -> str:
    if name_key(cell) not in known:
        raise InputError(f"the scenario has no {column} {quoted(cell)} (it has {', '.join(known.values())})")
    return known[name_key(cell)]

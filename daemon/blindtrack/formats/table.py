"""One reader for every CSV table, however a spreadsheet or a person saved it."""

import csv
import logging
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted

log = logging.getLogger(__name__)

_COMMENT = re.compile(r"\s*(```|#(?!N/A|[A-Z/0]+[!?]))")  # A spreadsheet's #N/A or #VALUE! is a spoilt row.

_SEPARATORS = ",;\t| "
_MAX_TITLE_LINES = 200
_MAX_HEADER_CHARACTERS = 10_000
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[,.' \u2019])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?")
_ONE_GROUP_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class _Header(NamedTuple):
    line: int
    separator: str
    names: list[str]


def table_rows(
    text: str, path: Path, columns: Sequence[str], optional: Sequence[str] = (), *, warn_if_absent: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number, and its cells in the order of `columns`. A missing optional column is empty."""
    lines = text.split("\n")
    header = _find_header(lines, path, [name for name in columns if name not in optional])
    places = _places(header, path, columns)
    for name in columns:
        if warn_if_absent and name not in header.names:
            log.warning("%s, line %d: the header has no column %s, so it is taken as empty", path, header.line, name)
    width, needed = len(header.names), max(places) + 1
    last_place_is_needed = needed == width and header.names[-1] not in optional
    body = ("" if _COMMENT.match(line) else line + "\n" for line in islice(lines, header.line, None))
    if header.separator == " ":
        body = (line.strip() for line in body)
    reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True, strict=True)
    line, previous_width = header.line, width
    try:
        for cells in reader:
            line = header.line + reader.line_num
            if not "".join(cells).strip():
                continue
            is_short = len(cells) < previous_width or (last_place_is_needed and not cells[-1])
            if is_short and line == len(lines):  # Only the last line can lack its line end.
                log.warning("%s, line %d: the last line is cut short, and is left out", path, line)
                return
            previous_width = min(len(cells), width)
            if len(cells) < needed or "".join(cells[width:]).strip():
                raise InputError(f"the row has {len(cells)} cells, but the header has {width}", path, line)
            cells.append("")
            row = [cells[place].strip() for place in places]
            if row[0][:1].isdigit() or not _is_heading(row, columns):
                yield line, row
    except csv.Error:
        raise InputError("a quotation mark is not closed, or a cell is too long", path, line + 1) from None


def parse_numbers(cells: Sequence[str], columns: Sequence[str]) -> list[float]:
    """One row's numbers, with NaN for no value. They are read together, as one shows the others' decimal mark."""
    try:
        values = [float(cell) if cell else math.nan for cell in cells]
        if math.inf not in values and -math.inf not in values and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    return [_number(cell, column, cells) for cell, column in zip(cells, columns, strict=True)]


def _number(cell: str, column: str, row: Sequence[str]) -> float:
    if cell.lower() in _NO_VALUE:
        return math.nan
    digits = cell = unicodedata.normalize("NFKC", cell)
    if _ONE_GROUP_OR_DECIMALS.fullmatch(cell):
        other_mark = "," if "." in cell else "."
        if any(other.count(other_mark) == 1 and other.rpartition(other_mark)[2].isdigit() for other in row):
            raise InputError(f"{column} {quoted(cell)} could be thousands or decimals: the row mixes points and commas")
    elif grouped := _GROUPED.fullmatch(cell):
        digits = cell.replace(grouped["group"], "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in cell:
        raise InputError(f"{column} {quoted(cell)} is not a number")
    return value


def _column_name(cell: str) -> str:
    """So "Az (deg)" is az_deg, and "Time (UTC)" is time."""
    return "_".join(re.findall(r"[^\W_]+", cell.lower())).removesuffix("_utc")


def _is_heading(row: list[str], columns: Sequence[str]) -> bool:
    """The header again, as joined files have it, or a row of the units that the columns' names already give."""
    names = [_column_name(cell) for cell in row]
    return all(
        name in ("", "utc", column, column.partition("_")[2]) for name, column in zip(names, columns, strict=True)
    )


def _find_header(lines: list[str], path: Path, required: list[str]) -> _Header:
    best, fewest_missing = None, required
    for number, line in enumerate(lines[:_MAX_TITLE_LINES], 1):
        for separator in _SEPARATORS:
            cells = (line.strip("# ") if separator == " " else line)[:_MAX_HEADER_CHARACTERS]
            names = [
                _column_name(cell) for cell in next(csv.reader([cells], delimiter=separator, skipinitialspace=True))
            ]
            missing = [name for name in required if name not in names]
            if line.lstrip().startswith("#") and names[0] not in required:  # A comment that lists the columns.
                break
            if not missing:
                return _Header(number, separator, names)
            if len(missing) < len(fewest_missing):
                best, fewest_missing = number, missing
    if best is None:
        raise InputError(f"no header names the columns {', '.join(required)}", path)
    raise InputError(f"the header has no column {' or '.join(fewest_missing)}", path, best)


def _places(header: _Header, path: Path, columns: Sequence[str]) -> list[int]:
    for name in columns:
        if header.names.count(name) > 1:
            raise InputError(f"the header has the column {name} twice", path, header.line)
    return [header.names.index(name) if name in header.names else -1 for name in columns]

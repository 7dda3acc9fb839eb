"""Two-line element sets: one, a history or a catalogue, with or without name lines.

Fields are found by their shape, not their columns, because a web page or a mail collapses the spaces between them.
Only the wanted object's sets are checked, so that a flaw elsewhere in a catalogue does not cost a night.
"""

import calendar
import re
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import by_object, catalogue_number, entries_of
from blindtrack.formats.mean_elements import SGP4_DAY_ZERO_UNIX_DAYS, SGP4_XP_CAUSE, SGP4_XP_TYPE, MeanElements
from blindtrack.formats.text import one_line
from blindtrack.orbit.elements import ElementSet

_WIDTH = 69
_MAX_SETS = 50_000

_START = re.compile(
    r"^[ \t]*([12])[ \t]{1,9}([A-HJ-NP-Z]\d{4}|\d{1,5})[A-Z]?[ \t].{0,30}?\d\.\d{4}", re.ASCII | re.MULTILINE
)
_ANGLE = r" (\d{1,3}\.\d{4})"
_POWER = r" ([+-]?\d{5}[+ -]\d\d?)"
_FIRST_FIELDS = {
    "epoch": r"1 \w+ (?:[^.]{1,10} )??(\d\d(?:\d{3}| \d\d?)\.\d{8})",
    "first derivative of the mean motion": r" ([+-]?0?\.\d{8})",
    "second derivative of the mean motion": _POWER,
    "drag term": _POWER,
    "ephemeris type and set number": r" (?:(\d) ?)?\d{1,5}$",
}
_SECOND_FIELDS = {
    "inclination": r"2 \w+" + _ANGLE,
    "ascending node": _ANGLE,
    "eccentricity": r" (\d{7})",
    "argument of perigee": _ANGLE,
    "mean anomaly": _ANGLE,
    "mean motion": r" (\d\d?\.\d{8})",
    "revolution number": r" ?(\d{1,6})$",
}


class _Line(NamedTuple):
    number: int
    text: str


class _Entry(NamedTuple):
    number: int
    name: str
    first: _Line | None
    second: _Line | None


def is_tle(text: str) -> bool:
    return bool(_START.search(text))


def parse_tle(text: str, path: Path, object_id: str | int | None = None) -> list[ElementSet]:
    """Every element set of one object."""
    return tle_picker(text, path)(object_id)


def tle_picker(text: str, path: Path) -> Callable[[str | int | None], list[ElementSet]]:
    """Splits the file once, however many objects are then asked for."""
    entries = _entries(text)
    return lambda object_id: _element_sets(entries_of(entries, object_id, path), path)


def tle_readers(text: str, path: Path) -> list[Callable[[], list[ElementSet]]]:
    """One for each object of a catalogue."""
    return [partial(_element_sets, entries, path) for entries in by_object(_entries(text))]


def _element_sets(entries: list[_Entry], path: Path) -> list[ElementSet]:
    if not entries:
        raise InputError("there are no TLE lines", path)
    if len(entries) > _MAX_SETS:
        raise InputError(f"the object has {len(entries):,} element sets, and the limit is {_MAX_SETS:,}", path)
    return [_element_set(entry, path) for entry in entries]


def _entries(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
    name, awaits_second = "", False
    for line_number, raw in enumerate(text.split("\n"), 1):
        content = raw.strip()
        if not content or content.startswith("#"):
            continue
        start, line = _START.match(content), _Line(line_number, content)
        if awaits_second and content[:2] in ("2 ", "2\t"):
            entries[-1] = entries[-1]._replace(second=line)
        elif start:
            lines = (line, None) if start[1] == "1" else (None, line)
            entries.append(_Entry(catalogue_number(start[2]) or 0, name, *lines))
        name = "" if start else one_line(content.removeprefix("0 "))
        awaits_second = start is not None and start[1] == "1"
    return entries


def _element_set(entry: _Entry, path: Path) -> ElementSet:
    first, second = entry.first, entry.second
    if first is None or second is None:
        present, absent = (first, "second") if first else (second, "first")
        raise InputError(f"the TLE's {absent} line is missing or damaged", path, present.number if present else None)
    epoch, ndot, nddot, bstar, ephemeris_type = _fields(first, _FIRST_FIELDS, path)
    inclination, node, eccentricity, perigee, anomaly, motion, _ = _fields(second, _SECOND_FIELDS, path)
    year = 1957 + (int(epoch[:2]) - 57) % 100
    day = float(epoch[2:])
    is_in_columns = len(first.text) == _WIDTH and "  " in first.text
    for line, is_sound, cause in (
        (first, 1 <= day < 367 + calendar.isleap(year), f"{year} has no day {day:.0f}"),  # 1 January may be day 366.
        (first, ephemeris_type != SGP4_XP_TYPE, SGP4_XP_CAUSE),
        (second, catalogue_number(second.text.split()[1]) == entry.number, "the two lines are of different objects"),
        (second, len(second.text) != _WIDTH - 1 or not is_in_columns, "a character is missing"),  # A 0 adds no sum.
    ):
        if not is_sound:
            raise InputError(cause, path, line.number)
    numbers = (motion, f"0.{eccentricity}", inclination, node, perigee, anomaly)
    elements = MeanElements._make([*map(float, numbers), _power(bstar), float(ndot), _power(nddot)])
    new_year_days = (date(year, 1, 1) - date(1970, 1, 1)).days - SGP4_DAY_ZERO_UNIX_DAYS
    try:
        satrec = elements.satrec(entry.number, round(new_year_days - 1 + day, 8))
    except InputError as error:
        raise InputError(error.cause, path, second.number) from None
    return ElementSet.from_satrec(satrec, entry.name, path, first.number)


def _fields(line: _Line, patterns: dict[str, str], path: Path) -> list[str]:
    text = " ".join(line.text[: 4 * _WIDTH].split())
    fields, position = [], 0
    for name, pattern in patterns.items():
        match = re.compile(pattern, re.ASCII).match(text, position)
        if not match:
            raise InputError(f"the TLE's {name} is missing or damaged", path, line.number)
        fields.append(match[1])
        position = match.end()
    checksum = (sum(digit * text.count(str(digit), 0, -1) for digit in range(10)) + text.count("-")) % 10
    if str(checksum) != text[-1]:
        cause = f"the line adds up to {checksum}, but its checksum is {text[-1]}: a character is wrong or missing"
        raise InputError(cause, path, line.number)
    return fields


def _power(field: str) -> float:
    """So "-12345-3" is -0.12345e-3."""
    sign, digits = ("-" if field[0] == "-" else ""), field.lstrip("+-")
    return float(f"{sign}0.{digits[:5]}e{digits[5:].strip()}")

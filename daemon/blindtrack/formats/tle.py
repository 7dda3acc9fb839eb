"""Two-line element sets: one, a history or a catalogue, with or without name lines.

Fields are found by their shape, not their columns, because a web page or a mail collapses the spaces between them.
Only the wanted object's sets are checked, so that a flaw elsewhere in a catalogue does not cost a night.
"""

import calendar
import math
import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import catalogue_number, entries_of
from blindtrack.formats.text import printable
from blindtrack.orbit.elements import ElementSet

_WIDTH = 69
_MAX_NAME = 80
_MAX_SETS = 50_000
_SGP4_DAY_ZERO = date(1949, 12, 31)
_DAY_MIN = 1440
_SGP4_XP_TYPE = "4"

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
    entries = entries_of(_entries(text), object_id, path)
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
        name = "" if start else printable(" ".join(content[:_MAX_NAME].removeprefix("0 ").split()))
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
        (first, ephemeris_type != _SGP4_XP_TYPE, "these are SGP4-XP elements (type 4), which SGP4 would misread"),
        (second, catalogue_number(second.text.split()[1]) == entry.number, "the two lines are of different objects"),
        (second, len(second.text) != _WIDTH - 1 or not is_in_columns, "a character is missing"),  # A 0 adds no sum.
        (second, float(inclination) <= 180, f"the inclination, {inclination}, is over 180"),
        (second, max(map(float, (node, perigee, anomaly))) <= 360, "an angle is over 360"),
        (second, 0 < float(motion) < 18, f"no orbit has a mean motion of {motion} revolutions a day"),
    ):
        if not is_sound:
            raise InputError(cause, path, line.number)
    rev_day_rad_min = 2 * math.pi / _DAY_MIN
    satrec = Satrec()
    satrec.sgp4init(
        WGS72,
        "i",
        entry.number,
        round((date(year, 1, 1) - _SGP4_DAY_ZERO).days - 1 + day, 8),
        _power(bstar),
        float(ndot) * rev_day_rad_min / _DAY_MIN,
        _power(nddot) * rev_day_rad_min / _DAY_MIN**2,
        float(f"0.{eccentricity}"),
        *(math.radians(float(angle)) for angle in (perigee, inclination, anomaly)),
        float(motion) * rev_day_rad_min,
        math.radians(float(node)),
    )
    if satrec.error or satrec.altp < 0:
        cause = SGP4_ERRORS.get(satrec.error, "the perigee is underground")
        raise InputError(f"the elements give no orbit: {cause}", path, second.number)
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

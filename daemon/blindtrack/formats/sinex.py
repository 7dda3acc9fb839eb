"""Stations' markers and eccentricities from SINEX, as the ILRS and the ITRF publish them."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted
from blindtrack.units import DAY_S, Array

_START = re.compile(r"^[ \t]{0,16}%=SNX", re.IGNORECASE | re.MULTILINE)
_DATE = r"((?:\d\d)?\d\d:\d{3}:\d{5})"
_NUMBER = r"([+-]?(?:\d{1,9}\.\d*|\.\d+)(?:[ED][+-]?\d\d?)?)"
_RECORDS = {
    "SOLUTION/EPOCHS": re.compile(rf"(\S+) (\S+) (\S+) \S {_DATE} {_DATE}", re.ASCII),
    "SOLUTION/ESTIMATE": re.compile(
        rf"\d+ (STA|VEL)([XYZ]) (\S+) (\S+) (\S+) {_DATE} M(?:/Y)? \S {_NUMBER} ", re.ASCII
    ),
    # Large offsets fill their columns and touch.
    "SITE/ECCENTRICITY": re.compile(
        rf"(\S+) (\S+) \S+ \S {_DATE} {_DATE} (UNE|XYZ)" + r"(?: |(?=-))([+-]?\d{0,6}\.\d+)" * 3, re.ASCII
    ),
}
_OF_A_STATION = re.compile(r"\S+ (STA|VEL)[XYZ] ")
_YEAR_S = 365.25 * DAY_S
_MOST_LINES, _LONGEST_LINE = 3_000_000, 200


class Marker(NamedTuple):
    """One solution for one point on the ground. A station has a new one after an earthquake or a move."""

    code: str
    point: str
    start_unix_s: float
    epoch_unix_s: float
    position_itrf_m: Array
    velocity_itrf_m_s: Array


class Eccentricity(NamedTuple):
    """From the marker to the crossing of the telescope's axes."""

    code: str
    point: str
    start_unix_s: float
    stop_unix_s: float
    is_up_north_east: bool  # Otherwise it is along ITRF's axes.
    offset_m: Array


def is_sinex(text: str) -> bool:
    return bool(_START.search(text, 0, 4096))


def parse_sinex(text: str, path: Path) -> tuple[list[Marker], list[Eccentricity]]:
    starts_unix_s: dict[tuple[str, ...], float] = {}
    estimates: dict[tuple[str, ...], tuple[int, float, dict[str, float]]] = {}
    eccentricities = []
    for number, block, fields in _records(text, path):
        try:
            if block == "SOLUTION/EPOCHS":
                starts_unix_s[fields[:3]] = _unix_s(fields[3], -math.inf)
            elif block == "SOLUTION/ESTIMATE":
                values = estimates.setdefault(fields[2:5], (number, _unix_s(fields[5], math.nan), {}))[2]
                values[fields[0] + fields[1]] = float(fields[6].replace("D", "E"))
            else:
                span_unix_s = _unix_s(fields[2], -math.inf), _unix_s(fields[3], math.inf) + 1
                offset_m = np.array(fields[5:], dtype=float)
                eccentricities.append(Eccentricity(fields[0], fields[1], *span_unix_s, fields[4] == "UNE", offset_m))
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    markers = []
    for key, (number, epoch_unix_s, values) in estimates.items():
        position_m = np.array([values.get(f"STA{axis}", math.nan) for axis in "XYZ"])
        velocity_m_s = np.array([values.get(f"VEL{axis}", 0.0) for axis in "XYZ"]) / _YEAR_S
        if len(values) % 3 or math.isnan(epoch_unix_s + position_m.sum()):
            raise InputError(f"station {quoted(key[0])} lacks an epoch, or one of its coordinates", path, number)
        if not 6.35e6 < np.linalg.norm(position_m) < 6.39e6 or np.linalg.norm(velocity_m_s) > 100 / _YEAR_S:
            raise InputError(f"station {quoted(key[0])} is not at rest on the ground", path, number)
        markers.append(
            Marker(key[0], key[1], starts_unix_s.get(key, -math.inf), epoch_unix_s, position_m, velocity_m_s)
        )
    if not markers and not eccentricities:
        raise InputError("the SINEX has neither stations' positions nor eccentricities", path)
    return markers, eccentricities


def _records(text: str, path: Path) -> Iterator[tuple[int, str, tuple[str, ...]]]:
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"the file has more lines than the limit of {_MOST_LINES:,}", path)
    block = None
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw[:_LONGEST_LINE].upper().split())
        if line[:1] in "+-" and (name := line[1:].partition(" ")[0]) in _RECORDS:
            block = name if line[0] == "+" else None
        elif block and line[:1] not in "*":
            if match := _RECORDS[block].match(line):
                yield number, block, match.groups()
            elif block != "SOLUTION/ESTIMATE" or _OF_A_STATION.match(line):
                raise InputError(f"the {block} record {quoted(line)} is damaged", path, number)
    if block:
        raise InputError(f"the file is cut short: {block} does not end", path)


def _unix_s(date: str, if_open: float) -> float:
    year, day, seconds = map(int, date.split(":"))
    if not (year or day or seconds):
        return if_open
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    if day > 366 or seconds > DAY_S or not 1950 < year < 2200:
        raise InputError(f"{date} is no date")
    return datetime(year, 1, 1, tzinfo=UTC).timestamp() + (day - 1) * DAY_S + seconds

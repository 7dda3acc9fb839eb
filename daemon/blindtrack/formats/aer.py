"""Reads a plain table of tracking: each line is a UTC time, AZ_EL or RANGE, a station, then degrees or kilometres."""

import re
from collections import defaultdict
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats.ccsds import parse_number
from blindtrack.formats.ccsds_text import HEAD
from blindtrack.formats.text import one_line, quoted
from blindtrack.formats.times import parse_tai
from blindtrack.formats.tracks import (
    FARTHEST_M,
    MOST_MEASUREMENTS,
    Tracks,
    checked_azimuth,
    checked_elevation,
    make_track,
)

_MAX_STATIONS = 1000
_ROW = re.compile(
    r"^[ \t]{0,80}(?P<time>\d[^#=\n]{5,60}?)[ \t]{1,80}(?P<kind>AZ_EL|RANGE|RANGE_RATE|RA_DEC|PV)[ \t](?P<rest>.*)",
    re.IGNORECASE | re.MULTILINE,
)


def is_aer(text: str) -> bool:
    return bool(_ROW.search(text[:HEAD]))


def parse_aer(text: str, path: Path) -> Tracks:
    """A track for each station; see `Track` for what the values mean. The table does not name the satellite."""
    if text.count("\n") > MOST_MEASUREMENTS:
        raise InputError(f"there are more lines than the limit of {MOST_MEASUREMENTS:,}", path)
    angles: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    ranges: dict[str, list[tuple[float, float]]] = defaultdict(list)
    others = set()
    for line, raw in enumerate(text.split("\n"), 1):
        content = raw.partition("#")[0].strip()
        row = _ROW.match(content)
        if not content or not (row or angles or ranges or content[0].isdigit()):  # Or a title.
            continue
        try:
            if row is None:
                raise InputError(f"expected a time, AZ_EL or RANGE, a station and numbers, not {quoted(content)}")
            match row["kind"].upper(), row["rest"].split(None, 3):
                case "AZ_EL", [station, az, el]:
                    az_deg = checked_azimuth(parse_number(az, "the azimuth"))
                    el_deg = checked_elevation(parse_number(el, "the elevation"))
                    angles[one_line(station)].append((parse_tai(row["time"], "UTC"), az_deg, el_deg))
                case "RANGE", [station, distance]:
                    ranges[one_line(station)].append((parse_tai(row["time"], "UTC"), _range_m(distance)))
                case (("AZ_EL" | "RANGE"), _):
                    raise InputError(f"AZ_EL takes a station and two numbers, and RANGE one: {quoted(row['rest'])}")
                case kind, _:
                    others.add(kind)
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    stations = sorted(angles.keys() | ranges.keys())
    if not stations:
        raise InputError("the table has no AZ_EL or RANGE rows", path)
    if len(stations) > _MAX_STATIONS:
        raise InputError(f"there are more stations than the limit of {_MAX_STATIONS:,}", path)
    notes = [f"{kind} left out: only AZ_EL and RANGE are fitted" for kind in sorted(others)]
    return Tracks([make_track(station, "", angles[station], ranges[station]) for station in stations], notes)


def _range_m(text: str) -> float:
    range_m = 1e3 * parse_number(text, "the range")
    if not 0 < range_m < FARTHEST_M:
        raise InputError(f"{quoted(text)} km is no range to an Earth satellite")
    return range_m

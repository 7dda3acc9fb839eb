"""Reads azimuths, elevations and two-way ranges from CCSDS Tracking Data Messages, as KVN or XML."""

import re
from collections.abc import Callable
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats.ccsds import Keywords, Row, parse_number
from blindtrack.formats.ccsds_text import is_message, read_segments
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
from blindtrack.units import LIGHT_M_S

_MAX_SEGMENTS = 5000
_MAX_LISTED = 5
_PATH = re.compile(r"[1-5](,[1-5]){1,9}")
_RANGE_UNITS_M = {"KM": 1e3, "S": LIGHT_M_S / 2}  # A distance is given one way, and a time for the round trip.

_Rows = dict[str, list[Row]]


class _UnusableError(Exception):
    """The data is sound, but not of a kind that can be fitted."""


def is_tdm(text: str) -> bool:
    return is_message(text, "TDM")


def parse_tdm(text: str, path: Path) -> Tracks:
    """A track for each segment that has AZEL angles or two-way ranges; see `Track` for what the values mean.

    The rest is left out with a note. A message with nothing else is refused, with those notes as the reason.
    """
    segments = read_segments(text, path, "TDM")
    if len(segments) > _MAX_SEGMENTS:
        raise InputError(f"there are more segments than the limit of {_MAX_SEGMENTS:,}", path)
    if sum(len(segment.rows) for segment in segments) > MOST_MEASUREMENTS:
        raise InputError(f"there are more measurements than the limit of {MOST_MEASUREMENTS:,}", path)
    tracks, notes = [], []
    for metadata, data, _ in segments:
        rows, route = _by_keyword(data), _route(metadata)
        station, satellite = (one_line(metadata.text(f"PARTICIPANT_{number}")) for number in (route[-1], route[-2]))
        angles, ranges = [], []
        try:
            angles = _angles(metadata, rows)
        except _UnusableError as reason:
            notes.append(f"the angles from {station} are left out: {reason}")
        try:
            ranges = _ranges(metadata, rows, route)
        except _UnusableError as reason:
            notes.append(f"the ranges from {station} are left out: {reason}")
        if others := sorted(rows.keys() - {"ANGLE_1", "ANGLE_2", "RANGE"}):
            listed = ", ".join(map(one_line, others[:_MAX_LISTED])) + (", ..." if len(others) > _MAX_LISTED else "")
            notes.append(f"{listed} from {station} left out: only angles and ranges are fitted")
        if angles or ranges:
            tracks.append(make_track(station, satellite, angles, ranges))
    notes = list(dict.fromkeys(notes))
    if not tracks:
        raise InputError("; ".join(["the TDM has no angles or ranges that can be used", *notes[:_MAX_LISTED]]), path)
    return Tracks(tracks, notes)


def _by_keyword(data: list[Row]) -> _Rows:
    rows: _Rows = {}
    for line, text in data:
        key, _, value = text.partition(" = ")
        rows.setdefault(key, []).append(Row(line, value))
    return rows


def _route(metadata: Keywords) -> list[str]:
    """The participants that the signal passes, by number. The last is the station."""
    text = metadata.text("PATH", metadata.text("PATH_1", "2,1"))
    if not _PATH.fullmatch(route := "".join(text.split())):
        raise metadata.error("PATH", f"PATH is {quoted(text)}; it must list participants by number, such as 1,2,1")
    return route.split(",")


def _angles(metadata: Keywords, rows: _Rows) -> list[tuple[float, float, float]]:
    if "ANGLE_1" not in rows and "ANGLE_2" not in rows:
        return []
    _require(metadata, "MODE", "SEQUENTIAL", default="SEQUENTIAL")
    _require(metadata, "ANGLE_TYPE", "AZEL")
    _require(metadata, "TIMETAG_REF", "RECEIVE", default="RECEIVE")
    az_deg, el_deg = (
        _series(metadata, key, rows.get(key, []), "deg", check)
        for key, check in (("ANGLE_1", checked_azimuth), ("ANGLE_2", checked_elevation))
    )
    if not (paired := az_deg.keys() & el_deg.keys()):
        raise _UnusableError("no ANGLE_1 has an ANGLE_2 at the same time")
    return [(tai_s, az_deg[tai_s], el_deg[tai_s]) for tai_s in paired]


def _ranges(metadata: Keywords, rows: _Rows, route: list[str]) -> list[tuple[float, float]]:
    if "RANGE" not in rows:
        return []
    _require(metadata, "MODE", "SEQUENTIAL", default="SEQUENTIAL")
    if len(route) != 3 or route[0] != route[2]:
        raise _UnusableError("PATH is not from one station to the satellite and back, such as 1,2,1")
    unit = _require(metadata, "RANGE_UNITS", *_RANGE_UNITS_M, default="km")
    unit_m, unit = _RANGE_UNITS_M[unit], unit.lower()
    if 0 < metadata.number("RANGE_MODULUS", unit, "0") * unit_m < FARTHEST_M:
        raise _UnusableError("they are ambiguous by RANGE_MODULUS")
    is_at_departure = metadata.choice("TIMETAG_REF", ("RECEIVE", "TRANSMIT"), "RECEIVE") == "TRANSMIT"
    sent_s, turned_s, received_s = (
        sum(metadata.number(key, "s", "0") for key in keys)
        for keys in (
            [f"TRANSMIT_DELAY_{route[0]}"],
            [f"RECEIVE_DELAY_{route[1]}", f"TRANSMIT_DELAY_{route[1]}"],
            [f"RECEIVE_DELAY_{route[0]}"],
        )
    )
    ranges = []
    for tai_s, value in _series(metadata, "RANGE", rows["RANGE"], unit, float).items():
        range_m = value * unit_m - (sent_s + turned_s + received_s) * LIGHT_M_S / 2
        if not 0 < range_m < FARTHEST_M:
            raise _UnusableError(f"{value:g} {unit} is no range to an Earth satellite; check RANGE_UNITS")
        ranges.append(
            (tai_s + (sent_s + turned_s + 2 * range_m / LIGHT_M_S if is_at_departure else -received_s), range_m)
        )
    return ranges


def _require(metadata: Keywords, key: str, *usable: str, default: str | None = None) -> str:
    text = metadata.text(key, default)
    if text.upper() not in usable:
        raise _UnusableError(f"{key} is {quoted(text)}, not {' or '.join(usable)}")
    return text.upper()


def _series(
    metadata: Keywords, key: str, rows: list[Row], unit: str, check: Callable[[float], float]
) -> dict[float, float]:
    """By TAI time, with the correction added if the file has not done that."""
    system, correction = metadata.time_system(), metadata.number(f"CORRECTION_{key}", unit, "0")
    if correction and metadata.choice("CORRECTIONS_APPLIED", ("YES", "NO")) == "YES":
        correction = 0.0
    series: dict[float, float] = {}
    for line, text in rows:
        try:
            tai_s, value = _measurement(text, key, unit, system)
            value = check(value + correction)
            if series.setdefault(tai_s, value) != value:
                raise InputError(f"{key} has another value at the same time")
        except InputError as error:
            raise InputError(error.cause, metadata.path, line) from None
    return series


def _measurement(text: str, key: str, unit: str, system: str) -> tuple[float, float]:
    bare, _, given = text.partition("[")
    if given and given.strip(" \t]").lower() != unit:
        raise InputError(f"{key} is in {quoted(given.strip(' ]'))}; it must be in {unit}")
    cells = bare.rsplit(None, 1)
    if len(cells) != 2:
        raise InputError(f"{key} needs a time and a number, not {quoted(text.strip())}")
    return parse_tai(cells[0].strip(), system), parse_number(cells[1], key)

"""The ILRS Consolidated laser Ranging Data format, versions 1 and 2: full rate, normal points and angles."""

import logging
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.fit.ranges import Tag
from blindtrack.formats.catalogue import catalogue_number
from blindtrack.formats.text import one_line, quoted
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import DAY_S, LIGHT_M_S, Array

log = logging.getLogger(__name__)

_START = re.compile(r"^[ \t]{0,16}H1[ \t]+CRD\b", re.IGNORECASE | re.MULTILINE)
_H1 = re.compile(r"H1 CRD 0?[12](\.\d+)? ", re.IGNORECASE)
_H2 = re.compile(r"H2 (?:(.*?) )??(\d{4})(?: \S+){3}", re.ASCII | re.IGNORECASE)
_H3 = re.compile(r"H3 (.+?) (\d{1,9}) \S+ (\S+) \d \d", re.ASCII | re.IGNORECASE)
_H4 = re.compile(
    r"H4 (?P<kind>[012]) (?P<start>\d{4}(?: \d\d?){5})(?: \S+){7} (?P<air>[01]) (?P<centre>[01]) [01] "
    r"(?P<delay>[01]) [01] (?P<ways>[0-4]) (?P<alert>[012])",
    re.ASCII | re.IGNORECASE,
)
_UNUSED = re.compile(r"00.*|H5|C[1-7]|12|21|4[12]|[56]0|9\d")
_TAGS: dict[str, Tag] = {"0": "reception", "1": "bounce", "2": "transmission"}
_NOISE, _FROM_ENCODERS = "1", "3"
_FLIGHTS_AHEAD = {"0": 0.5, "1": 1.0, "2": 0.0}  # A telescope that only transmits leads the light by a round trip.
_EARLIEST_S = 6 * 3600.0  # Before the start of its pass, that a record can be.
_MOST_LINES, _MOST_PASSES, _LONGEST_LINE = 3_000_000, 20_000, 400


class Echoes(NamedTuple):
    wavelength_nm: float
    tag: Tag
    tai_s: Array
    range_m: Array  # Half the round trip, without the station's own delay.


class Directions(NamedTuple):
    is_refracted: bool
    seen_tai_s: Array
    az_rad: Array
    el_rad: Array


class Air(NamedTuple):
    pressure_hpa: float
    temperature_c: float
    relative_humidity: float


class CrdPass(NamedTuple):
    line: int
    station: str  # The four digits of its pad.
    station_name: str
    satellite_name: str
    ilrs_id: int
    catalogue_number: int | None
    start_tai_s: float
    is_full_rate: bool
    is_less_troposphere: bool
    is_to_centre_of_mass: bool
    air: Air | None  # The median of the pass.
    echoes: list[Echoes]
    directions: list[Directions]
    notes: list[str]  # What is left out or doubtful, and why.


def is_crd(text: str) -> bool:
    return bool(_START.search(text, 0, 16_384))


def parse_crd(text: str, path: Path) -> list[CrdPass]:
    passes: list[CrdPass] = []
    headers: dict[str, re.Match[str]] = {}
    wavelengths_nm: dict[str, float] = {}
    block: _Block | None = None
    for number, kind, fields in _records(text, path):
        try:
            if block and kind in ("H1", "H2", "H3", "H4", "H8", "H9"):
                passes.append(block.finished(wavelengths_nm))
                block = None
            if pattern := {"H1": _H1, "H2": _H2, "H3": _H3, "H4": _H4}.get(kind):
                headers = {} if kind == "H1" else headers
                headers[kind] = _header(pattern, kind, fields)
                block = _Block(path, number, headers) if kind == "H4" else None
            elif kind == "C0":
                wavelengths_nm[fields[3]] = _number(fields[2], "wavelength", 200, 11_000)
            elif block and kind in ("10", "11", "20", "30", "40"):
                block.add(kind, fields)
            elif kind in ("10", "11", "30"):
                raise InputError("the measurement belongs to no pass: an H4 record must come before it")
            elif kind not in ("H8", "H9", "20", "40") and not _UNUSED.fullmatch(kind):
                raise InputError(f"{quoted(' '.join(fields))} is no CRD record")
        except IndexError:
            raise InputError(f"the {kind} record is cut short", path, number) from None
        except InputError as error:
            raise InputError(error.cause, path, error.line or number) from None
        if len(passes) > _MOST_PASSES:
            raise InputError(f"the file has more passes than the limit of {_MOST_PASSES:,}", path)
    if block:
        passes.append(block.finished(wavelengths_nm))
        passes[-1].notes.append("there is no H8 record, so the file may be cut short")
    if not passes:
        raise InputError("the CRD has no pass: there is no H4 record", path)
    return passes


def _records(text: str, path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """From the first H1 record on."""
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"the file has more lines than the limit of {_MOST_LINES:,}", path)
    start = found.start() if (found := _START.search(text)) else len(text)
    lines, first = text[start:].split("\n"), text.count("\n", 0, start) + 1
    if lines[-1].strip().upper() not in ("", "H8", "H9"):
        log.warning("%s, line %d: the last line is cut short, and is left out", path, first + len(lines) - 1)
        lines.pop()
    for number, line in enumerate(lines, first):
        if fields := line[:_LONGEST_LINE].split():
            yield number, fields[0].upper(), fields


def _header(pattern: re.Pattern[str], kind: str, fields: list[str]) -> re.Match[str]:
    if match := pattern.match(" ".join(fields)):
        return match
    raise InputError(f"the {kind} record is damaged, or is not of CRD version 1 or 2")


def _number(field: str, name: str, low: float, high: float) -> float:
    if not low <= (value := _or_nan(field)) <= high:
        raise InputError(f"the {name} {quoted(field)} is not a number from {low:g} to {high:g}")
    return value


def _or_nan(field: str) -> float:
    try:
        return math.nan if "_" in field else float(field)
    except ValueError:
        return math.nan


class _Block:
    """The records of one pass, as they come."""

    def __init__(self, path: Path, line: int, headers: dict[str, re.Match[str]]) -> None:
        if missing := [kind for kind in ("H2", "H3") if kind not in headers]:
            raise InputError(f"the pass has no {missing[0]} record before it")
        self._path, self._line = path, line
        self._station, self._satellite, self._flags = headers["H2"], headers["H3"], headers["H4"]
        try:
            start = datetime.strptime(self._flags["start"], "%Y %m %d %H %M %S").replace(tzinfo=UTC)
        except ValueError:
            raise InputError("the H4 record's start is no date") from None
        if not 1960 <= start.year < 2100:
            raise InputError("the H4 record's start is not from 1960 to 2099")
        self._start_unix_s = start.timestamp()
        self._flights: dict[tuple[str, Tag], list[tuple[float, float]]] = {}
        self._angles: dict[bool, list[tuple[float, float, float, float]]] = {}
        self._delays_s: dict[str, list[float]] = {}
        self._weather: list[tuple[float, float, float]] = []
        self._notes = {"the station marks the quality as doubtful": None} if self._flags["alert"] != "0" else {}

    def add(self, kind: str, fields: list[str]) -> None:
        if kind == "20":
            pressure_hpa, kelvin, percent = _or_nan(fields[2]), _or_nan(fields[3]), _or_nan(fields[4])
            if 400 < pressure_hpa < 1150 and 180 < kelvin < 340:
                self._weather.append((pressure_hpa, kelvin - 273.15, percent / 100 if 0 <= percent <= 110 else 0.5))
        elif kind == "40":
            if abs(delay_ps := _or_nan(fields[7])) < 1e9 and delay_ps != -1:
                self._delays_s.setdefault(fields[3], []).append(delay_ps * 1e-12)
        elif kind == "30":
            self._add_angles(fields)
        elif fields[5] != _NOISE or kind == "11":
            self._add_flight(fields)

    def finished(self, wavelengths_nm: dict[str, float]) -> CrdPass:
        found = (self._echoes(setup, tag, wavelengths_nm) for setup, tag in self._flights)
        echoes = [each for each in found if each]
        return CrdPass(
            self._line,
            self._station[2],
            one_line(self._station[1] or ""),
            one_line(self._satellite[1]),
            int(self._satellite[2]),
            catalogue_number(self._satellite[3]) or None,
            tai_from_unix(self._start_unix_s),
            self._flags["kind"] != "1",
            self._flags["air"] == "1",
            self._flags["centre"] == "1",
            Air(*np.median(self._weather, axis=0).tolist()) if self._weather else None,
            echoes,
            [self._directions(is_refracted, echoes) for is_refracted in self._angles],
            list(self._notes),
        )

    def _add_flight(self, fields: list[str]) -> None:
        if self._flags["ways"] not in "24" or fields[4] in ("3", "4", "5", "6"):
            self._notes["the ranges that are not two-way are left out"] = None
        elif fields[4] not in _TAGS:
            raise InputError(f"the epoch event {quoted(fields[4])} is not from 0 to 6")
        else:
            row = _number(fields[1], "time of day", 0, 2 * DAY_S), _number(fields[2], "time of flight", 1e-4, 10)
            self._flights.setdefault((fields[3], _TAGS[fields[4]]), []).append(row)

    def _add_angles(self, fields: list[str]) -> None:
        is_refracted = fields[6] == "1"
        if fields[5] != _FROM_ENCODERS:
            self._notes["the angles are left out, as they are not marked as measured"] = None
            return
        seconds = _number(fields[1], "time of day", 0, 2 * DAY_S)
        az_deg, el_deg = _number(fields[2], "azimuth", -360, 720), _number(fields[3], "elevation", -5, 180)
        self._angles.setdefault(is_refracted, []).append((seconds, az_deg, el_deg, _FLIGHTS_AHEAD.get(fields[4], 0.5)))

    def _echoes(self, setup: str, tag: Tag, wavelengths_nm: dict[str, float]) -> Echoes | None:
        if setup not in wavelengths_nm:
            raise InputError(f"no C0 record gives the wavelength of the pass's {quoted(setup)}", self._path, self._line)
        tai_s, flight_s = self._in_order(self._flights[setup, tag])
        if self._flags["delay"] == "0":
            if setup not in self._delays_s:
                self._notes["the ranges are left out, as the station's delay is neither applied nor given"] = None
                return None
            flight_s = flight_s - np.median(self._delays_s[setup])
        return Echoes(wavelengths_nm[setup], tag, tai_s, flight_s * LIGHT_M_S / 2)

    def _directions(self, is_refracted: bool, echoes: list[Echoes]) -> Directions:
        tai_s, az_deg, el_deg, flights_ahead = self._in_order(self._angles[is_refracted])
        if echoes:
            tai_s = tai_s + flights_ahead * np.interp(tai_s, echoes[0].tai_s, echoes[0].range_m) * 2 / LIGHT_M_S
        return Directions(is_refracted, tai_s, np.radians(az_deg), np.radians(el_deg))

    def _in_order(self, rows: list[tuple[float, float]] | list[tuple[float, float, float, float]]) -> Array:
        """The columns, with the first turned from seconds of a day, which may start again at midnight, to TAI."""
        table = np.array(rows)
        midnights_unix_s = np.ceil((self._start_unix_s - _EARLIEST_S - table[:, 0]) / DAY_S) * DAY_S
        table[:, 0] += tai_from_unix(midnights_unix_s)
        return np.ascontiguousarray(np.unique(table, axis=0).T)

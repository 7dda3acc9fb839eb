"""SP3 precise orbits, versions a to d.

Velocities are not read: positions alone interpolate to millimetres, and producers disagree on their unit.
"""

import math
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import catalogue_number
from blindtrack.formats.text import quoted
from blindtrack.orbit.table import Segment, Table
from blindtrack.orbit.table_priors import source_uncertainty
from blindtrack.sky.timescales import TAI_MINUS_GPS_S, tai_from_unix

_MAX_LISTED = 8
_TAI_AHEAD_S: dict[str, float | None] = (
    dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC"), TAI_MINUS_GPS_S)  # Version a leaves "ccc", and means GPS.
    | dict.fromkeys(("BDT", "BDS"), 33.0)
    | {"TAI": 0.0, "UTC": None, "GLO": None}
)
_FLAGS = re.ASCII | re.IGNORECASE | re.MULTILINE
_HEADER = re.compile(r"^[ \t]{0,16}#[a-d][PV ] ?\d{4}[ \t]+\d.*", _FLAGS)
_SCALE = re.compile(r"^[ \t]{0,16}%c[ \t]+\S+[ \t]+\S+[ \t]+(\S+)", _FLAGS)
_PREDICTION = re.compile(r"^%?/\*.{0,80}\borbit\w* predict", _FLAGS)
_EPOCH = re.compile(r"\*\s*(\d{4})" + r"\s+(\d\d?)" * 4 + r"\s+([0-6]?\d(?:\.\d*)?|\.\d+)$", re.ASCII)
_ID = re.compile(r"P ?([A-Z]?)\s{0,2}(\d\d?)", re.ASCII)
_POSITION = re.compile(r"(?:\s+|(?=-))([+-]?\d{0,7}\.(\d{1,12}))" * 3 + r"(?![^\s-])", re.ASCII)
_OTHER_RECORDS = ("V", "EP", "EV", "/*", "%", "+", "##")
_ORBIT_PREDICTED_COLUMN = 79


class _Record(NamedTuple):
    line: int
    tai_s: float
    rest: str  # After the id.
    is_predicted: bool


class Sp3(NamedTuple):
    """A file sorted by satellite. Only a wanted one's positions are checked."""

    path: Path
    records: dict[str, list[_Record]]
    is_prediction: bool
    caveats: list[str]

    def table(self, object_id: str | int | None) -> Table:
        name, caveats = self._choose(object_id)
        pieces: list[list[tuple[float, ...]]] = [[]]
        records = self.records[name]
        for record in records:
            position_m = _position_m(record, self.path)
            if "M" in record.rest:  # A manoeuvre since the epoch before.
                pieces.append([])
            if any(position_m):  # Zeros stand for a missing position.
                pieces[-1].append((record.tai_s, *position_m))
        arrays = [np.array(piece) for piece in pieces if piece]
        if not arrays:
            raise InputError(f"every position of {name} is marked as missing", self.path)
        predicted = (record.tai_s for record in records if self.is_prediction or record.is_predicted)
        uncertainty = source_uncertainty(np.concatenate(arrays)[:, 1:], next(predicted, math.inf))
        segments = [Segment(rows[:, 0], rows[:, 1:]) for rows in arrays]
        return Table(name, self.path, segments, uncertainty, self.caveats + caveats)

    def _choose(self, object_id: str | int | None) -> tuple[str, list[str]]:
        names, wanted = list(self.records), str(object_id).strip().upper()
        match = _ID.fullmatch(f"P{wanted}")
        if match and _name(match) in self.records:
            return _name(match), []
        if len(names) == 1 and object_id is None:
            return names[0], []
        if len(names) == 1 and catalogue_number(wanted) is not None:
            return names[0], [f"SP3 has no catalogue numbers, so {names[0]} is taken to be {wanted}"]
        listed = ", ".join(names[:_MAX_LISTED]) + (", ..." if len(names) > _MAX_LISTED else "")
        if object_id is None:
            raise InputError(f"the file holds {len(names)} objects; pick one with [target] id: {listed}", self.path)
        raise InputError(f"no object has the id {quoted(str(object_id))}; the file's SP3 ids are {listed}", self.path)


def is_sp3(text: str) -> bool:
    return bool(_HEADER.search(text, 0, 4096))


def parse_sp3(text: str, path: Path) -> Sp3:
    header = _HEADER.search(text)
    if header is None:
        raise InputError("the SP3 header is missing", path)
    header_line, labels = text.count("\n", 0, header.start()) + 1, header[0].upper()
    if frame := re.search(r"J2000|EME|GCR[FS]|ICR[FS]|TEME|\bECI\b", labels):
        raise InputError(f"the frame is {frame[0]}, but SP3 is read only as Earth-fixed", path, header_line)
    scale = _time_scale(text, path)
    records: dict[str, list[_Record]] = {}
    tai_s, has_ended = -math.inf, False
    for number, raw in enumerate(text[header.start() :].split("\n")[1:], header_line + 1):
        line = raw.strip().upper()
        if line.startswith("*"):
            before_tai_s, tai_s, has_ended = tai_s, _epoch_tai_s(line, scale, path, number), False
            if tai_s <= before_tai_s:
                raise InputError("the epoch is not later than the one before", path, number)
        elif (match := _ID.match(line)) and tai_s > -math.inf:
            is_predicted = line[_ORBIT_PREDICTED_COLUMN:].startswith("P")
            own = records.setdefault(_name(match), [])
            if own and own[-1].tai_s == tai_s:
                raise InputError(f"{_name(match)} has two positions at one epoch", path, number)
            own.append(_Record(number, tai_s, line[match.end() :], is_predicted))
        elif line == "EOF":
            has_ended = True
        elif _HEADER.match(line):
            raise InputError("a second SP3 file starts here; give one file at a time", path, number)
        elif line and not has_ended and not line.startswith(_OTHER_RECORDS):
            raise InputError(f"{quoted(raw)} is not an SP3 record that can stand here", path, number)
    if not records:
        raise InputError("the SP3 file has no positions", path)
    is_prediction = bool(re.search(r"\b(EXT|BCT)\b", labels) or _PREDICTION.search(text, 0, 16_384))
    caveats = ["the SP3 time scale GLO is taken as UTC, not Moscow time"] if scale == "GLO" else []
    return Sp3(path, records, is_prediction, caveats)


def _name(match: re.Match[str]) -> str:
    return f"{match[1] or 'G'}{int(match[2]):02d}"


def _time_scale(text: str, path: Path) -> str:
    match = _SCALE.search(text)
    if match is None:
        raise InputError("the %c line, which gives the time scale, is missing or damaged", path)
    if match[1].upper() not in _TAI_AHEAD_S:
        raise InputError(f"the time scale {quoted(match[1])} is unknown", path, text.count("\n", 0, match.start()) + 1)
    return match[1].upper()


def _epoch_tai_s(line: str, scale: str, path: Path, number: int) -> float:
    match, damaged = _EPOCH.match(line), "the epoch is damaged or is no date"
    if match is None or float(match[6]) >= 61:
        raise InputError(damaged, path, number)
    year, month, day, hour, minute = map(int, match.groups()[:5])
    try:
        minute_s = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
    except ValueError:
        raise InputError(damaged, path, number) from None
    ahead_s = _TAI_AHEAD_S[scale]
    return (tai_from_unix(minute_s) if ahead_s is None else minute_s + ahead_s) + float(match[6])


def _position_m(record: _Record, path: Path) -> tuple[float, ...]:
    match = _POSITION.match(record.rest)
    if match is None or len(match[6]) < min(len(match[2]), len(match[4])):
        raise InputError("the position is damaged or cut short", path, record.line)
    return tuple(1e3 * float(km) for km in match.groups()[::2])

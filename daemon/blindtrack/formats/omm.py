"""Orbit Mean-Elements Messages: CCSDS's KVN and XML, and the JSON and CSV of CelesTrak and Space-Track."""

import json
import logging
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import catalogue_number, entries_of
from blindtrack.formats.ccsds import MAX_SEGMENTS, Keywords
from blindtrack.formats.ccsds_text import HEAD, is_message, read_segments
from blindtrack.formats.mean_elements import SGP4_DAY_ZERO_UNIX_DAYS, SGP4_XP_CAUSE, SGP4_XP_TYPE, MeanElements
from blindtrack.formats.table import table_rows
from blindtrack.formats.text import one_line, quoted
from blindtrack.orbit.elements import ElementSet
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S

log = logging.getLogger(__name__)

# Each number's unit and default, in the order of `MeanElements`.
_NUMBERS = {
    "MEAN_MOTION": ("rev/day", None),
    "ECCENTRICITY": ("", None),
    "INCLINATION": ("deg", None),
    "RA_OF_ASC_NODE": ("deg", None),
    "ARG_OF_PERICENTER": ("deg", None),
    "MEAN_ANOMALY": ("deg", None),
    "BSTAR": ("1/ER", None),
    "MEAN_MOTION_DOT": ("rev/day**2", "0"),
    "MEAN_MOTION_DDOT": ("rev/day**3", "0"),
}
_REQUIRED = ["EPOCH", *(key for key, (_, default) in _NUMBERS.items() if default is None)]
_METADATA = ["OBJECT_NAME", "NORAD_CAT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM", "MEAN_ELEMENT_THEORY"]
_KEYS = [*_METADATA, "EPHEMERIS_TYPE", "EPOCH", *_NUMBERS]
_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")

_TELLTALE = re.compile(r"RA[_ -]OF[_ -]ASC[_ -]NODE", re.IGNORECASE)
_JSON_START = re.compile(r'^[ \t]*\[?[ \t]*\{\s*"', re.MULTILINE)
_JSON_SEPARATOR = re.compile(r"(?:[\s,\[\]]++|(?:```|//|#).*+)*+")  # Also between joined or pasted files.
_SUMMARY = re.compile(r"((grand |sub-?)?totals?|sum|count|average|mean)\b", re.IGNORECASE)  # A spreadsheet's last row.
_MAX_JSON_RECORD = 100_000


class _Entry(NamedTuple):
    number: int
    name: str
    keywords: Keywords


def is_omm(text: str) -> bool:
    return is_message(text, "OMM") or (bool(_TELLTALE.search(text, 0, HEAD)) and not is_message(text, "OPM"))


def parse_omm(text: str, path: Path) -> list[ElementSet]:
    """Of every object. In a catalogue, an unusable set is left out with a warning."""
    entries = _entries(text, path)
    element_sets, errors = [], []
    for entry in entries:
        try:
            element_sets.append(_element_set(entry))
        except InputError as error:
            errors.append(error)
    if errors and (not element_sets or len({entry.number for entry in entries}) == 1):
        raise errors[0]
    if errors:
        log.warning("%d of %d element sets are left out; the first is %s", len(errors), len(entries), errors[0])
    return element_sets


def omm_picker(text: str, path: Path) -> Callable[[str | int | None], list[ElementSet]]:
    """Splits the file once, however many objects are then asked for. A flaw in another object does no harm."""
    entries = _entries(text, path)
    return lambda object_id: [_element_set(entry) for entry in entries_of(entries, object_id, path)]


def _entries(text: str, path: Path) -> list[_Entry]:
    if is_message(text, "OMM"):
        records = [segment.keywords for segment in read_segments(text, path, "OMM")]
    else:
        records = list(islice((_json if _JSON_START.search(text, 0, HEAD) else _csv)(text, path), MAX_SEGMENTS + 1))
    if len(records) > MAX_SEGMENTS:
        raise InputError(f"there are more element sets than the limit of {MAX_SEGMENTS:,}", path)
    if not records:
        raise InputError("there are no element sets", path)
    entries = []
    stand_ins: dict[str, int] = {}  # Objects that have no number yet are told apart by name, and count down from 0.
    for record in records:
        name, number = one_line(record.text("OBJECT_NAME", "")), _number(record)
        entries.append(_Entry(number or stand_ins.setdefault(name, -len(stand_ins)), name, record))
    return entries


def _number(record: Keywords) -> int | None:
    return catalogue_number(record.text("NORAD_CAT_ID", "0").upper().removesuffix(".0"))


def _json(text: str, path: Path) -> Iterator[Keywords]:
    """Record by record, which gives each its line and bounds the memory."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    first = _JSON_START.search(text)
    line, counted, end = 1, 0, first.start() if first else 0
    while (gap := _JSON_SEPARATOR.match(text, end)) and (start := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            record, size = decoder.raw_decode(text[start : start + _MAX_JSON_RECORD])
        except json.JSONDecodeError as error:
            raise InputError(f"the JSON is damaged or cut short: {error.msg}", path, line + error.lineno - 1) from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply", path, line) from None
        if not isinstance(record, dict):
            raise InputError("expected a JSON object that holds one element set", path, line)
        fields = {key.upper(): str(value).strip() for key, value in record.items() if value is not None}
        yield Keywords(path, line, {key: (fields[key], line) for key in _KEYS if fields.get(key)})
        end = start + size


def _csv(text: str, path: Path) -> Iterator[Keywords]:
    columns = [key.lower() for key in _KEYS]
    optional = [key.lower() for key in _KEYS if key not in _REQUIRED]
    for line, cells in table_rows(text, path, columns, optional, warn_if_absent=False):
        if cells[_KEYS.index("EPOCH")][:1].isdigit() or not any(map(_SUMMARY.match, cells)):
            yield Keywords(path, line, {key: (cell, line) for key, cell in zip(_KEYS, cells, strict=True) if cell})


def _element_set(entry: _Entry) -> ElementSet:
    record = entry.keywords
    if record.text("EPHEMERIS_TYPE", "0") == SGP4_XP_TYPE:
        raise record.error("EPHEMERIS_TYPE", SGP4_XP_CAUSE)
    if (theory := record.text("MEAN_ELEMENT_THEORY", "SGP4")).upper() not in _THEORIES:
        raise record.error("MEAN_ELEMENT_THEORY", f"these are {quoted(theory)} elements, which SGP4 would misread")
    if _number(record) is None:
        raise record.error("NORAD_CAT_ID", f"{quoted(record.text('NORAD_CAT_ID'))} is not a catalogue number")
    record.choice("CENTER_NAME", ["EARTH"], "EARTH")
    record.choice("REF_FRAME", ["TEME"], "TEME")
    epoch_tai_s = record.tai_s("EPOCH", record.time_system("UTC"))
    elements = MeanElements(*(record.number(key, unit, default) for key, (unit, default) in _NUMBERS.items()))
    try:
        satrec = elements.satrec(max(entry.number, 0), unix_from_tai(epoch_tai_s) / DAY_S - SGP4_DAY_ZERO_UNIX_DAYS)
    except InputError as error:
        raise InputError(error.cause, record.path, record.line) from None
    return ElementSet(entry.name or str(entry.number), entry.number, satrec, epoch_tai_s, record.path, record.line)

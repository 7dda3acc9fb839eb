"""The ILRS Consolidated Prediction Format, versions 1 and 2."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import catalogue_number, entries_of
from blindtrack.formats.text import printable, quoted
from blindtrack.orbit.table import Segment, Table
from blindtrack.orbit.table_priors import source_uncertainty
from blindtrack.sky.frames import eme2000_to_itrf, rotate, tod_to_itrf
from blindtrack.sky.timescales import UNIX_EPOCH_MJD, tai_from_unix
from blindtrack.units import DAY_S, Array

_START = re.compile(r"^[ \t]{0,16}H1[ \t]+CPF\b", re.IGNORECASE | re.MULTILINE)
_H1 = re.compile(r"H1 CPF 0?([12]) \S+ (\d{4}) (\d\d?) (\d\d?) (\d\d?) (\d+) (.*)", re.ASCII | re.IGNORECASE)
_H2 = r"H2 (?:\S+ ){0,2}?(\S+ )?\d{4}(?: \d\d?){5} \d{4}(?: \d\d?){5} \d+ \d \d ([012]) \d ([01])(?: \d\d?)?$"
_POSITION = re.compile(
    r"10 ([012]) (\d{5}) (\d{0,5}\.?\d+) ([+-]?\d\d?)" + r" ([+-]?\d{0,15}\.(\d+))" * 3 + "$", re.ASCII
)
_OTHER_RECORDS = frozenset(("00", "H3", "H4", "H5", "H9", "20", "30", "40", "50", "60", "70"))
_CELESTIAL_FRAMES = {"1": tod_to_itrf, "2": eme2000_to_itrf}  # Frame 0 is Earth-fixed.
_MAX_PREDICTIONS = 5000
_LONGEST_LINE = 400


class Cpf(NamedTuple):
    """One prediction, from its H1 record on. A file may hold several, joined end to end."""

    number: int
    name: str
    path: Path
    made_tai_s: float
    frame: str
    is_of_reflector: bool
    lines: list[tuple[int, str]]


def is_cpf(text: str) -> bool:
    return bool(_START.search(text, 0, 4096))


def parse_cpf(text: str, path: Path) -> list[Cpf]:
    blocks: list[list[tuple[int, str]]] = []
    for number, raw in enumerate(text.split("\n"), 1):
        if _START.match(raw):
            blocks.append([])
        if blocks and (line := " ".join(raw[:_LONGEST_LINE].split())) and not line.startswith("00"):
            blocks[-1].append((number, line))
    if not blocks:
        raise InputError("the CPF's H1 record is missing", path)
    if len(blocks) > _MAX_PREDICTIONS:
        raise InputError(f"the file joins more predictions than the limit of {_MAX_PREDICTIONS:,}", path)
    return [_prediction(block, path) for block in blocks]


def cpf_table(predictions: list[Cpf], object_id: str | int | None) -> Table:
    """Where two predictions of the object overlap, the one that starts later counts."""
    own = entries_of(predictions, object_id, predictions[0].path)
    parts = sorted(((_segment(cpf), cpf) for cpf in own), key=lambda part: part[0].tai_s[0])
    starts_tai_s = [segment.tai_s[0] for segment, _ in parts]
    # A prediction is often issued hours after its last measurement, which is about where its table starts.
    priors = [source_uncertainty(part.positions_itrf_m, min(cpf.made_tai_s, part.tai_s[0] - 1)) for part, cpf in parts]
    caveats = ["the CPF gives the reflectors' position, not the centre of mass"] * any(c.is_of_reflector for c in own)
    return Table(
        own[-1].name,
        own[-1].path,
        [segment for segment, _ in parts],
        lambda tai_s: priors[int(np.searchsorted(starts_tai_s[1:], tai_s, side="right"))](tai_s),
        caveats,
    )


def _prediction(lines: list[tuple[int, str]], path: Path) -> Cpf:
    first = _H1.match(lines[0][1])
    if first is None:
        raise InputError("the H1 record is damaged, or is not of CPF version 1 or 2", path, lines[0][0])
    year, month, day, hour = map(int, first.groups()[1:5])
    try:
        made_tai_s = tai_from_unix(datetime(year, month, day, hour, tzinfo=UTC).timestamp())
    except ValueError:
        raise InputError("the H1 record's time of production is no date", path, lines[0][0]) from None
    words = first[7].split()[int(first[1]) - 1 :]  # Version 2 has a second sequence number before the name.
    number, line = lines[min(1, len(lines) - 1)]
    second = re.match(_H2, line, re.ASCII | re.IGNORECASE)
    if second is None:
        raise InputError("the H2 record is missing or damaged", path, number)
    norad = catalogue_number((second[1] or "").strip()) or 0
    name = printable(words[0][:40]) if words else str(norad)
    return Cpf(norad, name, path, made_tai_s, second[2], second[3] == "1", lines[2:])


def _segment(cpf: Cpf) -> Segment:
    rows: list[tuple[float, ...]] = []
    for number, line in cpf.lines:
        if line[:2] == "99":
            break
        if line[:2].upper() in _OTHER_RECORDS:
            continue
        match = _POSITION.match(line)
        if match is None or float(match[3]) >= DAY_S + 1 or len(match[10]) < min(len(match[6]), len(match[8])):
            raise InputError(f"the record {quoted(line)} is damaged or cut short", cpf.path, number)
        if match[1] != "0":
            cause = "these are separate outward and return legs, as for the Moon, not a satellite's positions"
            raise InputError(cause, cpf.path, number)
        row = (int(match[2]) - UNIX_EPOCH_MJD) * DAY_S, float(match[3]), *map(float, match.groups()[4::2])
        if rows and row[:2] <= rows[-1][:2]:
            raise InputError("the time is not later than the one before", cpf.path, number)
        rows.append(row)
    if not rows:
        raise InputError(f"the CPF has no positions of {cpf.name}", cpf.path)
    table = np.array(rows)
    tai_s = _times_tai_s(table[:, 0], table[:, 1], table[:, 2:])
    to_itrf = _CELESTIAL_FRAMES.get(cpf.frame)
    return Segment(tai_s, rotate(to_itrf(tai_s), table[:, 2:]) if to_itrf else table[:, 2:])


def _times_tai_s(midnights_unix_s: Array, seconds: Array, positions_m: Array) -> Array:
    """Past a leap second, tags may run on without it, under a flag, or follow UTC. The motion shows which they do."""
    offsets_s = tai_from_unix(midnights_unix_s) - midnights_unix_s
    running_on, following = (midnights_unix_s + seconds + offset_s for offset_s in (offsets_s[0], offsets_s))
    leap = int(np.argmax(offsets_s != offsets_s[0]))
    if not leap or np.diff(running_on).min() <= 0:
        return np.asarray(following)
    near = slice(max(leap - 5, 0), leap + 5)

    def roughness(tai_s: Array) -> float:
        differences = positions_m[near]
        for lag in range(1, len(differences)):
            differences = np.diff(differences, axis=0) / (tai_s[near][lag:] - tai_s[near][:-lag])[:, None]
        return float(np.abs(differences).sum())

    return np.asarray(min(running_on, following, key=roughness))

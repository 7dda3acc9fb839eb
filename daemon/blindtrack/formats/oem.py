"""Reads CCSDS Orbit Ephemeris Messages, as KVN or XML."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats import ccsds
from blindtrack.formats.ccsds_frames import frame_of
from blindtrack.formats.ccsds_text import is_message, read_segments
from blindtrack.formats.oem_covariance import PriorOverTime, sigma_rows
from blindtrack.formats.text import one_line, quoted
from blindtrack.formats.times import parse_tai
from blindtrack.orbit.table import Segment, Table
from blindtrack.sky.frames import rotate
from blindtrack.units import Array

_MAX_SEGMENTS = 5000
_MAX_COVARIANCES = 100_000
_MAX_LISTED = 5
_RADII_KM = 6350.0, 2e6
_FASTEST_KM_S = 200.0  # The Earth-fixed frame sweeps past the farthest orbits at 146 km/s.

_Objects = dict[tuple[str, ...], list[ccsds.Segment]]


def is_oem(text: str) -> bool:
    return is_message(text, "OEM")


def parse_oem(text: str, path: Path, object_id: str | int | None = None) -> Table:
    """`object_id` is an OBJECT_NAME or an OBJECT_ID. Only that object's segments are checked."""
    return _table(_choose(_objects(text, path), object_id, path), path)


def oem_readers(text: str, path: Path) -> list[Callable[[], Table]]:
    """One for each object, so that a flaw in one does not cost the others."""
    return [partial(_table, segments, path) for segments in _objects(text, path).values()]


def _table(chosen: list[ccsds.Segment], path: Path) -> Table:
    if len(chosen) > _MAX_SEGMENTS:
        raise InputError(f"the object has more segments than the limit of {_MAX_SEGMENTS:,}", path)
    if sum(len(segment.covariances) for segment in chosen) > _MAX_COVARIANCES:
        raise InputError(f"the object has more covariances than the limit of {_MAX_COVARIANCES:,}", path)
    segments, sigmas = zip(*map(_read_segment, chosen), strict=True)
    name, designator = _labels(chosen[0])
    return Table(name or designator or path.stem, path, segments, PriorOverTime(np.vstack(sigmas)))


def _labels(segment: ccsds.Segment) -> tuple[str, str]:
    return one_line(segment.keywords.text("OBJECT_NAME", "")), one_line(segment.keywords.text("OBJECT_ID", ""))


def _label_key(label: str) -> str:
    return re.sub(r"[\s_-]", "", label).casefold().lstrip("0")


def _objects(text: str, path: Path) -> _Objects:
    objects: _Objects = {}
    for segment in read_segments(text, path, "OEM"):
        objects.setdefault(tuple(map(_label_key, _labels(segment))), []).append(segment)
    return objects


def _choose(objects: _Objects, object_id: str | int | None, path: Path) -> list[ccsds.Segment]:
    matches = [group for keys, group in objects.items() if object_id is None or _label_key(str(object_id)) in keys]
    if len(matches) == 1:
        return matches[0]
    groups = matches or list(objects.values())
    listed = ", ".join(" ".join(map(quoted, _labels(group[0]))) for group in groups[:_MAX_LISTED])
    listed += ", ..." if len(groups) > _MAX_LISTED else ""
    if matches:
        raise InputError(f"the file holds {len(matches)} objects; pick one with [target] id: {listed}", path)
    raise InputError(f"no object has the id {quoted(str(object_id))}; the file holds {listed}", path)


def _read_segment(segment: ccsds.Segment) -> tuple[Segment, Array]:
    metadata = segment.keywords
    metadata.choice("CENTER_NAME", ["EARTH"])
    frame, system = frame_of(metadata, "REF_FRAME", metadata), metadata.time_system()
    if not segment.rows:
        raise InputError("the segment has no states", metadata.path, metadata.line)
    tai_s, states = _states(segment.rows, system, metadata.path)
    start_tai_s, stop_tai_s = (
        metadata.tai_s(key, system) if metadata.text(key, "") else default
        for key, default in (("USEABLE_START_TIME", -math.inf), ("USEABLE_STOP_TIME", math.inf))
    )
    if max(start_tai_s, tai_s[0]) > min(stop_tai_s, tai_s[-1]):
        raise metadata.error("USEABLE_START_TIME", "the useable times leave nothing of the segment's states")
    positions_itrf_m = rotate(frame.to_itrf(tai_s), states[:, :3])
    sigmas = sigma_rows(segment.covariances, metadata, tai_s, states)
    return Segment(tai_s, positions_itrf_m, (start_tai_s, stop_tai_s)), sigmas


def _states(rows: list[ccsds.Row], system: str, path: Path) -> tuple[Array, Array]:
    """Times, and states in metres and seconds. A row that repeats the one before is dropped."""
    table = np.empty((len(rows), 7))
    for index, (line, text) in enumerate(rows):
        try:
            table[index] = _row(text, system)
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    is_new = np.append(True, (table[1:] != table[:-1]).any(axis=1))
    radii_km = np.hypot.reduce(table[:, 1:4].clip(-1e9, 1e9), axis=1)
    for wrong, cause in (
        (is_new & (np.diff(table[:, 0], prepend=-math.inf) <= 0), "the epoch is not later than the one before"),
        (radii_km < _RADII_KM[0], "the position is inside the Earth"),
        (radii_km > _RADII_KM[1], "the position is too far away to orbit the Earth; it must be in km"),
        (np.abs(table[:, 4:]).max(axis=1) > _FASTEST_KM_S, "the velocity is too high for an orbit; it must be in km/s"),
    ):
        if wrong.any():
            raise InputError(cause, path, rows[wrong.argmax()].line)
    return table[is_new, 0], 1e3 * table[is_new, 1:]


def _row(text: str, system: str) -> list[float]:
    epoch, *cells = text.split(None, 12)
    if cells and ":" in cells[0]:  # A space in place of the T.
        epoch = f"{epoch} {cells.pop(0)}"
    if len(cells) not in (6, 9):
        raise InputError(f"a state is an epoch and 6 or 9 numbers, not {quoted(text.strip())} with {len(cells)}")
    return [parse_tai(epoch, system), *map(ccsds.parse_number, cells, ccsds.STATE_UNITS)]

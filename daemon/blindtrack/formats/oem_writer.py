"""Writes CCSDS Orbit Ephemeris Messages, as version 2.0 KVN in UTC."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from blindtrack.formats.ccsds import plain_ascii
from blindtrack.formats.oem_covariance import rtn_covariances
from blindtrack.formats.text import one_line
from blindtrack.formats.times import format_time
from blindtrack.orbit.model import Orbit
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import Array

OemFrame = Literal["GCRF", "ITRF"]

_FRAME_NAMES = {"GCRF": "GCRF", "ITRF": "ITRF2020"}  # The realisation that the IERS table is aligned with.
_DIFFERENCE_STEP_S = 2.0**-4  # Exact in a float beside any Unix time.
_COVARIANCE_STEP_S = 3600.0


class Covariance(NamedTuple):
    unix_s: float
    frame: Literal["GCRF", "RTN"]
    matrix: Array  # 6 by 6, in metres and seconds.


class OemSegment(NamedTuple):
    frame: OemFrame
    unix_s: Array
    states: Array  # N rows of position and velocity, in metres and seconds.
    covariances: Sequence[Covariance] = ()
    usable_unix_s: tuple[float, float] | None = None


def sample_orbit(orbit: Orbit, unix_s: Array, frame: OemFrame, usable: slice = slice(None)) -> OemSegment:
    """With the orbit's own uncertainty every hour, so that a reader trusts the table no more than its source."""
    unix_s = np.round(unix_s * 1e6) / 1e6  # The times as they will be written.
    tai_s = tai_from_unix(unix_s)
    states = _states(orbit, tai_s, frame)
    inside = np.arange(len(unix_s))[usable]
    _, hourly = np.unique((unix_s[inside] - unix_s[inside[0]]) // _COVARIANCE_STEP_S, return_index=True)
    rows = np.union1d(inside[hourly], inside[-1:])
    priors = [orbit.uncertainty(time_s) for time_s in tai_s[rows].tolist()]
    matrices = rtn_covariances(priors, states[rows] if frame == "GCRF" else _states(orbit, tai_s[rows], "GCRF"))
    covariances = [Covariance(float(unix_s[row]), "RTN", matrix) for row, matrix in zip(rows, matrices, strict=True)]
    return OemSegment(frame, unix_s, states, covariances, (float(unix_s[inside[0]]), float(unix_s[inside[-1]])))


def oem_lines(
    name: str, object_id: str, segments: Iterable[OemSegment], created_unix_s: float, comments: Sequence[str] = ()
) -> Iterator[str]:
    yield "CCSDS_OEM_VERS = 2.0"
    for comment in comments:
        yield f"COMMENT {plain_ascii(comment)}"
    yield f"CREATION_DATE = {_epoch(created_unix_s)}"
    yield "ORIGINATOR = blindtrack"
    for segment in segments:
        yield from _metadata(name, object_id, segment)
        for unix_s, (x, y, z, vx, vy, vz) in zip(segment.unix_s.tolist(), (segment.states / 1e3).tolist(), strict=True):
            yield f"{_epoch(unix_s)} {x:.7f} {y:.7f} {z:.7f} {vx:.9f} {vy:.9f} {vz:.9f}"
        if segment.covariances:
            yield from _covariances(segment.covariances)


def _states(orbit: Orbit, tai_s: Array, frame: OemFrame) -> Array:
    """Velocities are differenced in the frame itself, and inwards at the ends, beyond which a table may jump."""
    first, last = tai_s < tai_s[0] + _DIFFERENCE_STEP_S, tai_s > tai_s[-1] - _DIFFERENCE_STEP_S
    lean = first.astype(float) - last
    times_s = (tai_s + _DIFFERENCE_STEP_S * (lean + np.array([[-1.0], [0.0], [1.0]]))).ravel()
    positions_m = orbit.positions_itrf_m(times_s)
    if frame == "GCRF":
        positions_m = rotate_back(gcrf_to_itrf(times_s), positions_m)
    behind_m, middle_m, ahead_m = samples_m = positions_m.reshape(3, -1, 3)
    steps_m = (ahead_m - behind_m) / 2 - lean[:, None] * (ahead_m - 2 * middle_m + behind_m)
    return np.hstack([samples_m[1 - lean.astype(int), np.arange(len(tai_s))], steps_m / _DIFFERENCE_STEP_S])


def _metadata(name: str, object_id: str, segment: OemSegment) -> Iterator[str]:
    yield from ("", "META_START")
    yield f"OBJECT_NAME = {plain_ascii(one_line(name)) or 'UNKNOWN'}"
    yield f"OBJECT_ID = {plain_ascii(one_line(object_id)) or 'UNKNOWN'}"
    yield from ("CENTER_NAME = EARTH", f"REF_FRAME = {_FRAME_NAMES[segment.frame]}", "TIME_SYSTEM = UTC")
    yield f"START_TIME = {_epoch(segment.unix_s[0])}"
    if segment.usable_unix_s:
        yield f"USEABLE_START_TIME = {_epoch(segment.usable_unix_s[0])}"
        yield f"USEABLE_STOP_TIME = {_epoch(segment.usable_unix_s[1])}"
    yield f"STOP_TIME = {_epoch(segment.unix_s[-1])}"
    yield from ("META_STOP", "")


def _covariances(covariances: Sequence[Covariance]) -> Iterator[str]:
    yield from ("", "COVARIANCE_START")
    for unix_s, frame, matrix in covariances:
        yield from (f"EPOCH = {_epoch(unix_s)}", f"COV_REF_FRAME = {frame}")
        for size, row in enumerate((matrix / 1e6).tolist(), 1):
            yield " ".join(f"{value:.12e}" for value in row[:size])
    yield "COVARIANCE_STOP"


def _epoch(unix_s: float) -> str:
    return format_time(float(unix_s)).removesuffix("Z")

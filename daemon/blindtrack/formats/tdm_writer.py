"""Writes CCSDS Tracking Data Messages, as version 2.0 KVN in UTC."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from blindtrack.formats.ccsds import plain_ascii
from blindtrack.formats.text import one_line
from blindtrack.formats.times import format_time
from blindtrack.formats.tracks import Track
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai


def tdm_lines(tracks: Iterable[Track], created_unix_s: float, comments: Sequence[str] = ()) -> Iterator[str]:
    """A segment for each track, none of which may be empty."""
    yield "CCSDS_TDM_VERS = 2.0"
    yield from (f"COMMENT {plain_ascii(comment)}" for comment in comments)
    yield f"CREATION_DATE = {format_time(created_unix_s).removesuffix('Z')}"
    yield "ORIGINATOR = blindtrack"
    for track in tracks:
        yield from ("", "META_START", *_metadata(track), "META_STOP", "DATA_START")
        yield from _data(track)
        yield "DATA_STOP"


def _metadata(track: Track) -> Iterator[str]:
    tai_s = np.concatenate([track.angles_tai_s, track.ranges_tai_s])
    yield from ("TIME_SYSTEM = UTC", f"START_TIME = {_epoch(tai_s.min())}", f"STOP_TIME = {_epoch(tai_s.max())}")
    for number, name in enumerate((track.station, track.satellite), 1):
        yield f"PARTICIPANT_{number} = {plain_ascii(one_line(name)) or 'UNKNOWN'}"
    yield from ("MODE = SEQUENTIAL", f"PATH = {'1,2,1' if len(track.range_m) else '2,1'}", "TIMETAG_REF = RECEIVE")
    if len(track.range_m):
        yield from ("RANGE_MODE = CONSTANT", "RANGE_MODULUS = 0", "RANGE_UNITS = km")
    if len(track.az_rad):
        yield "ANGLE_TYPE = AZEL"
    yield "DATA_QUALITY = VALIDATED"


def _data(track: Track) -> Iterator[str]:
    az_deg, el_deg = np.degrees(track.az_rad), np.degrees(track.el_rad)
    is_over = el_deg > 90  # The same direction, as a mount that stops at the zenith would read it.
    az_deg, el_deg = np.round(az_deg + 180 * is_over, 8) % 360, np.where(is_over, 180 - el_deg, el_deg)
    records = [
        (tai_s, key, f"{value:.{decimals}f}")
        for key, times_s, values, decimals in (
            ("ANGLE_1", track.angles_tai_s, az_deg, 8),
            ("ANGLE_2", track.angles_tai_s, el_deg, 8),
            ("RANGE", track.ranges_tai_s, track.range_m / 1e3, 7),
        )
        for tai_s, value in zip(times_s.tolist(), values.tolist(), strict=True)
    ]
    return (f"{key} = {_epoch(tai_s)} {value}" for tai_s, key, value in sorted(records))


def _epoch(tai_s: float) -> str:
    unix_s = unix_from_tai(float(tai_s))
    text = format_time(unix_s).removesuffix("Z")
    if abs(tai_from_unix(unix_s) - tai_s) < 0.5:
        return text
    return f"{text[:17]}60{text[19:]}"  # A leap second, which Unix time calls 59 again.

"""Angles and ranges from named stations, as plain values, whichever file they came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.units import Array

MOST_MEASUREMENTS = 1_000_000
FARTHEST_M = 2e9  # Nothing orbits the Earth beyond this.


class Track(NamedTuple):
    """One station's measurements of one satellite, in order of time. Either kind may be empty.

    All are as observed: refraction and the troposphere's delay are still in, and the file's own corrections have been
    made. Every time is that of reception at the station. A range is half the round trip from that station.
    """

    station: str
    satellite: str  # Empty if the file does not say.
    angles_tai_s: Array
    az_rad: Array
    el_rad: Array
    ranges_tai_s: Array
    range_m: Array


class Tracks(NamedTuple):
    tracks: list[Track]  # At least one. A station may have several.
    notes: list[str]  # For the user: what was left out, and why.


def make_track(
    station: str, satellite: str, angles: Sequence[tuple[float, float, float]], ranges: Sequence[tuple[float, float]]
) -> Track:
    """From rows of time, azimuth and elevation in degrees, and of time and metres. A repeated row counts once."""
    angles_tai_s, az_deg, el_deg = np.unique(np.reshape(angles, (-1, 3)), axis=0).T.copy()
    ranges_tai_s, range_m = np.unique(np.reshape(ranges, (-1, 2)), axis=0).T.copy()
    return Track(station, satellite, angles_tai_s, np.radians(az_deg), np.radians(el_deg), ranges_tai_s, range_m)


def checked_azimuth(az_deg: float) -> float:
    if abs(az_deg) > 360:
        raise InputError(f"the azimuth {az_deg:g} is not within ±360 degrees")
    return az_deg


def checked_elevation(el_deg: float) -> float:
    if not -90 <= el_deg <= 180:  # Some mounts go over the zenith.
        raise InputError(f"the elevation {el_deg:g} is not from -90 to 180 degrees")
    return el_deg

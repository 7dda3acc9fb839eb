"""Star observations for a pointing model: TPoint's alt-az data, or a CSV table."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import read_text
from blindtrack.formats.times import parse_time
from blindtrack.sky.earth_orientation import earth_orientation
from blindtrack.sky.refraction import apply_refraction
from blindtrack.sky.site import Site
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import DAY_S, Array

_MAX_STARS = 5000
_ANGLES = ("true_az_deg", "true_el_deg", "encoder_az_deg", "encoder_el_deg")
_CATALOGUE = ("time", "ra_deg", "dec_deg", *_ANGLES[2:])
_UNIX_EPOCH_JD = 2440587.5
_STAR_RANGE_M = 1e18


class Stars(NamedTuple):
    lines: list[int]
    true_rad: Array  # Rows of azimuth and elevation, with refraction.
    encoder_rad: Array


def read_stars(path: Path, site: Site | None = None) -> Stars:
    text = read_text(path, 2)
    if is_tpoint := re.search(r"(?im)^[ \t]*:[ \t]*ALTAZ", text):
        rows = _tpoint_rows(text, path)
    else:
        is_catalogue = re.search(r"(?i)\bdec\W?.deg", text) and not re.search(r"(?i)true.az", text)
        rows = table_rows(text, path, _CATALOGUE if is_catalogue else _ANGLES)
    stars: dict[int, list[float]] = {}
    for line, cells in rows:
        try:
            if len(stars) == _MAX_STARS:
                raise InputError(f"there are more than {_MAX_STARS} stars")
            stars[line] = _angles_deg(cells, _ANGLES) if len(cells) == 4 else _observed_deg(cells, site)
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    angles_rad = np.radians(list(stars.values())).reshape(-1, 4)
    if is_tpoint:  # Its azimuth runs from south through east.
        angles_rad[:, ::2] = math.pi - angles_rad[:, ::2]
    return Stars(list(stars), angles_rad[:, :2], angles_rad[:, 2:])


def _tpoint_rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The stars follow a caption, options, and a record that starts with the latitude."""
    has_options = has_latitude = False
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.partition("!")[0].upper().split()
        if cells == ["END"]:
            return
        if cells and cells[0].startswith(":"):
            has_options = True
        elif cells and has_options:
            if not has_latitude and cells[0].lstrip("+-").isdigit() and len(cells) != 4:
                has_latitude = True
            elif len(cells) != 4:
                raise InputError("a star needs four numbers: true, then raw, azimuth and elevation", path, number)
            else:
                yield number, cells


def _angles_deg(cells: list[str], columns: tuple[str, ...]) -> list[float]:
    values = parse_numbers(cells, columns)
    for column, value, largest in zip(columns, values, (720, 90, 720, 110), strict=True):
        if not abs(value) <= largest:
            raise InputError(f"{column} must be a number between -{largest} and {largest}")
    return values


def _observed_deg(cells: list[str], site: Site | None) -> list[float]:
    """Refraction is the same as guidance applies, so that the model does not take up a difference between the two."""
    if site is None:
        raise InputError("right ascension and declination need the site: give --config")
    ra_deg, dec_deg, *encoder_deg = _angles_deg(cells[1:], _CATALOGUE[1:])
    unix_s = parse_time(cells[0])
    tai_s = tai_from_unix(unix_s)
    earth = earth_orientation(np.array([tai_s]))
    star = math.radians(ra_deg), math.radians(dec_deg), 0, 0, 0, 0
    when = _UNIX_EPOCH_JD, unix_s / DAY_S, earth.ut1_minus_tai_s[0] + tai_s - unix_s
    where = site.longitude_rad, site.latitude_rad, 0, earth.pole_x_rad[0], earth.pole_y_rad[0]
    az_rad, zenith_rad, *_ = erfa.atco13(*star, *when, *where, 0, 0, 0, 0.55)
    el_rad = apply_refraction(site.air, math.pi / 2 - float(zenith_rad), _STAR_RANGE_M)
    if el_rad < 0:
        raise InputError("the star is below the horizon: check the time, the site, and that ra_deg is in degrees")
    return [math.degrees(az_rad), math.degrees(el_rad), *encoder_deg]

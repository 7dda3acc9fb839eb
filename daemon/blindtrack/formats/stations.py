"""Where other stations are and how well they measure: from SINEX files, and from a small table of the user's own."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import erfa

from blindtrack.errors import InputError
from blindtrack.formats.sinex import Eccentricity, Marker, is_sinex, parse_sinex
from blindtrack.formats.table import parse_numbers, table_rows
from blindtrack.formats.text import quoted, read_text
from blindtrack.sky.site import Site, site_at, site_itrf
from blindtrack.units import Array

log = logging.getLogger(__name__)

_LIMIT_MIB = 64
_MOST_ROWS = 10_000
_PLACE = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 360), "height_m": (-500, 9000)}
_SENSOR = {
    "range_sigma_m": (0.001, 100_000),
    "range_bias_m": (-1_000_000, 1_000_000),
    "range_bias_sigma_m": (0, 1_000_000),
    "angle_sigma_arcsec": (0.001, 36_000),
    "angle_bias_sigma_arcsec": (0, 36_000),
    "wavelength_nm": (300, 10_000_000_000),
}


class Sensor(NamedTuple):
    """How one station measures. A bias is solved for, unless its sigma is zero."""

    range_sigma_m: float
    range_bias_m: float
    range_bias_sigma_m: float
    angle_sigma_arcsec: float
    angle_bias_sigma_arcsec: float
    wavelength_nm: float


@dataclass
class Stations:
    """Names are in capitals. The table counts before SINEX, and a later file before an earlier one."""

    sites: dict[str, Site] = field(default_factory=dict)
    sensors: dict[str, dict[str, float]] = field(default_factory=dict)
    markers: list[Marker] = field(default_factory=list)
    eccentricities: list[Eccentricity] = field(default_factory=list)
    own_name: str | None = None  # Of the one station that none of the files has, once it is taken to be the user's.
    _warned: set[str] = field(default_factory=set)

    def site(self, names: Iterable[str], unix_s: float) -> Site | None:
        """Of the station that goes by any of these names, in a vacuum."""
        keys = [name.upper() for name in names]
        if listed := [self.sites[key] for key in keys if key in self.sites]:
            return listed[0]
        markers = sorted((each for each in self.markers if each.code in keys), key=lambda each: each.start_unix_s)
        if not markers:
            return None
        marker = next((each for each in reversed(markers) if each.start_unix_s <= unix_s), markers[0])
        position_m = marker.position_itrf_m + marker.velocity_itrf_m_s * (unix_s - marker.epoch_unix_s)
        for each in reversed(self.eccentricities):
            if each[:2] == marker[:2] and each.start_unix_s <= unix_s < each.stop_unix_s:
                axes_enu = site_itrf(_site_at(position_m))[1]
                return _site_at(
                    position_m + (each.offset_m[::-1] @ axes_enu if each.is_up_north_east else each.offset_m)
                )
        if marker.code not in self._warned:
            self._warned.add(marker.code)
            log.warning(
                "station %s has no eccentricity for the date, and its telescope may be metres from its marker; "
                "give the ILRS's ecc_une.snx with --stations",
                quoted(marker.code),
            )
        return _site_at(position_m)

    def sensor(self, names: Iterable[str], usual: Sensor) -> Sensor:
        given = next((self.sensors[name.upper()] for name in names if name.upper() in self.sensors), {})
        return usual._replace(**given)


def read_stations(paths: Iterable[Path]) -> Stations:
    stations = Stations()
    for path in paths:
        text = read_text(path, _LIMIT_MIB)
        if is_sinex(text):
            markers, eccentricities = parse_sinex(text, path)
            replaced = {marker.code for marker in markers}
            stations.markers = [each for each in stations.markers if each.code not in replaced] + markers
            stations.eccentricities += eccentricities
        else:
            _add_table(stations, text, path)
    return stations


def _add_table(stations: Stations, text: str, path: Path) -> None:
    rows: dict[str, dict[str, float]] = {}
    columns = ["name", *_PLACE, *_SENSOR]
    for line, (name, *cells) in table_rows(text, path, columns, list(_SENSOR), warn_if_absent=False):
        try:
            values = _values(cells)
            if not name:
                raise InputError("the station has no name")
            if rows.setdefault(name.upper(), values) != values:
                raise InputError(f"station {quoted(name)} is listed twice")
            if len(rows) > _MOST_ROWS:
                raise InputError(f"the table has more stations than the limit of {_MOST_ROWS:,}")
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not rows:
        raise InputError("the table lists no station", path)
    for name, values in rows.items():
        stations.sensors[name] = {column: value for column, value in values.items() if column in _SENSOR}
        if "height_m" in values:
            stations.sites[name] = site_at(values["latitude_deg"], values["longitude_deg"], values["height_m"])


def _values(cells: list[str]) -> dict[str, float]:
    limits = _PLACE | _SENSOR
    numbers = zip(limits, parse_numbers(cells, list(limits)), strict=True)
    values = {column: value for column, value in numbers if not math.isnan(value)}
    for column, value in values.items():
        low, high = limits[column]
        if not low <= value <= high:
            raise InputError(f"{column} is {value:g}, and must be from {low:,} to {high:,}")
    if 0 < len(values.keys() & _PLACE) < len(_PLACE):
        raise InputError(f"give all of {', '.join(_PLACE)}, or none for a station that a SINEX has")
    return values


def _site_at(position_itrf_m: Array) -> Site:
    longitude_rad, latitude_rad, height_m = erfa.gc2gd(erfa.WGS84, position_itrf_m)
    return site_at(math.degrees(latitude_rad), math.degrees(longitude_rad), float(height_m))

"""Other stations' tracking files, as measurements of the configuration's target."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.config.models import Config
from blindtrack.config.settings import site_of, weather_of
from blindtrack.config.target import load_target
from blindtrack.errors import InputError
from blindtrack.fit.angles import Angles
from blindtrack.fit.problem import Measurements, Parameter
from blindtrack.fit.ranges import Ranges, Tag
from blindtrack.fit.thinning import typical_rows
from blindtrack.formats.aer import is_aer, parse_aer
from blindtrack.formats.crd import CrdPass, is_crd, parse_crd
from blindtrack.formats.pass_log import LIMIT_MIB
from blindtrack.formats.stations import Sensor, Stations
from blindtrack.formats.tdm import is_tdm, parse_tdm
from blindtrack.formats.text import quoted, read_text
from blindtrack.formats.tracks import Track, Tracks
from blindtrack.orbit.elements import ElementTarget
from blindtrack.sky.radio_delay import SHORTEST_RADIO_NM, radio_troposphere_at
from blindtrack.sky.refraction import VACUUM, Weather, refraction_in, standard_pressure_hpa
from blindtrack.sky.site import Site
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.sky.troposphere import NO_DELAY, troposphere_at, vapour_pressure_hpa
from blindtrack.units import Array

log = logging.getLogger(__name__)

_MOST_LISTED = 5
# A laser is good to a centimetre, but the force model is not. Its telescope's angles say only where the beam went.
_LASER = Sensor(0.1, 0.0, 0.05, 20.0, 100.0, 532.0)
_RADIO = Sensor(20.0, 0.0, 30_000.0, 72.0, 360.0, 3e7)
# Off the centre of mass by an unknown arm, which turns through the pass.
_LASER_TO_ANY_BODY = _LASER._replace(range_sigma_m=0.5, range_bias_sigma_m=1.0)
# The ILRS's standard offsets of the geodetic spheres, by its own ids: LAGEOS, Etalon, Ajisai, Starlette, Stella, LARES.
_CENTRES_OF_MASS_M = {
    **{7603901: 0.251, 9207002: 0.251, 8900103: 0.576, 8903903: 0.576},
    **{8606101: 1.01, 7501001: 0.075, 9306102: 0.075, 1200601: 0.133},
}


class _Station(NamedTuple):
    name: str
    site: Site
    sensor: Sensor


def read_tracking(path: Path, config: Config, stations: Stations) -> list[Measurements] | None:
    """None if the file is not CRD, TDM or a table of AZ_EL and RANGE rows."""
    text = read_text(path, LIMIT_MIB)  # It may yet prove to be a pass log.
    if is_crd(text):
        measurements = list(_from_crd(parse_crd(text, path), path, config, stations))
    elif is_tdm(text) or is_aer(text):
        tracks = parse_tdm(text, path) if is_tdm(text) else parse_aer(text, path)
        measurements = list(_from_tracks(tracks, path, config, stations))
    else:
        return None
    if not measurements:
        raise InputError("the file has no two-way ranges or measured angles that can be used", path)
    return measurements


def _from_crd(passes: list[CrdPass], path: Path, config: Config, stations: Stations) -> Iterator[Measurements]:
    satellites: dict[int, list[str]] = {}
    for each in passes:
        satellites.setdefault(each.ilrs_id, []).extend([each.satellite_name, str(each.catalogue_number or "")])
    wanted = list(satellites)[_which_is_target(list(satellites.values()), path, config)]
    passes = [each for each in passes if each.ilrs_id == wanted]
    visits = [((each.station, each.station_name), each.start_tai_s) for each in passes]
    for each, site in zip(passes, _sites(visits, path, stations), strict=True):
        for note in each.notes + ["there is no weather, so the standard air is taken"] * (each.air is None):
            log.warning("%s, line %d: in this pass, %s", path, each.line, note)
        is_known = each.is_to_centre_of_mass or wanted in _CENTRES_OF_MASS_M
        sensor = stations.sensor((each.station, each.station_name), _LASER if is_known else _LASER_TO_ANY_BODY)
        yield from _from_pass(each, _Station(each.station, site or site_of(config), sensor))


def _from_pass(found: CrdPass, station: _Station) -> Iterator[Measurements]:
    air = found.air or _standard_air(station.site)
    centre_m = 0.0 if found.is_to_centre_of_mass else _CENTRES_OF_MASS_M.get(found.ilrs_id, 0.0)
    for wavelength_nm, tag, tai_s, range_m in found.echoes:
        site = _under(station.site, Weather(*air, wavelength_nm))
        site = site._replace(troposphere=NO_DELAY) if found.is_less_troposphere else site
        rows = typical_rows(tai_s, range_m) if found.is_full_rate else slice(None)
        yield _ranges(station._replace(site=site), tai_s[rows], range_m[rows], tag, centre_m)
    for is_refracted, tai_s, az_rad, el_rad in found.directions:
        site = _under(station.site, Weather(*air, station.sensor.wavelength_nm))
        site, rows = site if is_refracted else site._replace(air=VACUUM), typical_rows(tai_s, el_rad)
        yield _angles(station._replace(site=site), tai_s[rows], az_rad[rows], el_rad[rows])


def _from_tracks(found: Tracks, path: Path, config: Config, stations: Stations) -> Iterator[Measurements]:
    for note in found.notes:
        log.warning("%s: %s", path, note)
    satellites = list(dict.fromkeys(track.satellite for track in found.tracks))
    wanted = satellites[_which_is_target([[name] for name in satellites], path, config)]
    tracks = [track for track in found.tracks if track.satellite == wanted]
    visits = [((track.station,), float(np.append(track.angles_tai_s, track.ranges_tai_s)[0])) for track in tracks]
    for track, site in zip(tracks, _sites(visits, path, stations), strict=True):
        station = _station_of(track, site, config, stations)
        if len(track.ranges_tai_s):
            rows = typical_rows(track.ranges_tai_s, track.range_m)
            yield _ranges(station, track.ranges_tai_s[rows], track.range_m[rows], "reception", 0.0)
        if len(track.angles_tai_s):
            rows = typical_rows(track.angles_tai_s, track.el_rad)
            yield _angles(station, track.angles_tai_s[rows], track.az_rad[rows], track.el_rad[rows])


def _station_of(track: Track, site: Site | None, config: Config, stations: Stations) -> _Station:
    if site is None:
        noise_m, wavelength_nm = config.mount.range_noise_m, weather_of(config).wavelength_nm
        angles_arcsec = config.mount.angle_noise_arcsec, config.mount.pointing_error_arcsec
        own = Sensor(noise_m, 0.0, noise_m, *angles_arcsec, wavelength_nm)
        return _Station(track.station, site_of(config), stations.sensor([track.station], own))
    sensor = stations.sensor([track.station], _RADIO)
    return _Station(track.station, _under(site, Weather(*_standard_air(site), sensor.wavelength_nm)), sensor)


def _ranges(station: _Station, tai_s: Array, range_m: Array, tag: Tag, centre_of_mass_m: float) -> Ranges:
    name, site, sensor = station
    bias = Parameter(f"{name} range bias", "m", sensor.range_bias_m, sensor.range_bias_sigma_m)
    sigmas_m = np.full(len(tai_s), sensor.range_sigma_m)
    return Ranges(name, site, tai_s, range_m, sigmas_m, bias, tag, tides=True, centre_of_mass_m=centre_of_mass_m)


def _angles(station: _Station, tai_s: Array, az_rad: Array, el_rad: Array) -> Angles:
    name, site, sensor = station
    zeros = {term: Parameter(f"{name} {term}", "arcsec", 0.0, sensor.angle_bias_sigma_arcsec) for term in ("IA", "IE")}
    return Angles(name, site, tai_s, az_rad, el_rad, np.full(len(tai_s), sensor.angle_sigma_arcsec), zeros)


def _standard_air(site: Site) -> tuple[float, float, float]:
    return standard_pressure_hpa(site.height_m), 15 - 0.0065 * site.height_m, 0.5


def _under(site: Site, weather: Weather) -> Site:
    vapour_hpa = vapour_pressure_hpa(weather.temperature_c, weather.relative_humidity)
    air = site.latitude_rad, site.height_m, weather.pressure_hpa, weather.temperature_c, vapour_hpa
    is_radio = weather.wavelength_nm > SHORTEST_RADIO_NM
    delay = radio_troposphere_at(*air) if is_radio else troposphere_at(*air, weather.wavelength_nm)
    return site._replace(air=refraction_in(weather), troposphere=delay)


def _sites(visits: Sequence[tuple[Sequence[str], float]], path: Path, stations: Stations) -> list[Site | None]:
    """For each station's names and time. None is [site]: a file's only station, if it is the only one unknown."""
    sites = [stations.site(names, unix_from_tai(tai_s)) for names, tai_s in visits]
    unknown = sorted({names[0] for (names, _), site in zip(visits, sites, strict=True) if site is None})
    if len(unknown) == 1 and not any(sites) and stations.own_name in (None, unknown[0]):
        if stations.own_name is None:
            log.warning("%s: no --stations file has station %s, so it is taken to be [site]", path, quoted(unknown[0]))
        stations.own_name = unknown[0]
    elif unknown:
        raise InputError(
            f"there are no coordinates for station {_list(unknown)}; give --stations a SINEX file, "
            "or a CSV with the columns name, latitude_deg, longitude_deg and height_m",
            path,
        )
    return sites


def _which_is_target(satellites: list[list[str]], path: Path, config: Config) -> int:
    """Each satellite is a list of its names and numbers. A lone one is the target, unless their numbers differ."""
    target = load_target(config)
    number = str(target.element_sets[0].catalogue_number) if isinstance(target, ElementTarget) else ""
    keys = {_key(name) for name in (number, str(config.target.id or ""), target.name if target else "")} - {""}
    matches = [index for index, names in enumerate(satellites) if keys & set(map(_key, names))]
    if len(satellites) == 1 and not (number and any(name.isdigit() for name in satellites[0][1:])):
        return 0
    if not matches:
        held = _list([names[0] for names in satellites])
        raise InputError(f"the file tracks {held}, and the target is known as {_list(sorted(keys))}", path)
    if others := [names[0] for index, names in enumerate(satellites) if index != matches[0]]:
        log.warning("%s: the passes of other satellites are left out: %s", path, _list(others))
    return matches[0]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold().lstrip("0")


def _list(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + (", ..." if len(names) > _MOST_LISTED else "")

"""Catalogues, each with the start of a day near its epochs, and Skyfield's view of their passes."""

import gzip
import math
from functools import cache

import numpy as np
from sgp4.api import Satrec
from skyfield.api import EarthSatellite, load, wgs84

from blindtrack.orbit.elements import ElementSet
from blindtrack.units import DAY_S
from tests.support.orbits import EPOCH_TAI_S, made_up_elements

_UNIX_EPOCH_JD = 2_440_587.5
timescale = cache(load.timescale)


def real_catalogue(folder):
    lines = gzip.decompress((folder / "formats/catalogue_2018-01-20.3le.gz").read_bytes()).decode().splitlines()
    satrecs = (Satrec.twoline2rv(line, lines[i + 1]) for i, line in enumerate(lines) if line.startswith("1 "))
    return [ElementSet.from_satrec(satrec) for satrec in satrecs], 1_516_492_837.0


def made_up_catalogue(count):
    """Mostly low orbits, as the real one is."""
    random = np.random.default_rng(1)

    def one():
        low_km, high_km = sorted(random.uniform(400, 1500, 2))
        shapes = [(low_km, high_km), (low_km, 30 * high_km), (20_000, 20_000 + low_km), (35_786, 35_786 + low_km)]
        shape = shapes[random.choice(4, p=[0.79, 0.12, 0.02, 0.07])]
        return made_up_elements(*shape, random.uniform(0, 110), days_later=-random.uniform(0, 3))

    return [one() for _ in range(count)], EPOCH_TAI_S


def skyfield_times(tai_s):
    days, rest_s = np.divmod(tai_s, DAY_S)
    return timescale().tai_jd(_UNIX_EPOCH_JD + days, rest_s / DAY_S)


def skyfield_pair(elements, site):
    place = wgs84.latlon(math.degrees(site.latitude_rad), math.degrees(site.longitude_rad), site.height_m)
    return EarthSatellite.from_satrec(elements.satrec, timescale()), place


def skyfield_events(elements, site, el_min_deg, start_tai_s, stop_tai_s):
    """Times, and kinds: 0 for a rise, 1 for a culmination, 2 for a set."""
    satellite, place = skyfield_pair(elements, site)
    times, kinds = satellite.find_events(place, skyfield_times(start_tai_s), skyfield_times(stop_tai_s), el_min_deg)
    return (times.tai - _UNIX_EPOCH_JD) * DAY_S, kinds

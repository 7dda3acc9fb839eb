"""Made-up orbits of every kind."""

import math
from pathlib import Path

import numpy as np
import skyfield
from sgp4.api import WGS72, Satrec

from blindtrack.orbit.elements import ElementSet
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M

EPOCH_TAI_S = 1_545_782_437.0  # Midnight UTC on 26 December 2018.
JPL_KERNEL = Path(skyfield.__file__).parent / "tests/data/de430-2015-03-02.bsp"

# The heights of perigee and apogee in km, and the inclination in degrees.
SHAPES = {
    "low": (400, 410, 51.6),
    "polar": (800, 800, 98.6),
    "equatorial": (600, 600, 0.0),
    "molniya": (600, 39_750, 63.4),
    "geostationary": (35_786, 35_786, 0.0),
}


def _axis_and_eccentricity(perigee_km, apogee_km):
    axis_m = EARTH_RADIUS_M + 500 * (perigee_km + apogee_km)
    return axis_m, 500 * (apogee_km - perigee_km) / axis_m


def made_up_elements(perigee_km, apogee_km, inclination_deg, bstar=1e-5, days_later=0.0):
    axis_m, eccentricity = _axis_and_eccentricity(perigee_km, apogee_km)
    rate_rad_min = 60 * math.sqrt(EARTH_GM_M3_S2 / axis_m**3)
    shape = eccentricity, 4.7, math.radians(inclination_deg), 1.0, rate_rad_min, 2.0
    satrec = Satrec()
    satrec.sgp4init(WGS72, "i", 99999, 25_197.0 + days_later, bstar, 0.0, 0.0, *shape)
    return ElementSet.from_satrec(satrec, "TEST", "test.tle", 2)


def perigee_state(perigee_km, apogee_km, inclination_deg):
    radius_m, tilt_rad = EARTH_RADIUS_M + 1e3 * perigee_km, math.radians(inclination_deg)
    speed_m_s = math.sqrt(EARTH_GM_M3_S2 * (1 + _axis_and_eccentricity(perigee_km, apogee_km)[1]) / radius_m)
    return np.array([radius_m, 0, 0, 0, speed_m_s * math.cos(tilt_rad), speed_m_s * math.sin(tilt_rad)])

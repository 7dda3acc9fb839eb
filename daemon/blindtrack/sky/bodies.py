"""The Sun and the Moon seen from the Earth's centre, from erfa's series."""

import erfa
import numpy as np

from blindtrack.sky.timescales import TT_MINUS_TAI_S, julian_date
from blindtrack.units import Array


def sun_gcrf_m(tai_s: Array) -> Array:
    """Geometric, good to 10 km. It costs 50 µs a time: interpolate where many are needed."""
    earth_from_sun, _ = erfa.epv00(*julian_date(tai_s, TT_MINUS_TAI_S))
    return np.asarray(-earth_from_sun["p"] * erfa.DAU)


def moon_gcrf_m(tai_s: Array) -> Array:
    """Geometric, good to 30 km."""
    return np.asarray(erfa.moon98(*julian_date(tai_s, TT_MINUS_TAI_S))["p"] * erfa.DAU)

"""A catalogue's short cut to an outline: few SGP4 calls, on grids and rotations that its objects share."""

import math
from functools import lru_cache

import numpy as np
from sgp4.api import Satrec

from blindtrack.jit import kernel
from blindtrack.orbit.elements import ElementSet
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.orbit.outline import INTERPOLATE, segment_times
from blindtrack.sky.frames import inertial_to_itrf, teme_to_itrf
from blindtrack.units import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M, Array

_LONGEST_SEGMENT_S = 10_800.0
_GRIDS_PER_OCTAVE = 4
_SAFE_RADIUS_KM = EARTH_RADIUS_M / 1e3 + 120
_SAFE_APOGEE_GROWTH = 1.1
_AGE_SHARES = np.arange(1, 12) / 12  # SGP4 brings a decayed orbit back to life, so the way to the window counts too.


def quick_outline(elements: ElementSet, start_tai_s: float, stop_tai_s: float) -> Ephemeris | None:
    """None unless the orbit is plainly sound from its epoch on. `Sgp4Orbit`, which is slower, judges the rest."""
    satrec = elements.satrec
    if not satrec.altp > 0:
        return None
    segment_s, tai_s, teme_to_inertial = _grid(start_tai_s, stop_tai_s, _segment_s(satrec))
    whole_days, days = _dates(tai_s, elements.epoch_tai_s, satrec.jdsatepoch, satrec.jdsatepochF)
    codes, positions_km, _ = satrec.sgp4_array(whole_days, days)
    highest_km = _SAFE_APOGEE_GROWTH * (1 + satrec.alta) * satrec.radiusearthkm
    if np.count_nonzero(codes) or not _within(positions_km, highest_km):
        return None
    return Ephemeris(start_tai_s, segment_s, _fit_m(teme_to_inertial, positions_km[len(_AGE_SHARES) :]))


def _segment_s(satrec: Satrec) -> float:
    """Three radians of a circular orbit, which are good to about 10 m; less for the sharp turn of an eccentric one."""
    perigee_m = (1 + satrec.altp) * satrec.radiusearthkm * 1e3
    radian_s = math.sqrt(perigee_m**3 / (EARTH_GM_M3_S2 * (1 + satrec.ecco)))
    wanted_s = min(3 * radian_s / (1 + 1.5 * math.sqrt(satrec.ecco)), _LONGEST_SEGMENT_S)
    return math.pow(2, math.floor(_GRIDS_PER_OCTAVE * math.log2(wanted_s)) / _GRIDS_PER_OCTAVE)


@lru_cache(maxsize=20)
def _grid(start_tai_s: float, stop_tai_s: float, longest_s: float) -> tuple[float, Array, Array]:
    """A segment's last node is the next one's first, so it is listed once."""
    segment_s, rows_tai_s = segment_times(start_tai_s, stop_tai_s, longest_s)
    tai_s = np.append(rows_tai_s[:, :-1], rows_tai_s[-1, -1])
    return segment_s, tai_s, np.ascontiguousarray(inertial_to_itrf(tai_s).transpose(0, 2, 1) @ teme_to_itrf(tai_s))


@kernel
def _dates(tai_s: Array, epoch_tai_s: float, epoch_jd: float, epoch_day: float) -> tuple[Array, Array]:
    """Two-part Julian dates: those on the way from the epoch, then the grid's."""
    probes = len(_AGE_SHARES)
    whole_days, days = np.empty(probes + len(tai_s)), np.empty(probes + len(tai_s))
    for i in range(len(days)):
        age_s = _AGE_SHARES[i] * (tai_s[0] - epoch_tai_s) if i < probes else tai_s[i - probes] - epoch_tai_s
        whole_days[i], days[i] = epoch_jd, epoch_day + age_s / DAY_S
    return whole_days, days


@kernel
def _within(positions_km: Array, highest_km: float) -> bool:
    for i in range(len(positions_km)):
        square_km2 = positions_km[i, 0] ** 2 + positions_km[i, 1] ** 2 + positions_km[i, 2] ** 2
        if not _SAFE_RADIUS_KM**2 < square_km2 < highest_km**2:
            return False
    return True


@kernel
def _fit_m(turns: Array, positions_km: Array) -> Array:
    nodes = len(INTERPOLATE)
    coefficients_m = np.zeros((len(turns) // (nodes - 1), nodes, 3))
    for segment in range(len(coefficients_m)):
        for node in range(nodes):
            i = segment * (nodes - 1) + node
            x_km, y_km, z_km = positions_km[i, 0], positions_km[i, 1], positions_km[i, 2]
            for axis in range(3):
                value_m = 1e3 * (turns[i, axis, 0] * x_km + turns[i, axis, 1] * y_km + turns[i, axis, 2] * z_km)
                for degree in range(nodes):
                    coefficients_m[segment, degree, axis] += INTERPOLATE[degree, node] * value_m
    return coefficients_m

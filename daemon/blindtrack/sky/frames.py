"""Rotations between frames, for arrays of times.

- ITRF turns with the Earth. GCRF is inertial. TEME is what SGP4 gives.
- The *inertial* frame of guidance is ITRF with a steady spin taken out. Precession and polar motion tilt it by far too
  little to matter to a fit over one pass, and returning to ITRF is exact and needs no table.
"""

import erfa
import numpy as np

from blindtrack.sky.earth_orientation import earth_orientation
from blindtrack.sky.timescales import TT_MINUS_TAI_S, julian_date
from blindtrack.units import EARTH_SPIN_RAD_S, Array

_POLE_STEP_S = 3600.0  # Interpolating the nutation series over an hour is good to 0.00001″.


def rotate(matrices: Array, vectors: Array) -> Array:
    """Each of N vectors by its own matrix."""
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def rotate_back(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nji,nj->ni", matrices, vectors))


def gcrf_to_itrf(tai_s: Array) -> Array:
    """N rotation matrices, by the IAU 2006/2000A models."""
    earth = earth_orientation(tai_s)
    rotation_angle_rad = erfa.era00(*julian_date(tai_s, earth.ut1_minus_tai_s))
    polar_motion = erfa.pom00(earth.pole_x_rad, earth.pole_y_rad, erfa.sp00(*julian_date(tai_s, TT_MINUS_TAI_S)))
    return np.asarray(erfa.c2tcio(gcrf_to_cirs(tai_s), rotation_angle_rad, polar_motion))


def gcrf_to_cirs(tai_s: Array) -> Array:
    """Precession and nutation alone: the slow part of `gcrf_to_itrf`."""
    hours = np.unique(np.floor(tai_s / _POLE_STEP_S))
    nodes_tai_s = np.union1d(hours, hours + 1) * _POLE_STEP_S
    pole = erfa.xys06a(*julian_date(nodes_tai_s, TT_MINUS_TAI_S))
    return np.asarray(erfa.c2ixys(*(np.interp(tai_s, nodes_tai_s, series) for series in pole)))


def teme_to_itrf(tai_s: Array) -> Array:
    earth = earth_orientation(tai_s)
    sidereal_angle_rad = erfa.gmst82(*julian_date(tai_s, earth.ut1_minus_tai_s))
    return np.asarray(erfa.pom00(earth.pole_x_rad, earth.pole_y_rad, 0.0) @ erfa.rz(sidereal_angle_rad, np.eye(3)))


def eme2000_to_itrf(tai_s: Array) -> Array:
    """From the mean equator and equinox of J2000, which the frame bias sets 0.02″ from GCRF."""
    return np.asarray(gcrf_to_itrf(tai_s) @ erfa.bp06(erfa.DJ00, 0.0)[0].T)


def mod_to_itrf(tai_s: Array) -> Array:
    """From the mean equator and equinox of date."""
    return np.asarray(gcrf_to_itrf(tai_s) @ erfa.tr(erfa.pmat06(*julian_date(tai_s, TT_MINUS_TAI_S))))


def tod_to_itrf(tai_s: Array) -> Array:
    """From the true equator and equinox of date."""
    return np.asarray(gcrf_to_itrf(tai_s) @ erfa.tr(erfa.pnm06a(*julian_date(tai_s, TT_MINUS_TAI_S))))


def inertial_to_itrf(tai_s: Array) -> Array:
    return np.asarray(erfa.rz(EARTH_SPIN_RAD_S * tai_s, np.eye(3)))

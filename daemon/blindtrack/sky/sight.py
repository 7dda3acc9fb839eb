"""From a satellite's place in space to what the site sees of it."""

import math
from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from blindtrack.sky.refraction import apply_refraction
from blindtrack.sky.site import Site, az_el_rad, site_inertial, to_enu
from blindtrack.sky.troposphere import delay_m
from blindtrack.units import EARTH_SPIN_RAD_S, LIGHT_M_S, Array
from blindtrack.vector import Vector, add_scaled, norm, subtract


class Sight(NamedTuple):
    """Where the light arrives from, and half the round trip of a pulse that arrives with it."""

    az_rad: float
    el_rad: float
    range_m: float


@kernel
def sight(site: Site, tai_s: float, position_inertial_m: Vector, velocity_inertial_m_s: Vector) -> Sight:
    """With light time, diurnal aberration, refraction and the air's delay.

    Taking the site back by the light time too gives the aberration, and the mean of the up and down legs.
    """
    site_m, site_m_s, axes = site_inertial(site, tai_s)
    offset_m, offset_m_s = subtract(position_inertial_m, site_m), subtract(velocity_inertial_m_s, site_m_s)
    seen_m = offset_m
    for _ in range(2):
        seen_m = add_scaled(offset_m, offset_m_s, -norm(seen_m) / LIGHT_M_S)
    az_rad, el_rad = az_el_rad(to_enu(axes, seen_m))
    range_m = norm(seen_m)
    return Sight(az_rad, apply_refraction(site.air, el_rad, range_m), range_m + delay_m(site.troposphere, el_rad))


def sights(site: Site, tai_s: Array, positions_itrf_m: Array, velocities_itrf_m_s: Array) -> Array:
    """`sight` for N Earth-fixed states: N rows of azimuth and elevation in radians and range in metres."""
    spin = inertial_to_itrf(tai_s)
    carried_m_s = np.cross([0.0, 0.0, EARTH_SPIN_RAD_S], positions_itrf_m)
    states = np.hstack([rotate_back(spin, positions_itrf_m), rotate_back(spin, velocities_itrf_m_s + carried_m_s)])
    rows = np.empty((len(tai_s), 3))
    _fill_sights(site, np.ascontiguousarray(tai_s), states, rows)
    return rows


@kernel
def _fill_sights(site: Site, tai_s: Array, states: Array, rows: Array) -> None:
    for i in range(len(tai_s)):
        x, y, z, vx, vy, vz = states[i]
        rows[i, 0], rows[i, 1], rows[i, 2] = sight(site, tai_s[i], (x, y, z), (vx, vy, vz))


@kernel
def separation_rad(az1_rad: float, el1_rad: float, az2_rad: float, el2_rad: float) -> float:
    across = math.cos(el1_rad) * math.cos(el2_rad) * math.sin((az2_rad - az1_rad) / 2) ** 2
    return 2 * math.asin(min(1.0, math.sqrt(max(0.0, math.sin((el2_rad - el1_rad) / 2) ** 2 + across))))

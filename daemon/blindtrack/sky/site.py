"""The station's place on the Earth, and its east-north-up (ENU) axes."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from blindtrack.jit import kernel
from blindtrack.sky.refraction import VACUUM, Refraction
from blindtrack.sky.troposphere import NO_DELAY, Troposphere
from blindtrack.units import EARTH_SPIN_RAD_S, Array
from blindtrack.vector import Vector, add_scaled, cross, dot, scale

Axes = tuple[Vector, Vector, Vector]


class Site(NamedTuple):
    """Plain floats throughout, so that a kernel can take it. Make one with `site_at`."""

    latitude_rad: float
    longitude_rad: float
    height_m: float
    from_axis_m: float
    above_equator_m: float
    sin_latitude: float
    cos_latitude: float
    air: Refraction
    troposphere: Troposphere = NO_DELAY


def site_at(latitude_deg: float, longitude_deg: float, height_m: float, air: Refraction = VACUUM) -> Site:
    """From WGS 84 coordinates, with longitude to the east."""
    latitude_rad, longitude_rad = math.radians(latitude_deg), math.radians(longitude_deg)
    x_m, y_m, z_m = erfa.gd2gc(erfa.WGS84, longitude_rad, latitude_rad, height_m)
    derived = math.hypot(x_m, y_m), float(z_m), math.sin(latitude_rad), math.cos(latitude_rad)
    return Site(latitude_rad, longitude_rad, float(height_m), *derived, air)


def site_itrf(site: Site) -> tuple[Array, Array]:
    """The position in metres, and the matrix whose rows are east, north and up."""
    position_m, _, axes = site_inertial(site, 0.0)  # The two frames coincide at time zero.
    return np.array(position_m), np.array(axes)


@kernel
def site_inertial(site: Site, tai_s: float) -> tuple[Vector, Vector, Axes]:
    """Position in metres, velocity in metres a second, and the east, north and up axes."""
    meridian_rad = site.longitude_rad + EARTH_SPIN_RAD_S * tai_s
    cosine, sine = math.cos(meridian_rad), math.sin(meridian_rad)
    east, up = (-sine, cosine, 0.0), (site.cos_latitude * cosine, site.cos_latitude * sine, site.sin_latitude)
    position_m = site.from_axis_m * cosine, site.from_axis_m * sine, site.above_equator_m
    return position_m, scale(east, EARTH_SPIN_RAD_S * site.from_axis_m), (east, cross(up, east), up)


@kernel
def to_enu(axes: Axes, vector: Vector) -> Vector:
    return dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)


@kernel
def from_enu(axes: Axes, enu: Vector) -> Vector:
    return add_scaled(add_scaled(scale(axes[0], enu[0]), axes[1], enu[1]), axes[2], enu[2])


@kernel
def direction_enu(az_rad: float, el_rad: float) -> Vector:
    level = math.cos(el_rad)
    return level * math.sin(az_rad), level * math.cos(az_rad), math.sin(el_rad)


@kernel
def az_el_rad(enu: Vector) -> tuple[float, float]:
    """Azimuth is in [0, 2π), from north through east."""
    az_rad = math.pi - math.atan2(enu[0], -enu[1])
    return 0.0 if az_rad == math.tau else az_rad, math.atan2(enu[2], math.sqrt(enu[0] ** 2 + enu[1] ** 2))


@kernel
def shortest_turn_rad(angle_rad: float) -> float:
    """The same angle in [−π, π)."""
    return angle_rad - math.tau * float(np.floor(angle_rad / math.tau + 0.5))


@kernel
def sky_axes_enu(az_rad: float, el_rad: float) -> Axes:
    """At a point of the sky: across (towards greater azimuth), up (towards greater elevation), and outwards."""
    across, outwards = (math.cos(az_rad), -math.sin(az_rad), 0.0), direction_enu(az_rad, el_rad)
    return across, cross(across, outwards), outwards


@kernel
def nudged(az_rad: float, el_rad: float, offset_rad: tuple[float, float]) -> tuple[float, float]:
    """A direction moved (across, up) in the plane of a camera. It holds at the zenith too."""
    return az_el_rad(from_enu(sky_axes_enu(az_rad, el_rad), (offset_rad[0], offset_rad[1], 1.0)))


@kernel
def offset_to_rad(az_rad: float, el_rad: float, to_az_rad: float, to_el_rad: float) -> tuple[float, float]:
    """The reverse of `nudged`. Directions that no camera could see together come out very far apart."""
    across, up, outwards = to_enu(sky_axes_enu(az_rad, el_rad), direction_enu(to_az_rad, to_el_rad))
    return (across / outwards, up / outwards) if outwards > 0.1 else (10.0, 10.0)

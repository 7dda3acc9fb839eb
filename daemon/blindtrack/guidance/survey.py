"""Looks along a pass's ephemeris, to plan its route."""

import math

import numpy as np

from blindtrack.guidance.settings import Settings
from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import Site
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.steer.route import Route
from blindtrack.track.offsets import predicted_sight
from blindtrack.units import Array

_FINEST_STEP_S = 0.25
_MOST_STEPS = 8000
_SUN_BERTH_RAD = math.radians(0.8)  # Where the mount waits for a target that is behind the Sun.


def plan_route(
    settings: Settings, ephemeris: Ephemeris, shift_s: float, start_tai_s: float, stop_tai_s: float
) -> Route:
    """For a target that runs `shift_s` ahead."""
    span_s = max(stop_tai_s - start_tai_s, 1.0)
    tai_s = start_tai_s + np.linspace(0, span_s, min(math.ceil(span_s / _FINEST_STEP_S), _MOST_STEPS) + 1)
    directions_rad = np.empty((4, len(tai_s)))
    _look(settings.site, ephemeris, shift_s, tai_s, unix_from_tai(tai_s), directions_rad)
    az_rad, el_rad, sun_az_rad, sun_el_rad = directions_rad
    cosine = np.sin(el_rad) * np.sin(sun_el_rad) + np.cos(el_rad) * np.cos(sun_el_rad) * np.cos(az_rad - sun_az_rad)
    keepout_rad = settings.limits.sun_keepout_rad
    seen = (cosine < math.cos(keepout_rad + _SUN_BERTH_RAD)) | (keepout_rad == 0)
    if settings.pointing:
        az_rad, el_rad = np.transpose(list(map(settings.pointing.apply, az_rad.tolist(), el_rad.tolist())))
    if settings.horizon:
        seen &= el_rad >= settings.horizon.el_rad(az_rad)
    return Route(settings.limits, tai_s + shift_s, az_rad, el_rad, seen)


@kernel
def _look(site: Site, ephemeris: Ephemeris, shift_s: float, tai_s: Array, unix_s: Array, directions_rad: Array) -> None:
    for i in range(len(tai_s)):
        directions_rad[0, i], directions_rad[1, i], _ = predicted_sight(site, ephemeris, tai_s[i], shift_s)
        directions_rad[2, i], directions_rad[3, i] = sun_az_el_rad(site, unix_s[i])

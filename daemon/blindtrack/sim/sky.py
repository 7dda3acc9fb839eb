"""What is really in the sky: the target's track over one pass, and the clouds."""

import math
from typing import NamedTuple

import numpy as np

from blindtrack.orbit.model import Orbit, sky_track
from blindtrack.sky.site import Site
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import ARCSEC_RAD
from blindtrack.vector import Vector


class Clouds(NamedTuple):
    """The first arrives at `first_unix_s`, and another after each `clear_s` of clear sky."""

    first_unix_s: float
    cloud_s: float
    clear_s: float = math.inf

    def cover(self, unix_s: float) -> bool:
        since_s = unix_s - self.first_unix_s
        return since_s >= 0 and since_s % (self.cloud_s + self.clear_s) < self.cloud_s


CLEAR = Clouds(math.inf, 0.0)


class Star(NamedTuple):
    """One that the target crosses. The tracker prefers it for `holds_s`, and reports lock while it is in the field."""

    crossed_unix_s: float
    holds_s: float = 2.0


class Miss(NamedTuple):
    """From a boresight to the target, on the sky: the whole angle, and its parts along the camera's axes."""

    arcsec: float
    az_arcsec: float
    el_arcsec: float
    range_m: float


class TrueTrack:
    """The target as the site sees it, light time and refraction included.

    It is tabled each second as a vector, which unlike azimuth is smooth through the zenith. A cubic between the rows
    is then good to a millimetre.
    """

    def __init__(self, orbit: Orbit, site: Site, start_unix_s: float, stop_unix_s: float) -> None:
        self.start_unix_s, self.stop_unix_s = start_unix_s, stop_unix_s
        self._first_tai_s = tai_from_unix(start_unix_s) - 1
        seconds = np.arange(math.ceil(stop_unix_s - start_unix_s) + 5, dtype=float)
        az_rad, el_rad, range_m = sky_track(orbit, site, self._first_tai_s + seconds).T
        level_m = range_m * np.cos(el_rad)
        enu_m = np.column_stack([level_m * np.sin(az_rad), level_m * np.cos(az_rad), range_m * np.sin(el_rad)])
        self._rows_enu_m: list[list[float]] = enu_m.tolist()

    def az_el_deg(self, unix_s: float) -> tuple[float, float]:
        east_m, north_m, up_m = self._enu_m(unix_s)
        az_rad, el_rad = math.atan2(east_m, north_m), math.atan2(up_m, math.hypot(east_m, north_m))
        return math.degrees(az_rad) % 360, math.degrees(el_rad)

    def miss(self, unix_s: float, az_deg: float, el_deg: float) -> Miss | None:
        """None outside the pass, and while the target is below the horizon."""
        if not self.start_unix_s <= unix_s <= self.stop_unix_s:
            return None
        east_m, north_m, up_m = self._enu_m(unix_s)
        if up_m < 0:
            return None
        az_rad, el_rad = math.radians(az_deg), math.radians(el_deg)
        sin_az, cos_az, sin_el, cos_el = math.sin(az_rad), math.cos(az_rad), math.sin(el_rad), math.cos(el_rad)
        right_m, level_m = east_m * cos_az - north_m * sin_az, east_m * sin_az + north_m * cos_az
        above_m, ahead_m = up_m * cos_el - level_m * sin_el, up_m * sin_el + level_m * cos_el
        return Miss(
            math.atan2(math.hypot(right_m, above_m), ahead_m) / ARCSEC_RAD,
            math.atan2(right_m, ahead_m) / ARCSEC_RAD,
            math.atan2(above_m, ahead_m) / ARCSEC_RAD,
            math.hypot(east_m, north_m, up_m),
        )

    def _enu_m(self, unix_s: float) -> Vector:
        elapsed_s = tai_from_unix(unix_s) - self._first_tai_s
        row = min(max(int(elapsed_s), 1), len(self._rows_enu_m) - 3)
        x = elapsed_s - row
        outer, inner = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
        wa, wb, wc, wd = outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)
        a, b, c, d = self._rows_enu_m[row - 1 : row + 3]
        return (
            wa * a[0] + wb * b[0] + wc * c[0] + wd * d[0],
            wa * a[1] + wb * b[1] + wc * c[1] + wd * d[1],
            wa * a[2] + wb * b[2] + wc * c[2] + wd * d[2],
        )

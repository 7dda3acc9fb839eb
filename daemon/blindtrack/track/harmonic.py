"""Harmonic blind tracking, after Li and Yu (Optics and Precision Engineering 24(10), 2016).

Each sample becomes a geocentric inertial position, and each axis is fitted to A cos nt + B sin nt + C.
"""

import math

from blindtrack.jit import kernel, pinned
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.refraction import apply_refraction, reverse_refraction
from blindtrack.sky.site import Site, az_el_rad, direction_enu, from_enu, site_inertial, to_enu
from blindtrack.sky.troposphere import delay_m
from blindtrack.track.harmonic_fit import RecentFit
from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement, aim_between
from blindtrack.track.offsets import HeldOffsets, predicted_sight
from blindtrack.vector import Vector, add_scaled, cross, dot, norm, subtract

_SPAN_S = 60.0  # One harmonic stops describing an orbit over much longer arcs.
_SHORTEST_ARC_S = 2.0  # Before this, the curvature would be fitted to noise.
_RATE_ARC_S = 5.0  # So early in a fit the terms barely depend on n, which can therefore still be refined.
_LASER_PATIENCE_S = 2.0


@pinned
@kernel
def _position_inertial_m(site: Site, tai_s: float, az_rad: float, el_rad: float, range_m: float) -> Vector:
    site_m, _, axes = site_inertial(site, tai_s)
    el_rad = reverse_refraction(site.air, el_rad, range_m)
    return add_scaled(
        site_m, from_enu(axes, direction_enu(az_rad, el_rad)), range_m - delay_m(site.troposphere, el_rad)
    )


@pinned
@kernel
def _az_el_range(site: Site, tai_s: float, position_inertial_m: Vector) -> tuple[float, float, float]:
    site_m, _, axes = site_inertial(site, tai_s)
    offset_m = subtract(position_inertial_m, site_m)
    az_rad, el_rad = az_el_rad(to_enu(axes, offset_m))
    range_m = norm(offset_m)
    return az_rad, apply_refraction(site.air, el_rad, range_m), range_m + delay_m(site.troposphere, el_rad)


class HarmonicPredictor:
    false_lock = False
    shift_s = 0.0

    def __init__(self, site: Site, ephemeris: Ephemeris | None, mean_motion_rad_s: float | None) -> None:
        """Without a mean motion, n is the measured angular rate about the Earth's centre."""
        self._site = site
        self._offsets = HeldOffsets(site, ephemeris)
        self._measures_rate = mean_motion_rad_s is None
        self._n_rad_s = mean_motion_rad_s or 0.0
        self._fit = RecentFit(_SPAN_S)
        self._echo: tuple[float, float] | None = None  # Its time, and how far it was from the ephemeris.

    def update(self, measurement: Measurement) -> None:
        tai_s, az_rad, el_rad, _ = measurement
        self._offsets.update(measurement)
        if math.isnan(az_rad) or math.isnan(range_m := self._range_m(measurement)):
            return
        position_m = _position_inertial_m(self._site, tai_s, az_rad, el_rad, range_m)
        fit = self._fit.current(tai_s)
        if self._measures_rate and fit and tai_s > fit.first_s and (fit.last_s - fit.first_s < _RATE_ARC_S):
            swept_rad = math.atan2(norm(cross(fit.first_value, position_m)), dot(fit.first_value, position_m))
            self._n_rad_s = swept_rad / (tai_s - fit.first_s)
        self._fit.add(self._n_rad_s, tai_s, position_m)

    def aim(self, tai_s: float) -> Aim | None:
        fit = self._fit.current(tai_s)
        grown = fit is not None and fit.last_s - fit.first_s >= _SHORTEST_ARC_S and fit.times >= 3
        if fit is None or (not grown and self._offsets.ephemeris is not None):
            return self._offsets.aim(tai_s)
        times_s, terms = (tai_s, tai_s + RATE_STEP_S), 3 if grown else 2
        return aim_between(*(_az_el_range(self._site, t, fit.at(self._n_rad_s, t, terms)) for t in times_s))

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        self._offsets.rebase(ephemeris, tai_s)

    def _range_m(self, measurement: Measurement) -> float:
        """The laser's range, or else the ephemeris's. NaN between the echoes of a laser that is working."""
        ephemeris = self._offsets.ephemeris
        if ephemeris is None:
            return measurement.range_m
        predicted_m = predicted_sight(self._site, ephemeris, measurement.tai_s, 0.0)[2]
        if math.isfinite(measurement.range_m):
            if self._echo is None:
                self._fit = RecentFit(_SPAN_S)  # The step from predicted to measured ranges would bend the fit.
            self._echo = measurement.tai_s, measurement.range_m - predicted_m
            return measurement.range_m
        if self._echo is None:
            return predicted_m
        echo_tai_s, offset_m = self._echo
        return predicted_m + offset_m if measurement.tai_s - echo_tai_s > _LASER_PATIENCE_S else math.nan

"""What a laser needs to fire at the target."""

import math
from typing import NamedTuple

from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.site import Site
from blindtrack.units import ARCSEC_RAD, EARTH_SPIN_RAD_S, LIGHT_M_S

GATE_SIGMAS = 3.0


class Shot(NamedTuple):
    """For a pulse that leaves at one time. The point-ahead is from the receiving direction, on the sky."""

    ahead_az_arcsec: float
    ahead_el_arcsec: float
    flight_s: float
    gate_s: float | None  # The whole width, centred on `flight_s`. None for a predictor that has no covariance.


def shot_at(site: Site, tracking: Tracking, tai_s: float) -> Shot | None:
    now = tracking.aim(tai_s)
    if now is None or math.isnan(now.range_m):
        return None
    echo = tracking.aim(tai_s + 2 * now.range_m / LIGHT_M_S) or now
    flight_s = 2 * echo.range_m / LIGHT_M_S
    # The pulse must leave towards where its echo will come from among the stars, and the horizon turns meanwhile.
    north_rad_s, up_rad_s = EARTH_SPIN_RAD_S * site.cos_latitude, EARTH_SPIN_RAD_S * site.sin_latitude
    sin_el, cos_el = math.sin(now.el_rad), math.cos(now.el_rad)
    across_rad_s = (now.az_rate_rad_s - up_rad_s) * cos_el + north_rad_s * sin_el * math.cos(now.az_rad)
    rising_rad_s = now.el_rate_rad_s - north_rad_s * math.sin(now.az_rad)
    gate_s = 2 * GATE_SIGMAS * 2 * echo.range_sigma_m / LIGHT_M_S
    return Shot(
        across_rad_s * flight_s / ARCSEC_RAD,
        rising_rad_s * flight_s / ARCSEC_RAD,
        flight_s,
        gate_s if math.isfinite(gate_s) else None,
    )

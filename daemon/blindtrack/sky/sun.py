"""The Sun in the site's sky, from a short series: the interlock depends on no table, file or worker."""

import math

from blindtrack.jit import kernel
from blindtrack.sky.refraction import apply_refraction
from blindtrack.sky.site import Site, az_el_rad, site_inertial, to_enu
from blindtrack.units import DAY_S

_J2000_UNIX_S = 946_728_000.0


@kernel
def sun_az_el_rad(site: Site, unix_s: float) -> tuple[float, float]:
    """Refracted, and good to 0.02° from 1950 to 2100. The coefficients are the Astronomical Almanac's."""
    day = (unix_s - _J2000_UNIX_S) / DAY_S
    anomaly = math.radians(357.529 + 0.98560028 * day)
    longitude = math.radians(280.459 + 0.98564736 * day + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly))
    obliquity = math.radians(23.439 - 3.6e-7 * day)
    sidereal = math.radians(280.46062 + 360.985647366 * day)
    x, y = math.cos(longitude), math.sin(longitude) * math.cos(obliquity)
    sun_itrf = (
        x * math.cos(sidereal) + y * math.sin(sidereal),
        y * math.cos(sidereal) - x * math.sin(sidereal),
        math.sin(longitude) * math.sin(obliquity),
    )
    az_rad, el_rad = az_el_rad(to_enu(site_inertial(site, 0.0)[2], sun_itrf))
    return az_rad, apply_refraction(site.air, el_rad, math.inf)

"""How much longer the neutral air makes a radio range: Saastamoinen's delay, as in the IERS Conventions (2010), 9.2."""

import math

from blindtrack.sky.troposphere import Troposphere, troposphere_at

SHORTEST_RADIO_NM = 100_000.0  # Where erfa's refraction changes over, too.


def radio_troposphere_at(
    latitude_rad: float, height_m: float, pressure_hpa: float, temperature_c: float, vapour_hpa: float
) -> Troposphere:
    """The slant is mapped as for light, whose delay is nearly all in the same dry air."""
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * latitude_rad) - 0.00000028 * height_m)
    wet_m = 0.002277 * (1255 / (temperature_c + 273.15) + 0.05) * vapour_hpa
    light = troposphere_at(latitude_rad, height_m, pressure_hpa, temperature_c, vapour_hpa, 532.0)
    return light._replace(zenith_m=dry_m + wet_m)

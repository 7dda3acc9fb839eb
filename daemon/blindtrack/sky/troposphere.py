"""How much longer the air makes a laser range: the Mendes-Pavlis model, as in the IERS Conventions (2010), 9.1."""

import math
from typing import NamedTuple

from blindtrack.jit import kernel

# For each of the mapping function's three terms: a constant, and its change with °C, cos(latitude) and metres.
_MAPPING = (
    (12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11),
    (30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10),
    (6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9),
)
_CARBON_DIOXIDE = 0.99995995  # For 375 ppm.


class Troposphere(NamedTuple):
    zenith_m: float
    a1: float
    a2: float
    a3: float


NO_DELAY = Troposphere(0.0, 0.001, 0.003, 0.07)


def vapour_pressure_hpa(temperature_c: float, relative_humidity: float) -> float:
    """By Buck's formula for saturation over water."""
    return relative_humidity * 6.1121 * math.exp(17.502 * temperature_c / (240.97 + temperature_c))


def troposphere_at(
    latitude_rad: float,
    height_m: float,
    pressure_hpa: float,
    temperature_c: float,
    vapour_hpa: float,
    wavelength_nm: float,
) -> Troposphere:
    wave = (1000 / wavelength_nm) ** 2
    dry = 19990.975 * (238.0185 + wave) / (238.0185 - wave) ** 2 + 579.55174 * (57.362 + wave) / (57.362 - wave) ** 2
    dry *= 0.01 * _CARBON_DIOXIDE
    wet = 0.003101 * (295.235 + 3 * 2.6422 * wave - 5 * 0.032380 * wave**2 + 7 * 0.004028 * wave**3)
    gravity = 1 - 0.00266 * math.cos(2 * latitude_rad) - 0.00000028 * height_m
    zenith_m = (0.002416579 * dry * pressure_hpa + 1e-4 * (5.316 * wet - 3.759 * dry) * vapour_hpa) / gravity
    terms = (a + b * temperature_c + c * math.cos(latitude_rad) + d * height_m for a, b, c, d in _MAPPING)
    return Troposphere(zenith_m, *terms)


@kernel
def delay_m(troposphere: Troposphere, geometric_el_rad: float) -> float:
    """One way. Below the horizon it stays as it is at the horizon."""
    zenith_m, a1, a2, a3 = troposphere
    sine = math.sin(max(geometric_el_rad, 0.0))
    return zenith_m * (1 + a1 / (1 + a2 / (1 + a3))) / (sine + a1 / (sine + a2 / (sine + a3)))

"""How far the air lifts a satellite above its geometric elevation.

High in the sky this is erfa's A tan z + B tan³ z. That series diverges near the horizon, so it is written as a
continued fraction that stays finite. A satellite is lifted less than a star, since it is not infinitely far away.
"""

import math
from typing import NamedTuple

import erfa

from blindtrack.jit import kernel
from blindtrack.units import EARTH_RADIUS_M

# The fraction's last terms, fitted to a ray trace through the standard atmosphere.
_HORIZON_B, _HORIZON_C = 0.002467, 0.0615


class Weather(NamedTuple):
    pressure_hpa: float
    temperature_c: float
    relative_humidity: float
    wavelength_nm: float


class Refraction(NamedTuple):
    refractivity: float
    curvature: float  # The air's scale height over the radius of the ray's bend relative to the ground.


VACUUM = Refraction(0.0, 0.001)


def standard_pressure_hpa(height_m: float) -> float:
    return float(1013.25 * (1 - 2.25577e-5 * height_m) ** 5.25588)


def refraction_in(weather: Weather) -> Refraction:
    a_rad, b_rad = erfa.refco(*weather[:3], weather.wavelength_nm / 1000)
    return Refraction(float(a_rad - b_rad), float(-b_rad / (a_rad - b_rad)))


@kernel
def _lift_rad(air: Refraction, apparent_el_rad: float, range_m: float) -> float:
    el_rad = max(apparent_el_rad, 0.0)
    sine = math.sin(el_rad)
    slant = sine + air.curvature / (sine + _HORIZON_B / (sine + _HORIZON_C))
    scale_height_m = (air.curvature + air.refractivity / 2) * EARTH_RADIUS_M
    nearness = min(scale_height_m / (slant * range_m), 0.5)
    return air.refractivity * math.cos(el_rad) / slant * (1 - nearness)


@kernel
def apply_refraction(air: Refraction, geometric_el_rad: float, range_m: float) -> float:
    """The apparent elevation. Below the horizon the lift stays as it is at the horizon."""
    el_rad = geometric_el_rad
    if air.refractivity > 0.0:
        for _ in range(16):
            previous_rad, el_rad = el_rad, geometric_el_rad + _lift_rad(air, el_rad, range_m)
            if (
                abs(el_rad - previous_rad) < 1e-8
            ):  # What is left is under a thousandth of this, but for the lowest degrees.
                break
    return el_rad


@kernel
def reverse_refraction(air: Refraction, apparent_el_rad: float, range_m: float) -> float:
    """The geometric elevation."""
    return apparent_el_rad - _lift_rad(air, apparent_el_rad, range_m)

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from blindtrack.sky.refraction import VACUUM, Weather, apply_refraction, refraction_in, reverse_refraction
from blindtrack.units import ARCSEC_RAD, EARTH_RADIUS_M

AIR = refraction_in(Weather(1013.25, 10.0, 0.0, 550.0))


def traced(apparent_el_rad, height_m):
    """The geometric elevation and the range of where a ray through the standard atmosphere reaches a height."""
    root_m = np.linspace(0, math.sqrt(height_m), 400_001)
    temperature_k = 283.15 - 0.0065 * np.minimum(root_m**2, 11_000)
    density = np.exp(-cumulative_trapezoid(0.0341632 / temperature_k, root_m**2, initial=0)) * 283.15 / temperature_k
    index, radius_m = 1 + AIR.refractivity * density, EARTH_RADIUS_M + root_m**2
    sine = index[0] * EARTH_RADIUS_M * math.cos(apparent_el_rad) / (index * radius_m)
    swept_rad = np.trapezoid(sine / np.sqrt(1 - sine**2) / radius_m * 2 * root_m, root_m)
    level_m, up_m = radius_m[-1] * math.sin(swept_rad), radius_m[-1] * math.cos(swept_rad) - EARTH_RADIUS_M
    return math.atan2(up_m, level_m), math.hypot(level_m, up_m)


@pytest.mark.parametrize("height_m", [400e3, 6000e3])
@pytest.mark.parametrize(("el_deg", "within_arcsec"), [(80, 0.02), (45, 0.1), (20, 0.3), (10, 1.5), (5, 6), (1, 40)])
def test_a_satellite_is_lifted_as_a_ray_trace_says(height_m, el_deg, within_arcsec):
    geometric_rad, range_m = traced(math.radians(el_deg), height_m)
    assert abs(apply_refraction(AIR, geometric_rad, range_m) - math.radians(el_deg)) < within_arcsec * ARCSEC_RAD


def test_a_star_on_the_horizon_is_lifted_by_the_almanacs_34_arcminutes():
    assert -math.degrees(reverse_refraction(AIR, 0.0, math.inf)) * 60 == pytest.approx(34.5, abs=1.5)


def test_reverse_undoes_apply_from_below_the_horizon_to_the_zenith():
    for el_rad in np.radians(np.linspace(-5, 90, 381)):
        assert reverse_refraction(AIR, apply_refraction(AIR, el_rad, 2e6), 2e6) == pytest.approx(el_rad, abs=5e-9)
        assert apply_refraction(VACUUM, el_rad, 2e6) == el_rad

import math

import numpy as np
import pytest
from skyfield.api import wgs84

from blindtrack.sky.bodies import sun_gcrf_m
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.site import az_el_rad, nudged, offset_to_rad, site_at, site_itrf
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import tai_from_unix


def test_the_site_is_where_skyfield_puts_it():
    assert site_itrf(site_at(-33.9, -70.7, 2400))[0] == pytest.approx(
        wgs84.latlon(-33.9, -70.7, 2400).itrs_xyz.m, abs=1e-3
    )


def test_the_interlocks_sun_is_within_0_02_degrees_of_erfas():
    site, unix_s = site_at(43.8, 125.4, 190), np.linspace(2e8, 1.75e9, 300)
    tai_s, (site_m, axes) = tai_from_unix(unix_s), site_itrf(site)
    for time_s, enu in zip(unix_s, (rotate(gcrf_to_itrf(tai_s), sun_gcrf_m(tai_s)) - site_m) @ axes.T, strict=True):
        assert math.degrees(separation_rad(*sun_az_el_rad(site, time_s), *az_el_rad(tuple(enu)))) < 0.02


@pytest.mark.parametrize("el_deg", [0, 45, 89.999])
def test_a_nudge_is_a_distance_on_the_sky_and_can_be_reversed(el_deg):
    start = 1.0, math.radians(el_deg)
    end = nudged(*start, (3e-4, 4e-4))
    assert separation_rad(*start, *end) == pytest.approx(5e-4, rel=1e-6)
    assert offset_to_rad(*start, *end) == pytest.approx((3e-4, 4e-4))


def test_across_is_towards_greater_azimuth_and_up_towards_greater_elevation():
    assert nudged(1.0, math.pi / 3, (1e-6, 3e-6)) == pytest.approx((1 + 2e-6, math.pi / 3 + 3e-6), abs=1e-10)

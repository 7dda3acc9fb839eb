"""Against the test cases of the IERS Conventions' own routines, for McDonald Observatory."""

import math

import pytest

from blindtrack.sky.troposphere import delay_m, troposphere_at, vapour_pressure_hpa

LATITUDE_RAD = math.radians(30.67166667)


def test_the_zenith_delay():
    troposphere = troposphere_at(LATITUDE_RAD, 2010.344, 798.4188, 20.0, 14.322, 532.0)
    assert delay_m(troposphere, math.pi / 2) == pytest.approx(1.935226, abs=1e-5)


def test_the_mapping_to_15_degrees():
    troposphere = troposphere_at(LATITUDE_RAD, 2075.0, 798.4188, 27.0, 14.322, 532.0)
    assert delay_m(troposphere, math.radians(15)) / troposphere.zenith_m == pytest.approx(3.800243667, abs=1e-8)


def test_saturated_air_at_20_degrees_holds_23_4_hectopascals():
    assert vapour_pressure_hpa(20.0, 1.0) == pytest.approx(23.39, abs=0.03)

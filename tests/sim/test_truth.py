import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from blindtrack.orbit.model import sky_track
from blindtrack.sim.sky import TrueTrack
from blindtrack.sim.truth import OrbitFault, true_orbit
from blindtrack.sky.site import site_at
from blindtrack.sky.timescales import tai_from_unix
from tests.support.simulation import CULMINATION_UNIX_S, TLE, station, track

MIDDLE_TAI_S = tai_from_unix(CULMINATION_UNIX_S)


def sgp4():
    return station()[1].rough_orbit_near(MIDDLE_TAI_S)


def error_m(fault, seed):
    """The whole distance from the TLE, and how much of it is ahead."""
    tai_s = MIDDLE_TAI_S + np.array([0.0, 1.0])
    here_m, next_m = sgp4().positions_itrf_m(tai_s)
    truth = true_orbit(sgp4(), MIDDLE_TAI_S - 60, MIDDLE_TAI_S + 60, fault, seed)
    offset_m = truth.positions_itrf_m(tai_s)[0] - here_m
    return np.linalg.norm(offset_m), offset_m @ (next_m - here_m) / np.linalg.norm(next_m - here_m)


def test_the_truth_is_hundreds_of_metres_from_the_tle_and_mostly_along_the_track():
    whole_m, ahead_m = np.array([error_m(OrbitFault(), seed) for seed in range(8)]).T
    assert np.all((whole_m >= 400) & (whole_m < 600))
    assert np.abs(ahead_m) == pytest.approx(400, abs=20)
    assert ahead_m.min() < 0 < ahead_m.max()


def test_a_time_bias_makes_the_satellite_late():
    assert error_m(OrbitFault(0, time_bias_s=2), 0)[1] == pytest.approx(-2 * 7430, rel=0.01)


def test_the_track_agrees_with_skyfield_when_nothing_is_disturbed():
    """Skyfield is used here without light time (5″) and polar motion (2″)."""
    times = load.timescale(builtin=True)
    satellite = EarthSatellite(*TLE.read_text().splitlines()[1:])
    table = TrueTrack(sgp4(), site_at(43.8461, 125.4037, 190), CULMINATION_UNIX_S - 300, CULMINATION_UNIX_S + 300)
    for after_s in (-250.3, 0.6, 120.5):
        seen = (satellite - wgs84.latlon(43.8461, 125.4037, 190)).at(times.utc(2013, 12, 23, 10, 8, 35 + after_s))
        el, az, _ = seen.altaz()
        assert table.miss(CULMINATION_UNIX_S + after_s, az.degrees, el.degrees).arcsec < 8


def test_interpolation_adds_nothing_even_near_the_zenith():
    site, after_s = station()[2], np.linspace(-20, 20, 37)
    table = TrueTrack(sgp4(), site, CULMINATION_UNIX_S - 20, CULMINATION_UNIX_S + 20)
    for second, (az_rad, el_rad, range_m) in zip(after_s, sky_track(sgp4(), site, MIDDLE_TAI_S + after_s), strict=True):
        miss = table.miss(CULMINATION_UNIX_S + second, np.degrees(az_rad), np.degrees(el_rad))
        assert miss.arcsec < 0.002
        assert miss.range_m == pytest.approx(range_m, abs=0.005)


def test_there_is_nothing_to_see_outside_the_pass():
    late_unix_s = track().stop_unix_s + 1
    assert track().miss(late_unix_s, *track().az_el_deg(late_unix_s)) is None

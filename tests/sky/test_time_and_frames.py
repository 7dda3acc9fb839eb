import logging
from datetime import UTC, datetime

import numpy as np
import pytest
from skyfield.api import load
from skyfield.framelib import itrs

from blindtrack.sky.earth_orientation import earth_orientation, table_caveat
from blindtrack.sky.frames import gcrf_to_itrf
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import ARCSEC_RAD


def unix(*date):
    return datetime(*date, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("date", "seconds"),
    [((1997, 12, 10), 31), ((2010, 7, 27), 34), ((2016, 12, 31, 23, 59, 59), 36), ((2017, 1, 1), 37)],
)
def test_tai_is_ahead_of_utc_by_the_published_seconds(date, seconds):
    assert tai_from_unix(unix(*date)) == unix(*date) + seconds
    assert tai_from_unix(np.array([unix(*date)])) == unix(*date) + seconds
    assert unix_from_tai(unix(*date) + seconds) == unix(*date)


def test_a_leap_second_repeats_the_last_second_of_the_day():
    midnight_s = unix(2017, 1, 1)
    assert list(unix_from_tai(midnight_s + np.array([35.5, 36.5, 37.5])) - midnight_s) == [-0.5, -0.5, 0.5]


def test_ut1_runs_smoothly_through_a_leap_second():
    ut1_minus_tai_s = earth_orientation(unix(2017, 1, 1) + np.arange(-86_400.0, 86_400, 600)).ut1_minus_tai_s
    assert ut1_minus_tai_s == pytest.approx(-36.409, abs=0.002)


def test_the_earth_turns_as_skyfield_has_it():
    scale, tai_s = load.timescale(), tai_from_unix(unix(2019, 3, 1) + np.arange(0.0, 2e6, 2e5))
    times, earth = scale.utc(2019, 3, 1, 0, 0, np.arange(0.0, 2e6, 2e5)), earth_orientation(tai_s)
    scale.polar_motion_table = times.tt, earth.pole_x_rad / ARCSEC_RAD, earth.pole_y_rad / ARCSEC_RAD
    assert np.abs(gcrf_to_itrf(tai_s) - itrs.rotation_at(times).transpose(2, 0, 1)).max() < 0.005 * ARCSEC_RAD


def test_past_the_table_it_warns_and_goes_on(caplog, monkeypatch):
    monkeypatch.setattr("blindtrack.sky.earth_orientation._warn_once", logging.getLogger().warning)
    assert np.isfinite(gcrf_to_itrf(np.array([unix(2070, 1, 1)]))).all()
    assert "Earth-orientation table ends" in caplog.text
    assert table_caveat(unix(2020, 1, 1)) is None

"""Recordings of the whole station, replayed through a search and through a leap second."""

import math

import numpy as np

from blindtrack.config.recorded import replay_recording
from blindtrack.console.report.review import review_recording
from blindtrack.formats.recording import read_recording
from blindtrack.orbit.model import sky_track
from blindtrack.sky.timescales import tai_from_unix
from blindtrack_drivers import Sample
from tests.support.recording import write_station
from tests.support.station import SimulatedStation, Sky

LEAP_S = 1483228800.0


def replayed(sky, station):
    """The recording, and each row's error in arcseconds. The modes must be the same."""
    station.recorder.__exit__(None, None, None)
    (folder,) = (sky.config.storage.directory / "recordings").iterdir()
    recording = read_recording(folder)
    then, now = [row.setpoint for row in recording.rows if row.setpoint], list(replay_recording(recording))
    assert [point.mode for point in then] == [point.mode for point in now]
    errors = [3600 * math.hypot(a.az_deg - b.az_deg, a.el_deg - b.el_deg) for a, b in zip(then, now, strict=True)]
    return recording, errors


def test_a_search_after_a_loss_is_reproduced(tmp_path):
    sky = write_station(tmp_path, "camera = {field_arcmin = 0.3}\nsearch = {enabled = true}")
    station = SimulatedStation(sky, round(sky.rise_s) - 60)
    times_s = station.now_s + np.arange(1, 1500) / 10
    for sample in sky.samples(times_s):
        station.watch([sample._replace(lock=not 2 < sample.unix_s - sky.rise_s < 80)])
    recording, errors = replayed(sky, station)
    modes = [row.setpoint.mode for row in recording.rows]
    lost = modes.index("blind")
    assert modes[lost:].count("search") > 100 and modes[-1] == "autotrack"
    assert max(errors[lost:]) < 0.1
    assert max(errors[-50:]) < 0.005


def test_a_leap_second_is_reproduced(tmp_path):
    sky = write_station(tmp_path)
    x, y, z = sky.target.orbit_near(LEAP_S).positions_itrf_m(tai_from_unix(np.array([LEAP_S])))[0]
    latitude, longitude = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    text = sky.config_path.read_text().replace("43.8461", f"{latitude - math.copysign(8, latitude)}")
    sky.config_path.write_text(text.replace("125.4037", f"{longitude}"))
    sky, since_s = Sky(sky.config_path), np.arange(-600, 50) / 10 + 0.05
    track = sky_track(sky.target.orbit_near(LEAP_S), sky.settings.site, tai_from_unix(LEAP_S - 60) + 60 + since_s)
    samples = [
        Sample(LEAP_S + s - (s > 0), az % 360, el, None, True)
        for s, (az, el) in zip(since_s.tolist(), np.degrees(track[:, :2]).tolist(), strict=True)
    ]
    station = SimulatedStation(sky, LEAP_S - 60)
    station.feed(samples[:600])
    station.run_until(LEAP_S - 0.001)
    station.now_s = LEAP_S + 0.001
    station.step_clock(-1)
    station.feed(samples[600:])
    recording, errors = replayed(sky, station)
    assert len(recording.manifest.legs) == 1
    assert "clock_stepped" not in str(recording.manifest.history)
    assert max(errors[-100:]) < 0.005
    review = review_recording(recording)
    assert review.rms_arcsec < 0.1 and not review.losses
    assert np.allclose(np.diff(review.samples.tai_s), 0.1, atol=1e-4)

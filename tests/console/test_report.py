import math
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from blindtrack.cli.report import report
from blindtrack.console.report.charts import COLUMNS, Charts, Series
from blindtrack.console.report.page import page
from blindtrack.console.report.review import Event, Track, _track, review_log, review_recording
from blindtrack.console.report.sky_plot import sky_plot
from blindtrack.console.report.witness import REFUSED, Samples
from blindtrack.errors import InputError
from blindtrack.formats.recording import read_recording
from blindtrack.guidance.core import Setpoint
from blindtrack.orbit.model import sky_track
from blindtrack.service.recorder import Recorder
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.observation import Observation
from tests.support.recording import Night, leg_of, write_station

VERSION_1 = Path(__file__).parents[1] / "stored/recording-1"
LATE_S, LONG_M = 0.05, 30.0


def truth(sky, times_s):
    """Late along its path in space, while the Earth turns on. The laser reads long."""
    orbit, turn = sky.target.orbit_near(sky.rise_s), 7.292115e-5 * LATE_S
    earth = np.array([[math.cos(turn), -math.sin(turn), 0], [math.sin(turn), math.cos(turn), 0], [0, 0, 1]])
    late = SimpleNamespace(positions_itrf_m=lambda tai_s: orbit.positions_itrf_m(tai_s - LATE_S) @ earth)
    track = sky_track(late, sky.settings.site, tai_from_unix(times_s))
    return np.column_stack([np.degrees(track[:, :2]), track[:, 2] + LONG_M])


def observations(sky, lock=lambda s: not 40 <= s < 60, up_arcsec=lambda s: 0.0, duration_s=90, laser=True):
    """At 20 Hz, with 1″ of noise on each axis."""
    since_s = np.arange(duration_s * 20) / 20
    times_s, noise = round(sky.culmination_s) - 60 + since_s, np.random.default_rng(2).normal(size=(len(since_s), 3))
    return [
        Observation(
            time_s,
            (az + across / 3600 / math.cos(math.radians(el))) % 360,
            el + (up + up_arcsec(s)) / 3600,
            range_m + 0.1 * far if laser and lock(s) else math.nan,
            lock(s),
        )
        for s, time_s, (az, el, range_m), (across, up, far) in zip(
            since_s.tolist(), times_s.tolist(), truth(sky, times_s).tolist(), noise.tolist(), strict=True
        )
    ]


@pytest.fixture(scope="module")
def sky(tmp_path_factory):
    return write_station(tmp_path_factory.mktemp("station"))


@pytest.fixture(scope="module")
def review(sky):
    return review_log(sky.config, observations(sky))


def tags(html):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(html)
    return found


def sound_page(review):
    html = page(review)
    assert not re.search(r"\b(nan|inf)\b", html)
    assert not any(tag == "script" or {"src", "href"} & set(attributes) for tag, attributes in tags(html))
    return html


def run(*arguments):
    app = typer.Typer()
    app.command()(report)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_summary_gives_the_simulated_truth(review):
    assert review.estimates.time_bias_s[-1] == pytest.approx(LATE_S, abs=0.002)
    assert review.estimates.range_bias_m[-1] == pytest.approx(LONG_M, abs=1)
    assert review.rms_arcsec == pytest.approx(math.sqrt(2), rel=0.1)
    assert review.mode_shares == pytest.approx({"autotrack": 69.5 / 90, "blind": 20.5 / 90}, abs=0.002)
    assert np.nanmedian(review.estimates.axis_sigma_arcsec) == pytest.approx(1, rel=0.25)
    html = sound_page(review)
    assert "1,400 used, 0 refused, 400 without lock" in html
    assert "2013-12-23 03:20:50 UTC, 0.2 days old" in html


@pytest.mark.parametrize("jump_arcsec", [6, 200])
def test_the_error_at_recovery_is_against_the_coast_even_if_the_fit_starts_again(sky, review, jump_arcsec):
    jumped = review_log(sky.config, observations(sky, up_arcsec=lambda s: jump_arcsec * (s >= 60)))
    (loss,), (plain,) = jumped.losses, review.losses
    assert plain.length_s == pytest.approx(20.05)
    assert plain.error_arcsec < 2
    assert plain.noise_arcsec == pytest.approx(math.sqrt(2 / 5), rel=0.3)
    assert loss.error_arcsec == pytest.approx(jump_arcsec, abs=2)
    assert loss.error_arcsec / loss.sigma_arcsec > 1


def test_a_recording_gives_the_error_and_the_sigma_of_the_daemons_own_setpoint(tmp_path):
    sky = write_station(tmp_path)
    with Recorder(sky.config.storage, synchronous=True) as recorder:
        night = Night(sky, recorder, leg_of(sky.config, sky.rise_s, sky.set_s), round(sky.culmination_s) - 60)
        night.run(0.5)
        night.sky = SimpleNamespace(samples=lambda times_s, lock: sky.samples(times_s - 0.015, lock))  # Later still.
        night.run(60, lock=False)
        coast = night.setpoint
        recorder.note(night.now_s, {"event": "fault", "cause": "<b>cable"})
        night.run(2)
        night.run(2, lock=False)
    recording = read_recording(next((sky.config.storage.directory / "recordings").iterdir()))
    review = review_recording(recording)
    az_deg, el_deg = sky.samples([coast.unix_s - LATE_S - 0.015])[0][1:3]
    across_deg = math.remainder(az_deg - coast.az_deg, 360) * math.cos(math.radians(el_deg))
    true_arcsec, (loss, last) = 3600 * math.hypot(across_deg, el_deg - coast.el_deg), review.losses
    assert true_arcsec > 3
    assert loss.error_arcsec == pytest.approx(true_arcsec, abs=1.5)
    assert loss.sigma_arcsec == pytest.approx(coast.sigma_arcsec, rel=0.02)
    assert (loss.recovered, last.recovered) == (True, False)
    assert "fault: cause = &lt;b&gt;cable" in sound_page(review)


def test_a_wild_lock_is_marked_and_does_not_end_a_loss(sky):
    rows = observations(sky, lambda s: not 40 <= s < 60 or s == 50, lambda s: 300 * (s == 50))
    review = review_log(sky.config, rows)
    assert review.samples.up_arcsec[review.samples.fate == REFUSED] == pytest.approx([300], abs=4)
    assert [round(loss.length_s) for loss in review.losses] == [20]
    assert sound_page(review).count('class="refused" d="M') == 3


def test_pages_of_thin_passes(sky):
    def configured(table, **changes):
        return sky.config.model_copy(update={table: getattr(sky.config, table).model_copy(update=changes)})

    rows, dark = observations(sky, duration_s=65), observations(sky, lambda s: False, duration_s=2)
    assert "no sample to compare" in sound_page(review_log(sky.config, dark))
    assert "1 used" in sound_page(review_log(sky.config, rows[:1]))
    assert "Range, m" not in sound_page(review_log(sky.config, observations(sky, duration_s=2, laser=False)))
    assert "idle 100.0%" in sound_page(review_log(configured("target", orbit=None), dark))
    for config in configured("guidance", predictor="harmonic"), configured("target", orbit=None):
        review = review_log(config, rows)
        assert [loss.error_arcsec > 0 for loss in review.losses] == [True]
        assert "Biases need" in sound_page(review)


def test_an_hour_of_flickering_at_100_hz_is_small_and_keeps_its_peaks(review):
    random, tai_s = np.random.default_rng(3), review.track.tai_s[0] + np.arange(360_000) / 100
    values = random.standard_cauchy((3, len(tai_s)))
    track = Track(tai_s, random.integers(0, 3, len(tai_s)), *np.linspace((0, 10), (170, 80), len(tai_s)).T)
    samples, events = Samples(tai_s, random.integers(0, 4, len(tai_s)), *values), [Event(tai_s[9], "x" * 999)] * 2000
    long = review._replace(track=track, samples=samples, events=events, losses=review.losses * 1000)
    assert len(sound_page(long).encode()) < 1e6
    _, low, high = Charts(long).extremes(Series(tai_s, values[0]))
    assert (low.tolist(), high.tolist()) == tuple(
        pytest.approx(extreme(values[0].reshape(COLUMNS, -1), axis=1).tolist(), abs=0) for extreme in (np.min, np.max)
    )


def test_the_keep_out_is_a_cone_about_the_sun(review):
    settings = review.settings._replace(limits=review.settings.limits._replace(sun_keepout_rad=math.radians(30)))
    by_day = review._replace(settings=settings, track=review.track._replace(tai_s=review.track.tai_s - 4 * 3600))
    (outline,) = (one["d"] for _, one in tags(sky_plot(by_day)) if one.get("class") == "keepout")
    x, y = np.array([point.split(",") for point in outline[1:-1].split()], dtype=float).T
    az, el = np.arctan2(x, -y), np.radians(90 - np.hypot(x, y) / 2)
    sun_az, sun_el = sun_az_el_rad(settings.site, unix_from_tai(float(by_day.track.tai_s.mean())))
    apart = np.arccos(np.sin(el) * np.sin(sun_el) + np.cos(el) * np.cos(sun_el) * np.cos(az - sun_az))
    assert np.degrees(apart) == pytest.approx(30, abs=0.1)


def test_a_name_stays_text(review):
    named = review._replace(target="</title><script>alert(1)</script>\x1b\ud800")
    assert b"&lt;script&gt;" in sound_page(named).encode()


def test_the_first_format_with_a_torn_line_and_as_a_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    log, written = shutil.copytree(VERSION_1, tmp_path / "copy") / "pass.csv", tmp_path / "report.html"
    assert run("copy").stdout == "Wrote report.html\n"
    assert "10 used" in written.read_text() and "offset: along_arcsec = 2.0" in written.read_text()
    log.write_bytes(log.read_bytes()[:-40])
    run("copy")
    assert "9 used" in written.read_text()
    run("copy/station.toml", log, "--output", "log.html")
    assert "<h1>COSMOS 2237</h1>" in (tmp_path / "log.html").read_text()


def test_a_refusal_leaves_every_file_as_it_was(tmp_path):
    log, old = shutil.copytree(VERSION_1, tmp_path / "copy") / "pass.csv", tmp_path / "old.html"
    for output, cause in (log, "must end in"), (tmp_path / "absent/a.html", "cannot be written"):
        with pytest.raises(InputError, match=cause):
            run(log.parent, "--output", output)
    old.write_text("old")
    log.write_text(log.read_text().splitlines(keepends=True)[0])
    with pytest.raises(InputError, match="no rows"):
        run(log.parent, "--output", old)
    assert (old.read_text(), sorted(path.name for path in tmp_path.iterdir())) == ("old", ["copy", "old.html"])


def test_a_setpoint_that_was_never_valid_is_not_drawn():
    points = [Setpoint(0.0, "ephemeris", 10.0, 20.0, 0.0, 0.0, None, None, None, valid) for valid in (False, True)]
    assert np.isnan(_track(np.array([0.0, 0.02]), points).az_deg).tolist() == [True, False]

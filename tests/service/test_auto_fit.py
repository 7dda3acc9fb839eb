"""A station flies a satellite whose true orbit is not its TLE's, on a simulated clock."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from blindtrack.config.recorded import replay_recording
from blindtrack.errors import InputError
from blindtrack.formats.oem_writer import oem_lines, sample_orbit
from blindtrack.formats.recording import read_recording
from blindtrack.orbit.model import sky_track
from blindtrack.service.contest import hold_contest
from blindtrack.service.fit_process import fit_in_child
from blindtrack.service.planner import inline
from blindtrack.service.pruning import recordings_in
from blindtrack.sim.truth import OrbitFault, true_orbit
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import DAY_S
from blindtrack_drivers import Sample
from tests.support.station import EPOCH_S, TLE, SimulatedStation, Sky


def write_station(folder, fit="enabled = true"):
    if not (folder / "orbit").exists():
        shutil.copy(TLE, folder / "orbit")
    (folder / "station.toml").write_text(f"""
        site = {{latitude_deg = 43.8461, longitude_deg = 125.4037, height_m = 190}}
        target = {{orbit = "orbit", model = "sgp4"}}
        guidance = {{rate_hz = 1}}
        limits = {{sun_keepout_deg = 0, following_error_deg = 0}}
        fit = {{{fit}}}
    """)
    return folder / "station.toml"


def idle(sim, until_s):
    """Skips the time between passes."""
    sim.now_s = max(sim.now_s, until_s)
    sim.run_until(sim.now_s + 0.5)


def fly(night, sim, orbit=None, lock_s=160):
    """The middle of the next pass, and the wait for its verdict. Returns the status in mid-pass."""
    leg = sim.station.planner.leg
    while leg.sky_pass is None:
        idle(sim, sim.now_s + 3601)
        leg = sim.station.planner.leg
    times_s = round(unix_from_tai(leg.sky_pass.culmination_tai_s)) + np.arange(-lock_s / 2, lock_s / 2, 2.0)
    track = sky_track(orbit or night.truth, night.site, tai_from_unix(times_s))
    angles_deg = np.degrees(track[:, :2]) + np.random.default_rng(1).normal(0, 1 / 3600, (len(times_s), 2))
    sim.health.sample_gap_s = 2.0
    idle(sim, times_s[0] - 1)
    for time_s, (az_deg, el_deg) in zip(times_s.tolist(), angles_deg.tolist(), strict=True):
        sim.feed([Sample(time_s, az_deg % 360, el_deg, None, True, 0.0, 0.0)])
    status = sim.status
    for wait_s in (2, 6, 12, 18):
        idle(sim, leg.plan.stop_unix_s + wait_s)
    return status


@pytest.fixture(scope="module", autouse=True)
def short_predictions():
    """They are quicker to write and to read."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("blindtrack.service.contest._PREDICTED_S", 0.6 * DAY_S)
        yield


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Flown until a fit is adopted."""
    sky = Sky(write_station(folder := tmp_path_factory.mktemp("night")))
    span_tai_s = tai_from_unix(EPOCH_S - 0.3 * DAY_S), tai_from_unix(EPOCH_S + 2.3 * DAY_S)
    truth = true_orbit(sky.target.rough_orbit_near(EPOCH_S), *span_tai_s, OrbitFault(600.0), seed=1)
    night = SimpleNamespace(folder=folder, truth=truth, site=sky.settings.site, verdicts=[], jobs=[])
    sim = SimulatedStation(sky, EPOCH_S, keep=10, run_fit=lambda job: (night.jobs.append(job), hold_contest(job)))
    idle(sim, EPOCH_S)
    while sim.status["orbit"]["in_use"] != "fitted" and len(night.verdicts) < 6:
        assert fly(night, sim)["orbit"]["in_use"] == "configured"
        night.verdicts.append(sim.status["orbit"]["verdict"])
    night.now_s, night.status = sim.now_s, sim.status
    return night


def restarted(night, folder, run_fit=hold_contest, fit="enabled = true", **links):
    shutil.copytree(night.folder, folder, dirs_exist_ok=True)
    sim = SimulatedStation(Sky(write_station(folder, fit)), night.now_s, keep=10, run_fit=run_fit, **links)
    idle(sim, night.now_s)
    return sim


def give_orbit(sim, folder, orbit):
    segment = sample_orbit(orbit, np.arange(EPOCH_S - 0.25 * DAY_S, sim.now_s + 0.7 * DAY_S, 120), "GCRF")
    (folder / "orbit").write_text("\n".join(oem_lines("COSMOS 2237", "22285", [segment], sim.now_s)))
    for _ in range(3):
        idle(sim, sim.now_s + 6)


def stored(folder):
    return {path.name: path.read_bytes() for path in (folder / "state/fits").iterdir()}


def late(night, by_s):
    """As after a manoeuvre."""
    return SimpleNamespace(
        positions_itrf_m=lambda tai_s: night.truth.positions_itrf_m(tai_s - by_s), uncertainty=night.truth.uncertainty
    )


def test_a_fit_is_adopted_once_it_predicts_a_pass_better(night):
    *before, last = night.verdicts
    assert before[0]["outcome"] == "undecided"
    assert last["outcome"] == "adopted"
    assert 10 * last["trial_arcsec"] < last["in_use_arcsec"] == last["configured_arcsec"]
    assert not night.status["faults"].keys() & {"fit_failed", "fit_unreadable", "planning_failed"}


def test_after_a_restart_the_next_pass_is_flown_on_it_and_renews_it(night, tmp_path):
    sim = restarted(night, tmp_path)
    assert sim.status["orbit"]["verdict"] == night.verdicts[-1]
    during = fly(night, sim)
    assert (during["orbit"]["in_use"], during["target"]) == ("fitted", "COSMOS 2237")
    verdict = sim.status["orbit"]["verdict"]
    assert verdict["outcome"] == "renewed"
    assert verdict["in_use_arcsec"] < verdict["configured_arcsec"]
    assert len(stored(tmp_path)) == 2 and stored(tmp_path).keys() != stored(night.folder).keys()
    recording = read_recording(recordings_in(tmp_path / "state/recordings")[-1])
    *_, replayed = replay_recording(recording)
    assert replayed.el_deg == pytest.approx(recording.rows[-1].setpoint.el_deg, abs=1e-6)


def test_a_fit_is_rejected_if_the_configured_orbit_is_better(night, tmp_path):
    sim = restarted(night, tmp_path)
    shutil.rmtree(tmp_path / "state/fits")
    give_orbit(sim, tmp_path, night.truth)
    fly(night, sim)
    verdict = sim.status["orbit"]["verdict"]
    assert (verdict["outcome"], sim.status["orbit"]["in_use"]) == ("rejected", "configured")
    assert verdict["in_use_arcsec"] < verdict["trial_arcsec"]


def test_a_better_source_wins_it_back(night, tmp_path):
    sim = restarted(night, tmp_path)
    give_orbit(sim, tmp_path, night.truth)
    assert fly(night, sim)["orbit"]["in_use"] == "fitted"
    assert (sim.status["orbit"]["verdict"]["outcome"], sim.status["orbit"]["in_use"]) == ("withdrawn", "configured")
    assert len(stored(tmp_path)) == 1


@pytest.mark.parametrize("late_s", [0.3, -0.3])  # The configured orbit happens to be the nearer for one of them.
def test_a_manoeuvre_withdraws_it(night, tmp_path, late_s):
    sim = restarted(night, tmp_path)
    fly(night, sim, late(night, late_s))
    assert (sim.status["orbit"]["verdict"]["outcome"], sim.status["orbit"]["in_use"]) == ("withdrawn", "configured")


def test_a_new_source_that_is_far_from_it_is_used_without_a_contest(night, tmp_path):
    sim = restarted(night, tmp_path)
    give_orbit(sim, tmp_path, late(night, 5.0))
    assert sim.status["orbit"]["in_use"] == "configured"


def test_it_is_not_used_past_its_end_nor_when_damaged_nor_when_turned_off(night, tmp_path):
    assert restarted(night, tmp_path, fit="").status["orbit"] == {
        "in_use": "configured",
        "fitting": None,
        "verdict": None,
    }
    sky = Sky(write_station(tmp_path))
    idle(sim := SimulatedStation(sky, night.now_s + 0.7 * DAY_S), 0)
    assert sim.status["orbit"]["in_use"] == "configured"
    next((tmp_path / "state/fits").glob("*.oem")).write_text("damaged")
    idle(sim := SimulatedStation(sky, night.now_s), 0)
    assert sim.status["orbit"]["in_use"] == "configured"
    assert "fit_unreadable" in sim.status["faults"]


def test_a_short_lock_and_a_pass_already_fitted_give_no_verdict(night, tmp_path):
    sim = restarted(night, tmp_path)
    hold_contest(night.jobs[-1]._replace(config=sim.station.planner.config))
    fly(night, sim, lock_s=20)
    assert stored(tmp_path) == stored(night.folder)


@pytest.mark.parametrize(
    ("code", "limit_s", "cause"),
    [("import os; os.kill(os.getpid(), 9)", 60, "by signal 9"), ("import time; time.sleep(99)", 0.2, "after 0.2 s")],
)
def test_a_crashed_or_hung_child_is_a_fault_and_changes_nothing(night, tmp_path, code, limit_s, cause):
    sim = restarted(night, tmp_path, partial(fit_in_child, command=[sys.executable, "-c", code], limit_s=limit_s))
    fly(night, sim, lock_s=40)
    assert cause in sim.status["faults"]["fit_failed"]
    assert sim.status["orbit"]["in_use"] == "fitted"
    assert stored(tmp_path) == stored(night.folder)


def test_one_fit_runs_at_a_time_while_passes_go_on(night, tmp_path):
    started = []

    def worker(job):
        if getattr(job, "func", None) is not hold_contest:
            return inline(job)
        started.append(Future())
        return started[-1]

    sim = restarted(night, tmp_path, worker=worker)
    fly(night, sim, lock_s=20)
    assert fly(night, sim, lock_s=20)["orbit"]["fitting"] == "orbit"
    assert len(started) == 1
    started[0].set_result(None)
    idle(sim, 0)
    assert len(started) == 2


def test_a_real_child_gives_the_same_verdict(night, tmp_path, monkeypatch):
    monkeypatch.setattr("blindtrack.service.fit_process._NICENESS", 0)  # Other tests would starve it.
    config = restarted(night, tmp_path).station.planner.config
    shutil.rmtree(tmp_path / "state/fits")
    fit_in_child(night.jobs[-1]._replace(config=config))
    idle(sim := SimulatedStation(Sky(write_station(tmp_path)), night.now_s), 0)
    assert sim.status["orbit"] == night.status["orbit"]


def test_a_child_that_cannot_start_or_fails_says_why():
    with pytest.raises(InputError, match="could not be started"):
        fit_in_child(None, ["/nonexistent"])
    with pytest.raises(InputError, match=r"^MemoryError$"):
        fit_in_child(None, [sys.executable, "-c", "raise MemoryError"])


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_the_child_is_niced_and_dies_with_a_killed_daemon(tmp_path):
    child = (
        "import os, sys, time; from blindtrack.service.fit_process import die_with; die_with(int(sys.argv[1])); "
        "sys.stdin.buffer.read(); open('new', 'w').write(f'{os.getpid()} {os.nice(0)}'); os.rename('new', 'child'); "
        "time.sleep(60)"
    )
    parent = f"from blindtrack.service.fit_process import *; fit_in_child(None, [sys.executable, '-c', {child!r}])"
    with subprocess.Popen([sys.executable, "-c", parent], cwd=tmp_path) as daemon:
        while not (tmp_path / "child").exists() and daemon.poll() is None:
            time.sleep(0.01)
        os.kill(daemon.pid, signal.SIGKILL)
    pid, niceness = map(int, (tmp_path / "child").read_text().split())
    assert niceness >= 10

    def is_running():
        try:
            return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return False

    assert any(not is_running() or time.sleep(0.01) for _ in range(2000))

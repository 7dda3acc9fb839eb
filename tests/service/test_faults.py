"""Each fault in closed loop on a simulated clock: its name, what the mount does, and the way back."""

import errno
import math
import shutil
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from blindtrack.config.reading import load_config
from blindtrack.errors import InputError
from blindtrack.formats.recording import read_recording
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.tracking import Tracking
from blindtrack.service.commands import Blind, Offset, Park, Reload, Resume, Status, Stop, TimeBias, Track
from blindtrack.service.publisher import Publisher
from blindtrack.service.saved_state import SavedState
from blindtrack.sky.site import site_at, site_itrf
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack_drivers import Sample
from tests.support.station import TLE, SimulatedStation, Sky, subscribed, write_config

LEAP_S = 1_483_228_800.0  # 2017-01-01


@pytest.fixture
def sky(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return Sky(write_config(tmp_path, rate_hz=20))


@pytest.fixture
def rig(sky):
    rig = started(sky, round(sky.rise_s) + 60.0)
    fly(rig, sky, 15)
    assert state(rig) == ("autotrack", set())
    return rig


def started(sky, now_s):
    rig = SimulatedStation(sky, now_s)
    rig.mount.angles_deg = sky.samples([now_s])[0][1:3]
    return rig


def restarted(old, sky):
    rig = SimulatedStation(sky, old.now_s + 3)
    rig.mount = old.mount
    return rig


def fly(rig, sky, duration_s, lock=True, late_s=0.0):
    times_s = rig.now_s + np.arange(0.05, duration_s + 0.01, 0.05)
    rig.watch(one._replace(unix_s=one.unix_s + late_s) for one in sky.samples(times_s - late_s, lock))


def state(rig):
    return rig.status["mode"], set(rig.status["faults"])


def error_arcsec(rig, sky, late_s=0.0):
    demand = rig.demands[-1]
    (truth,) = sky.samples([demand.unix_s - late_s])
    across_deg = math.remainder(demand.az_deg - truth.az_deg, 360) * math.cos(math.radians(truth.el_deg))
    return 3600 * math.hypot(across_deg, demand.el_deg - truth.el_deg)


def broken(*_):
    raise ZeroDivisionError("broken")


def test_a_stop_acts_between_ticks_and_outlasts_track_and_a_restart(sky, rig):
    rig.obey(Stop())
    assert not rig.moving
    assert rig.heard["setpoint"][-1]["expires"] == 0
    assert "still held" in rig.obey(Track(target="COSMOS2237"))["message"]
    rig = restarted(rig, sky)
    fly(rig, sky, 2)
    assert max(demand.expires_unix_s for demand in rig.demands) == 0
    status = rig.obey(Status())["status"]
    assert (status["mode"], status["hold"], status["pinned"]) == ("stopped", "stop", "cosmos2237")
    rig.obey(Resume())
    fly(rig, sky, 6)
    assert state(rig) == ("autotrack", set())


def test_the_other_commands_reach_guidance_and_the_status(sky, rig):
    rig.obey(Blind(on=True))
    for _ in range(2):
        rig.obey(Offset(along_arcsec=15.0, across_arcsec=-20.0, relative=True))
    with pytest.raises(InputError, match="whole offset"):
        rig.obey(Offset(along_arcsec=7200.0, relative=True))
    fly(rig, sky, 2)
    assert (rig.status["mode"], rig.status["offset"]) == ("blind", {"along_arcsec": 30, "across_arcsec": -40})
    assert error_arcsec(rig, sky) == pytest.approx(50, abs=1)
    rig.obey(Offset())
    rig.obey(TimeBias(late_s=2.0))
    fly(rig, sky, 3)
    assert error_arcsec(rig, sky, late_s=2.0) < 60 < error_arcsec(rig, sky) / 5
    rig.obey(Park())
    fly(rig, sky, 1)
    assert (rig.status["mode"], rig.moving) == ("park", True)


def test_a_bad_reload_changes_nothing_and_a_good_one_names_what_needs_a_restart(sky, rig):
    text = sky.config_path.read_text()
    sky.config_path.write_text(text.replace("rate_hz", "rate"))
    with pytest.raises(InputError, match=r"nothing has changed.*rate"):
        rig.obey(Reload())
    fly(rig, sky, 1)
    assert state(rig) == ("autotrack", {"reload_failed"})
    sky.config_path.write_text(text.replace("rate_hz = 20", "rate_hz = 50"))
    assert "[guidance] rate_hz" in rig.obey(Reload())["message"]
    fly(rig, sky, 1)
    assert state(rig) == ("autotrack", {"restart_needed"})
    sky.config_path.write_text(text.replace("sun_keepout_deg = 0", "sun_keepout_deg = 0, el_min_deg = 12"))
    rig.obey(Stop())
    rig.obey(Reload())
    rig.now_s = sky.set_s + 10
    fly(rig, sky, 11)
    assert rig.guidance.settings.limits.el.min_rad == pytest.approx(math.radians(12))
    assert state(rig) == ("stopped", set())


def test_a_daemon_killed_in_mid_pass_resumes_with_its_fit(sky):
    rig = started(sky, round(sky.rise_s) + 60.0)
    fly(rig, sky, 25, late_s=0.2)
    (folder,) = (sky.config.storage.directory / "recordings").glob("2*")
    assert rig.now_s - read_recording(folder).rows[-1].observation.unix_s < 1
    rig = restarted(rig, sky)
    rig.now_s += 10
    fly(rig, sky, 8, lock=False)
    assert rig.status["mode"] == "blind"
    assert error_arcsec(rig, sky, late_s=0.2) < 3 < error_arcsec(rig, sky) / 10


@pytest.mark.parametrize("by_s", [20.0, 0.05, -0.05, -1.0, -40.0])
def test_after_a_clock_step_the_fit_and_the_steering_start_again(sky, rig, by_s):
    rig.step_clock(by_s)
    assert not rig.moving
    assert rig.status["fit"] is None
    assert "clock_stepped" in rig.status["faults"]
    halted_deg, sent = rig.mount.angles_deg, len(rig.demands)
    fly(rig, sky, 12)
    live = next(demand for demand in list(rig.demands)[sent:] if demand.expires_unix_s)
    assert live[2:4] == pytest.approx(halted_deg, abs=0.5)
    assert state(rig) == ("autotrack", set())
    assert rig.status["counters"]["missed_ticks"] == 0


def test_a_pause_keeps_the_fit_skips_its_ticks_and_distrusts_what_queued(sky, rig):
    queued, sent = rig.mount.sample(rig.now_s + 0.1), len(rig.demands)
    rig.now_s += 1.5
    rig.station.step(rig.now)
    rig.station.take(queued, rig.now)
    assert len(rig.demands) == sent + 1
    rig.run_until(rig.now_s + 0.1)
    assert not rig.moving
    assert state(rig) == ("blind", {"paused", "position_unknown"})
    assert rig.status["counters"]["missed_ticks"] == pytest.approx(30, abs=2)
    fly(rig, sky, 11, lock=False)
    assert state(rig) == ("blind", set())
    assert error_arcsec(rig, sky) < 1


def test_a_leap_second_is_flown_through_without_a_jolt(tmp_path):
    site_m, (east, north, up) = site_itrf(site_at(43.8461, 125.4037, 190))
    config_path = write_config(tmp_path, rate_hz=20)
    motion = f"position_m = {(site_m + 1e6 * (up + north)).tolist()}, velocity_m_s = {(7000 * east).tolist()}"
    state_vector = f'state = {{epoch = 2016-12-31T23:59:00Z, frame = "itrf", {motion}}}'
    config_path.write_text(config_path.read_text().replace(f'orbit = "{TLE}", model = "sgp4"', state_vector))
    rig = SimulatedStation(SimpleNamespace(config=load_config(config_path)), LEAP_S - 30)

    def rest_until(stop_s):
        rig.watch(Sample(unix_s, 0.0, 0.0) for unix_s in np.arange(rig.now_s + 0.025, stop_s, 0.05).tolist())
        rig.run_until(stop_s)

    rest_until(LEAP_S)
    rig.step_clock(-1.0)
    rest_until(LEAP_S + 2)
    around = list(rig.heard["setpoint"])[-80:]
    steps_deg = np.diff([message["az_deg"] for message in around])
    assert min(np.diff([message["t"] for message in around])) == pytest.approx(-0.95, abs=1e-5)
    assert steps_deg == pytest.approx(np.full(79, around[40]["az_rate_deg_s"] / 20), rel=0.05)
    assert all(message["expires"] for message in around)
    assert state(rig) == ("ephemeris", set())


def test_a_jammed_mount_is_stopped_until_it_is_resumed_even_after_a_restart(sky, rig):
    rig.mount.jammed = True
    fly(rig, sky, 45)
    rig = restarted(rig, sky)
    fly(rig, sky, 1)
    assert (state(rig), rig.moving) == (("stopped", {"not_following"}), False)
    rig.mount.jammed = False
    rig.obey(Resume())
    fly(rig, sky, 12)
    assert state(rig) == ("autotrack", set())


def test_the_sun_over_a_stopped_mount_is_named_and_resume_leaves_it(tmp_path):
    config_path = write_config(tmp_path, rate_hz=20)
    config_path.write_text(config_path.read_text().replace("sun_keepout_deg = 0", "sun_keepout_deg = 20"))
    sky = Sky(config_path)
    noon_s = max(sky.rise_s + np.arange(0, 86_400, 3600.0), key=lambda s: sun_az_el_rad(sky.settings.site, s)[1])
    rig = SimulatedStation(sky, float(noon_s))
    rig.mount.angles_deg = tuple(map(math.degrees, sun_az_el_rad(sky.settings.site, rig.now_s)))
    rig.obey(Stop())
    fly(rig, sky, 1, lock=False)
    assert (state(rig), rig.moving) == (("stopped", {"sun_in_keepout"}), False)
    rig.obey(Resume())
    fly(rig, sky, 15, lock=False)
    assert not rig.status["faults"]
    assert not rig.guidance.mount_is_in_keepout()


def test_a_full_disk_is_named_and_neither_guidance_nor_a_stop_waits_for_it(sky, rig, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        fly(rig, sky, 1)
        assert state(rig) == ("autotrack", {"recording_failed"})
        assert "could not be saved" in rig.obey(Stop())["message"]
        fly(rig, sky, 1)
        assert state(rig) == ("stopped", {"recording_failed", "state_not_saved"})
    fly(rig, sky, 6)
    assert state(rig) == ("stopped", set())


def test_a_slow_disk_delays_the_reply_to_a_stop_but_not_the_stop(sky, rig, monkeypatch):
    saving, reply = Future(), Future()
    monkeypatch.setattr(SavedState, "save", lambda *_: saving)
    rig.station.obey(Stop(), rig.now, reply)
    assert not rig.moving
    fly(rig, sky, 6)
    assert (state(rig), reply.done()) == (("stopped", {"state_not_saved"}), False)
    saving.set_result(None)
    fly(rig, sky, 1)
    assert (state(rig), reply.done()) == (("stopped", set()), True)


def test_a_flood_is_named_while_it_lasts(sky, rig):
    for flooding, faults in [(True, {"port_flooded"}), (False, set())]:
        rig.health.flooding = flooding
        fly(rig, sky, 0.1)
        assert state(rig) == ("autotrack", faults)


def test_a_stalled_subscriber_loses_messages_and_gets_new_ones_when_it_wakes(sky):
    with closing(Publisher(sky.config.zmq.publish)) as publisher, subscribed(sky.config.zmq.publish) as feed:
        while not feed.poll(10):
            publisher.publish("hello", {})
        for _ in range(20_000):
            publisher.publish("old", {"padding": "x" * 500})
        backlog = 0
        while not feed.recv().startswith(b"new"):
            backlog += 1
            while not feed.poll(10):
                publisher.publish("new", {})
    assert 0 < backlog < 10_000


def test_storage_that_cannot_be_made_does_not_prevent_a_start(sky):
    sky.config.storage.directory.write_text("not a folder")
    rig = started(sky, sky.rise_s + 60)
    fly(rig, sky, 3)
    assert state(rig) == ("autotrack", {"recording_failed", "state_not_saved"})


def test_a_damaged_state_starts_stopped(sky, rig):
    shutil.copy(TLE, sky.config.storage.directory / "state.json")
    rig = restarted(rig, sky)
    fly(rig, sky, 1)
    assert state(rig) == ("stopped", {"state_unreadable"})
    rig.obey(Resume())
    fly(rig, sky, 6)
    assert state(rig) == ("autotrack", set())


@pytest.mark.parametrize(
    ("method", "fault"),
    [
        ("guidance.core.Guidance.outlook", "status_failed"),
        ("service.recorder.Recorder.record", "recording_failed"),
        ("service.planner.Planner.poll", "planning_failed"),
    ],
)
def test_an_error_beside_guidance_costs_no_tick(sky, rig, monkeypatch, method, fault):
    sent = len(rig.demands)
    with monkeypatch.context() as patch:
        patch.setattr(f"blindtrack.{method}", broken)
        fly(rig, sky, 2)
    assert state(rig) == ("autotrack", {fault})
    assert sum(demand.expires_unix_s > 0 for demand in list(rig.demands)[sent:]) == 40
    fly(rig, sky, 11)
    assert state(rig) == ("autotrack", set())


def test_a_setpoint_that_is_not_finite_is_never_sent(sky, rig, monkeypatch):
    setpoint = rig.guidance.setpoint
    monkeypatch.setattr(rig.guidance, "setpoint", lambda unix_s: setpoint(unix_s)._replace(el_deg=math.nan))
    rig.run_until(rig.now_s + 0.2)
    assert not rig.moving
    assert "guidance_failed" in rig.status["faults"]
    fly(rig, sky, 11)
    assert state(rig) == ("autotrack", set())
    assert np.isfinite(np.array(rig.demands)).all()


@pytest.mark.parametrize("method", ["observe", "goal"])
def test_a_predictor_that_keeps_failing_costs_the_pass_but_not_the_daemon(sky, rig, monkeypatch, method):
    with monkeypatch.context() as patch:
        patch.setattr(Tracking, method, broken)
        fly(rig, sky, 11)
    assert (state(rig), rig.moving) == (("idle", {"pass_abandoned"}), True)
    rig.obey(Resume())
    fly(rig, sky, 8)
    assert state(rig) == ("autotrack", set())


def test_steering_that_cannot_even_rest_ends_the_daemon_with_the_mount_stopped(rig, monkeypatch):
    monkeypatch.setattr(Guidance, "setpoint", broken)
    with pytest.raises(ZeroDivisionError):
        rig.run_until(rig.now_s + 1)
    assert not rig.moving


def test_the_turn_of_the_cables_is_saved_as_the_mount_moves(sky):
    path = sky.config_path
    path.write_text(path.read_text().replace("limits = {", "limits = {az_min_deg = -400, az_max_deg = 400, "))
    sky = Sky(path)
    rig = started(sky, round(sky.culmination_s) - 40.0)
    first_deg = rig.mount.angles_deg[0]
    rig.obey(Park())
    fly(rig, sky, 25)
    assert abs(rig.mount.angles_deg[0] - first_deg) > 35
    assert SavedState(sky.config.storage.directory).last_az_deg() == pytest.approx(rig.mount.angles_deg[0], abs=32)

import json
import os
import signal
import time

import pytest

from blindtrack.cli.stop_mount import stop_mount
from blindtrack.config.reading import load_config
from blindtrack.errors import InputError
from blindtrack.formats.recording import read_recording
from blindtrack.service.address import Address
from blindtrack.service.client import ask
from blindtrack.service.daemon import run_daemon
from blindtrack.service.saved_state import SavedState
from blindtrack.service.station import Station
from blindtrack_drivers import Sample
from blindtrack_drivers.line_codec import decode_demand, encode_sample
from tests.support.station import EPOCH_S, Sky, running_daemon, subscribed, write_config
from tests.support.terminal import Terminal


def run(config_path, offset_s):
    run_daemon(config_path, load_config(config_path), offset_s)


def test_the_daemon_locks_through_noise_and_stops_the_mount_on_sigterm(tmp_path):
    config_path = write_config(tmp_path)
    sky = Sky(config_path)
    offset_s = sky.rise_s + 10 - time.time()
    with (
        Terminal(tmp_path / "mount") as mount,
        running_daemon(config_path, offset_s) as daemon,
        subscribed(sky.config.zmq.publish) as feed,
    ):
        heard, lines, deadline_s = {}, [], time.monotonic() + 30
        while heard.get("status", {}).get("mode") != "autotrack":
            assert time.monotonic() < deadline_s, heard
            topic, _, body = feed.recv_string().partition(" ")
            heard[topic] = json.loads(body)
            mount.write(b"static\n" + encode_sample(sky.samples([time.time() + offset_s])[0]))
            lines += mount.read_lines()
        daemon.terminate()
        assert daemon.wait(20) == 0
        assert "Traceback" not in daemon.stderr.read()
        *_, demand, last = map(decode_demand, lines + mount.read_lines())
    assert last is None
    assert demand.el_deg == pytest.approx(sky.samples([demand.unix_s])[0].el_deg, abs=0.1)
    assert heard["status"]["counters"]["dropped"]["noise"] > 0
    assert any("offset" in caveat for caveat in heard["status"]["caveats"])


def test_a_night_of_rivals_signals_and_a_kill(tmp_path):
    config_path = write_config(tmp_path)
    sky, text = Sky(config_path), config_path.read_text()
    offset_s = sky.rise_s + 10 - time.time()

    def fly_until(condition):
        deadline_s = time.monotonic() + 30
        while time.monotonic() < deadline_s:
            mount.write(encode_sample(sky.samples([time.time() + offset_s])[0]))
            mount.read_lines()
            status = ask(Address(sky.config.zmq.control, None), {"command": "status"}, 20)["status"]
            if condition(status):
                return status
        raise AssertionError(status)

    with (
        Terminal(tmp_path / "mount") as mount,
        running_daemon(config_path, offset_s, WATCHDOG_USEC="400000") as daemon,
        subscribed(sky.config.zmq.publish),  # And never read.
    ):
        fly_until(lambda status: status["mode"] == "autotrack")
        assert daemon.notices.recv(100) == b"WATCHDOG=1"

        (rival := tmp_path / "rival").mkdir()
        (rival / "alias").symlink_to(tmp_path / "mount")
        for keys, more, shared in [
            ({"mount": f'port = "{tmp_path}/mount"'}, "", "port"),
            ({"mount": 'port = "{folder}/alias"'}, "", "port"),
            ({"publish": sky.config.zmq.publish}, "", "publish"),
            ({}, 'storage = {directory = "../state"}', "storage"),
        ]:
            rival_path = write_config(rival, **keys)
            rival_path.write_text(rival_path.read_text() + more)
            with pytest.raises(InputError, match=rf"{shared}.*another.*daemon"):
                run(rival_path, 0)
        with pytest.raises(InputError, match="in use by another"):
            stop_mount(config_path)

        config_path.write_text("nonsense")
        daemon.send_signal(signal.SIGHUP)
        fly_until(lambda status: "reload_failed" in status["faults"])
        config_path.write_text(text)
        daemon.send_signal(signal.SIGHUP)
        fly_until(lambda status: "reload_failed" not in status["faults"])

        daemon.send_signal(signal.SIGSTOP)
        os.waitpid(daemon.pid, os.WUNTRACED)
        time.sleep(0.4)
        daemon.send_signal(signal.SIGCONT)
        status = fly_until(lambda status: "paused" in status["faults"] and status["mode"] == "autotrack")
        assert status["counters"]["connections"] == 1

        assert ask(Address(sky.config.zmq.control, None), {"command": "stop"}, 20)["ok"]
        fly_until(lambda _: list(tmp_path.glob("state/recordings/2*")))
        daemon.kill()
        daemon.wait()
        mount.read_lines()
        stop_mount(config_path)
        assert list(map(decode_demand, mount.read_lines())) == [None]
    read_recording(*tmp_path.glob("state/recordings/2*"))
    assert SavedState(tmp_path / "state").load().hold == "stop"


@pytest.mark.parametrize(
    ("keys", "offset_s", "cause"),
    [
        ({"mount": ""}, 0, "port is missing"),
        ({"mount": 'driver = "lime", port = "x"'}, 0, "lime"),
        ({"publish": "ipc://{folder}/absent/publish"}, 0, "cannot bind"),
        ({"mount": 'port = "{folder}/station.toml"'}, 60, "Sun in the wrong place"),
    ],
)
def test_what_cannot_run_is_refused(tmp_path, keys, offset_s, cause):
    with pytest.raises(InputError, match=cause):
        run(write_config(tmp_path, **keys), offset_s)


def test_an_internal_error_ends_the_daemon_and_stops_the_mount(tmp_path, monkeypatch):
    with Terminal(tmp_path / "mount") as mount:
        step, lines = Station.step, []

        def fail_once_moving(station, now):
            mount.write(encode_sample(Sample(now.unix_s, 0.0, 45.0)))
            lines.extend(mount.read_lines())
            if lines and decode_demand(lines[-1]):
                raise ZeroDivisionError
            step(station, now)

        monkeypatch.setattr(Station, "step", fail_once_moving)
        monkeypatch.setattr("gc.freeze", lambda: None)
        monkeypatch.setattr("sys.setswitchinterval", lambda _: None)
        with pytest.raises(ZeroDivisionError):
            run(write_config(tmp_path), EPOCH_S - time.time())
        assert decode_demand(mount.read_lines()[-1]) is None

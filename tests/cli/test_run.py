import json
import time

import pytest

from blindtrack.config.reading import load_config
from blindtrack.errors import InputError
from blindtrack.service.daemon import run_daemon
from blindtrack.service.station import Station
from blindtrack_drivers import Sample
from blindtrack_drivers.line_codec import decode_demand, encode_sample
from tests.support.station import EPOCH_S, Sky, running_daemon, subscribed, write_config
from tests.support.terminal import Terminal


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
        run_daemon(load_config(write_config(tmp_path, **keys)), offset_s)


def test_an_internal_error_ends_the_daemon_and_stops_the_mount(tmp_path, monkeypatch):
    with Terminal(tmp_path / "mount") as mount:
        step, lines = Station.step, []

        def fail_once_moving(station, now_s):
            mount.write(encode_sample(Sample(now_s, 0.0, 45.0)))
            lines.extend(mount.read_lines())
            if lines and decode_demand(lines[-1]):
                raise ZeroDivisionError
            step(station, now_s)

        monkeypatch.setattr(Station, "step", fail_once_moving)
        monkeypatch.setattr("gc.freeze", lambda: None)
        monkeypatch.setattr("sys.setswitchinterval", lambda _: None)
        with pytest.raises(ZeroDivisionError):
            run_daemon(load_config(write_config(tmp_path)), EPOCH_S - time.time())
        assert decode_demand(mount.read_lines()[-1]) is None

"""The daemon's logic on a simulated clock, and the daemon itself in a process."""

import os
import socket
import subprocess
import sys
import time
from collections import defaultdict, deque
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import zmq

from blindtrack.config.reading import load_config
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.guidance.core import Guidance
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.passes import next_pass
from blindtrack.service.planner import Planner, inline
from blindtrack.service.station import Station
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack_drivers import Health, Sample

TLE = Path(__file__).parents[2] / "config/cosmos2237.tle"
BLINDTRACK = Path(sys.executable).with_name("blindtrack")

_EPOCH = TLE.read_text().splitlines()[-2][18:32]
EPOCH_S = round((datetime(2000 + int(_EPOCH[:2]), 1, 1, tzinfo=UTC) + timedelta(float(_EPOCH[2:]) - 1)).timestamp())


def write_config(folder, rate_hz=100, model="sgp4", mount='port = "{folder}/mount"', publish="ipc://{folder}/publish"):
    path = folder / "station.toml"
    path.write_text(f"""
        site = {{latitude_deg = 43.8461, longitude_deg = 125.4037, height_m = 190}}
        target = {{orbit = "{TLE}", model = "{model}"}}
        mount = {{{mount.format(folder=folder)}}}
        guidance = {{rate_hz = {rate_hz}}}
        limits = {{sun_keepout_deg = 0}}
        zmq = {{publish = "{publish.format(folder=folder)}"}}
    """)
    return path


class Sky:
    """Where the configured target is, and its first pass after the epoch."""

    def __init__(self, config_path):
        self.config = load_config(config_path)
        self.settings, self.target = guidance_settings(self.config), load_target(self.config)
        self._orbit = self.target.rough_orbit_near(EPOCH_S)
        found = next_pass(self._orbit, self.settings.site, self.settings.limits.el.min_rad, EPOCH_S, 86_400)
        self.rise_s, self.culmination_s, self.set_s = map(unix_from_tai, found[:3])

    def samples(self, times_s, lock=True):
        track = sky_track(self._orbit, self.settings.site, tai_from_unix(np.array(times_s, dtype=float)))
        miss = (0.0, 0.0) if lock else ()
        return [
            Sample(float(time_s), az_deg % 360, el_deg, None, lock, *miss)
            for time_s, (az_deg, el_deg) in zip(times_s, np.degrees(track[:, :2]).tolist(), strict=True)
        ]


class SimulatedStation:
    """It is its own driver and its own subscriber, and keeps the newest `keep` of everything."""

    def __init__(self, sky, now_s, keep=None):
        self.now_s = now_s
        self.health = Health(connected=True, connections=1)
        self.demands, self.heard = deque(maxlen=keep), defaultdict(lambda: deque(maxlen=keep))
        self.guidance = Guidance(sky.settings)
        planner = Planner(sky.settings, sky.target, inline, now_s)
        self.station = Station(sky.config.guidance, self.guidance, planner, self, self._hear)

    def command(self, demand):
        self.demands.append(demand)

    def _hear(self, topic, message):
        self.heard[topic].append(message)

    @property
    def status(self):
        return self.heard["status"][-1]

    def run_until(self, stop_s):
        while (due_s := max(self.now_s, self.station.due_unix_s)) <= stop_s:
            self.now_s = due_s
            self.station.step(due_s)
        self.now_s = stop_s

    def feed(self, samples):
        for sample in samples:
            self.run_until(sample.unix_s)
            self.station.take(sample, sample.unix_s)


@contextmanager
def running_daemon(config_path, offset_s):
    """Yields the process once it has sent READY=1."""
    address = config_path.with_name("notify")
    address.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(address))
        manager.setblocking(False)
        command = [BLINDTRACK, "run", config_path, f"--clock-offset-s={offset_s}"]
        environment = {**os.environ, "NOTIFY_SOCKET": str(address)}
        with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
            try:
                deadline_s = time.monotonic() + 300
                while not zmq.select([manager], [], [], 0.1)[0]:
                    assert process.poll() is None, process.stderr.read()
                    assert time.monotonic() < deadline_s
                assert manager.recv(100) == b"READY=1"
                yield process
            finally:
                process.kill()


@contextmanager
def subscribed(endpoint):
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.linger, feed.rcvtimeo = 0, 20_000
        feed.subscribe(b"")
        feed.connect(endpoint)
        yield feed

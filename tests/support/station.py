"""The daemon's logic on a simulated clock, and the daemon itself in a process."""

import math
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict, deque
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import zmq

from blindtrack.config.reading import load_config
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.passes import next_pass
from blindtrack.service.camera_socket import Inbox
from blindtrack.service.clock import Now
from blindtrack.service.planner import inline
from blindtrack.service.recorder import Recorder
from blindtrack.service.saved_state import SavedState
from blindtrack.service.station import Links, Station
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
        zmq = {{publish = "{publish.format(folder=folder)}", control = "ipc://{folder}/control"}}
    """)
    return path


class Sky:
    """Where the configured target is, and its first pass after the epoch."""

    def __init__(self, config_path, entry=None):
        self.config_path, self.config = config_path, load_config(config_path)
        self.settings = guidance_settings(self.config)
        self.target = load_target(self.config.for_entry(self.config.entries()[entry]) if entry else self.config)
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


class ObedientMount:
    """It is wherever its newest demand says, until that expires. Its camera has a field of 10′."""

    def __init__(self):
        self.angles_deg, self.jammed, self._demand = (0.0, 45.0), False, None

    def command(self, demand, now_s):
        self._move(now_s)
        self._demand = demand if demand.expires_unix_s > now_s else None

    def _move(self, now_s):
        if (demand := self._demand) and not self.jammed:
            since_s = min(now_s, demand.expires_unix_s) - demand.unix_s
            az_deg, el_deg, az_rate, el_rate = demand[2:]
            self.angles_deg = az_deg + az_rate * since_s, min(el_deg + el_rate * since_s, 90.0)

    def sample(self, now_s, target=None):
        self._move(now_s)
        az_deg, el_deg = self.angles_deg
        if target and target.lock:
            across_deg = math.remainder(target.az_deg - az_deg, 360) * math.cos(math.radians(el_deg))
            if math.hypot(across_deg, target.el_deg - el_deg) < 5 / 60:
                return Sample(now_s, target.az_deg + 360 * round((az_deg - target.az_deg) / 360), *target[2:])
        return Sample(now_s, az_deg, el_deg)


class SimulatedStation:
    """It is its own driver and its own subscriber, and keeps the newest `keep` of everything.

    Adding to `now_s` is a pause. A new one on the same storage is a restart after a kill.
    """

    def __init__(self, sky, now_s, keep=None, **other_links):
        self.now_s, self._set_by_s = now_s, 0.0
        self.mount = ObedientMount()
        self.health = Health(connected=True, connections=1)
        self.demands, self.heard = deque(maxlen=keep), defaultdict(lambda: deque(maxlen=keep))
        self.recorder = Recorder(sky.config.storage, synchronous=True)
        saved = SavedState(sky.config.storage.directory, synchronous=True)
        links = Links(self, self._hear, inline, self.recorder, saved, lambda: load_config(sky.config_path))
        self.inbox = Inbox() if sky.config.camera.endpoint else None
        self.station = Station(sky.config, links._replace(inbox=self.inbox, **other_links), self.now)

    def command(self, demand):
        self.demands.append(demand)
        if self.health.fault is None:
            self.mount.command(demand, self.now_s)

    def _hear(self, topic, message):
        self.heard[topic].append(message)

    @property
    def now(self):
        return Now(self.now_s, self.now_s - self._set_by_s)

    @property
    def guidance(self):
        return self.station.helm.guidance

    @property
    def status(self):
        return self.heard["status"][-1]

    @property
    def moving(self):
        return bool(self.demands) and self.demands[-1].expires_unix_s > self.now_s

    def step_clock(self, by_s):
        self.now_s += by_s
        self._set_by_s += by_s
        self.station.step(self.now)

    def obey(self, command):
        reply = Future()
        self.station.obey(command, self.now, reply)
        return reply.result(0)

    def run_until(self, stop_s):
        while (due_s := max(self.now_s, self.station.due_unix_s)) <= stop_s:
            self.now_s = due_s
            self.station.step(self.now)
        self.now_s = stop_s

    def feed(self, samples):
        for sample in samples:
            self.run_until(sample.unix_s)
            self.station.take(sample, self.now)

    def watch(self, targets):
        """Closes the loop: the mount reports at each of these times, with lock if the target is in its field."""
        for target in targets:
            self.run_until(target.unix_s)
            self.station.take(self.mount.sample(target.unix_s, target), self.now)


@contextmanager
def running_daemon(config_path, offset_s, **variables):
    """Yields the process once it has sent READY=1. Its `notices` socket hears what it sends later."""
    address = config_path.with_name("notify")
    address.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(address))
        manager.setblocking(False)
        command = [BLINDTRACK, "run", config_path, f"--clock-offset-s={offset_s}"]
        environment = {**os.environ, "NOTIFY_SOCKET": str(address), **variables}
        with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
            try:
                deadline_s = time.monotonic() + 300
                while not zmq.select([manager], [], [], 0.1)[0] or manager.recv(100) != b"READY=1":
                    assert process.poll() is None, process.stderr.read()
                    assert time.monotonic() < deadline_s
                manager.settimeout(20)
                process.notices = manager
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

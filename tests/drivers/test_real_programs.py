"""The daemon itself, following a pass on other people's programs."""

import json
import math
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import wgs84

from blindtrack_drivers.network import Address, Link
from tests.support.station import running_daemon

LATITUDE_DEG, LONGITUDE_DEG = 43.8461, 125.4037
EARTH_RAD_S = 7.292115e-5
BEFORE_NORTH_S, WATCHED_S = 12.0, 8.0


class Pass:
    """A satellite 1,000 km up, which crosses north at 50° of elevation, heading east, at `north_s`."""

    def __init__(self, north_s):
        self.north_s = north_s
        latitude, longitude = np.radians([LATITUDE_DEG, LONGITUDE_DEG])
        self._site_m = wgs84.latlon(LATITUDE_DEG, LONGITUDE_DEG).itrs_xyz.m
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        self._local = np.array([east, np.cross(up, east), up])
        self.position_m = (
            self._site_m + 1.25e6 * np.array([0, np.cos(np.radians(50)), np.sin(np.radians(50))]) @ self._local
        )
        radius_m = np.linalg.norm(self.position_m)
        self.velocity_m_s = east * math.sqrt(3.986e14 / radius_m) - np.cross([0, 0, EARTH_RAD_S], self.position_m)
        self._gravity_m_s2 = -3.986e14 * self.position_m / radius_m**3

    def angles_deg(self, unix_s):
        """A parabola is good to 0.01° for 20 s."""
        since_s = unix_s - self.north_s
        position_m = self.position_m + self.velocity_m_s * since_s + self._gravity_m_s2 * since_s**2 / 2
        east, north, up = self._local @ (position_m - self._site_m)
        return np.degrees([math.atan2(east, north), math.atan2(up, math.hypot(east, north))])

    def write_config(self, folder, mount):
        (path := folder / "station.toml").write_text(f"""
            site = {{latitude_deg = {LATITUDE_DEG}, longitude_deg = {LONGITUDE_DEG}, height_m = 0}}
            mount = {{{mount}}}
            limits = {{sun_keepout_deg = 0, az_rate_deg_s = 5}}
            atmosphere = {{refraction = false}}
            forces = {{degree = 4}}
            zmq = {{publish = "ipc://{folder}/publish", control = "ipc://{folder}/control"}}
            [target.state]
            epoch = {datetime.fromtimestamp(self.north_s, UTC).isoformat()}
            frame = "itrf"
            position_m = {self.position_m.tolist()}
            velocity_m_s = {self.velocity_m_s.tolist()}
        """)
        return path


@contextmanager
def serving(program, *arguments):
    """Yields a link to the program, which is given a free port as its last argument."""
    path = shutil.which(program, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]))
    if path is None:
        pytest.skip(f"{program} is not installed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = Address(*probe.getsockname())
    command, link = [path, *arguments, str(address.port)], Link(address, 20)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            deadline_s = time.monotonic() + 120
            while True:
                assert process.poll() is None
                assert time.monotonic() < deadline_s
                with socket.socket() as probe:
                    if probe.connect_ex(address) == 0:
                        break
                time.sleep(0.1)
            link.port = f"127.0.0.1:{address.port}"
            yield link
        finally:
            link.close()
            process.kill()


def follow(folder, mount, read_deg):
    """The worst error on either axis, by our own readings, while the satellite crosses north."""
    for _ in range(2):  # A start that has to compile misses the pass.
        flight = Pass(time.time() + BEFORE_NORTH_S + 6)
        with running_daemon(flight.write_config(folder, mount), 0) as daemon:
            if flight.north_s - time.time() < BEFORE_NORTH_S:
                continue
            time.sleep(flight.north_s - WATCHED_S / 2 - time.time())
            readings_deg, errors_deg = [], []
            while (asked_s := time.time()) < flight.north_s + WATCHED_S / 2:
                readings_deg.append(np.remainder(np.add(read_deg(), 180), 360) - 180)
                errors_deg.append(readings_deg[-1] - flight.angles_deg((asked_s + time.time()) / 2))
                time.sleep(0.13)
            daemon.terminate()
            assert daemon.wait(20) == 0
            assert "Traceback" not in daemon.stderr.read()
        time.sleep(0.2)
        at_rest_deg = read_deg()
        time.sleep(0.5)
        assert read_deg() == pytest.approx(at_rest_deg, abs=0.02)
        assert readings_deg[0][0] < -1 and readings_deg[-1][0] > 1
        print(f"worst error {np.abs(errors_deg).max():.3f}°")
        return np.abs(errors_deg).max()
    pytest.fail("the daemon started too late for the pass")


def test_the_daemon_follows_a_pass_through_north_on_hamlibs_dummy(tmp_path):
    def read_deg():
        with link.lines("p") as lines:
            return float(next(lines)), float(next(lines))

    with serving("rotctld", "-m", "1", "-T", "127.0.0.1", "-t") as link:
        with link.lines("P 0 50") as lines:  # It rises while the daemon starts.
            assert next(lines) == "RPRT 0"
        assert follow(tmp_path, f'driver = "rotctld", port = "{link.port}"', read_deg) < 0.5


def test_the_daemon_follows_a_pass_on_alpaca_simulators(tmp_path):
    def ask(method, member, **fields):
        reply = json.loads(link.http(method, f"/api/v1/telescope/0/{member}", fields)[1])
        assert reply["ErrorNumber"] == 0, reply
        return reply.get("Value")

    with serving("alpaca-simulators", "--host", "127.0.0.1", "--port") as link:
        # Its axes are equatorial. At the pole they are alt-az, with azimuth reversed.
        ask("PUT", "connected", Connected=True)
        ask("PUT", "sitelatitude", SiteLatitude=90)
        ask("PUT", "unpark")
        ask("PUT", "tracking", Tracking=False)
        ask("PUT", "slewtoaltazasync", Azimuth=345, Altitude=45)
        while ask("GET", "slewing"):
            time.sleep(0.1)
        mount = f'driver = "alpaca", port = "{link.port}", options = {{az_sign = -1, assume_alt_az = true}}'
        assert follow(tmp_path, mount, lambda: (ask("GET", "azimuth"), ask("GET", "altitude"))) < 0.5

"""The web console with a stand-in for the daemon, and a headless browser to look at it."""

import asyncio
import json
import os
import shutil
import threading
import time
from contextlib import contextmanager

import pytest
import zmq

from blindtrack.console.web.gate import Gate
from blindtrack.console.web.server import serving
from blindtrack.service.address import Address
from blindtrack.service.keys import read_key_pair

T = 1797831600.0
STATUS = {
    "mode": "autotrack",
    "target": "COSMOS 2237",
    "pass": {"rise_t": T - 200, "set_t": T + 380, "top_el_deg": 61.2},
    "mount": {"az_deg": 90.0, "el_deg": 30.0, "lock": True},
    "sigma_arcsec": 0.31,
    "fit": {"time_bias_s": 0.042, "range_bias_m": -31.5, "residual_az_arcsec": 0.8, "residual_el_arcsec": -0.3},
    "in_field_s": 125.0,
    "sunlit": True,
    "enters_shadow_t": T + 200,
    "targets": ["cosmos2237", "lageos1"],
    "upcoming": [{"target": "lageos1", "rise_t": T + 3600, "set_t": T + 5000, "top_el_deg": 48.0}],
}
SKY = {
    "path": [{"t": T + 60 * step, "az_deg": 90 + 10 * step, "el_deg": 30, "sunlit": step < 3} for step in range(-3, 6)],
    "sun": {"az_deg": 250.0, "el_deg": 15.0},
    "sun_keepout_deg": 30.0,
    "el_min_deg": 5.0,
    "horizon_deg": [[10, 10], [90, 25], [180, 10], [350, 30]],
}


class Topics:
    """Publishes `status` and `sky` every 50 ms, unless `is_silent`. Its clock creeps, so that countdowns hold still."""

    def __init__(self, endpoint, secret_key_path=None):
        self._keys = secret_key_path and read_key_pair(secret_key_path)
        self.status, self.sky, self.is_silent = dict(STATUS), dict(SKY), False
        self._endpoint, self._ended = endpoint, threading.Event()
        self._thread = threading.Thread(target=self._publish)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()

    def _publish(self):
        with zmq.Context() as context, context.socket(zmq.PUB) as socket:
            socket.linger, t = 0, T
            if self._keys:
                socket.curve_publickey, socket.curve_secretkey = self._keys
                socket.curve_server = True
            socket.bind(self._endpoint)
            while not self._ended.wait(0.05):
                if not self.is_silent:
                    t += 1e-4
                    timed = {part: {"t": t} | self.status[part] for part in ("mount", "fit")}
                    socket.send(b"status {broken")
                    socket.send_string(f"status {json.dumps(self.status | timed | {'t': t})}")
                    socket.send_string(f"sky {json.dumps({'t': t} | self.sky)}")


@contextmanager
def running_console(folder, token=None, port=0, names=()):
    """Yields its URL. The daemon's sockets are `publish` and `control` in the folder."""
    addresses = Address(f"ipc://{folder}/publish"), Address(f"ipc://{folder}/control")
    started, found = threading.Event(), {}

    async def run():
        try:
            async with serving(*addresses, Gate("127.0.0.1", token, names), port) as url:
                found.update(url=url, loop=asyncio.get_running_loop(), end=asyncio.Event())
                started.set()
                await found["end"].wait()
        finally:
            started.set()

    thread = threading.Thread(target=asyncio.run, args=[run()])
    thread.start()
    started.wait()
    try:
        yield found["url"]
    finally:
        found["loop"].call_soon_threadsafe(found["end"].set)
        thread.join()


@contextmanager
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", "window-size=1440,1000", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def set_screen(browser, width, height, scale=1):
    metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def eventually(condition):
    deadline_s = time.monotonic() + 20
    while not (found := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.03)
    return found

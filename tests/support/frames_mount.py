"""The theodolite of config/theodolite.toml on a pty. Its frames are packed by hand, apart from the driver's codec."""

import binascii
import os
import select
import struct
import threading
import time
import tomllib
from contextlib import suppress
from pathlib import Path

from tests.support.terminal import Terminal

EXAMPLE = Path(__file__).parents[2] / "config" / "theodolite.toml"
OPTIONS = tomllib.loads(EXAMPLE.read_text())["mount"]["options"]
SYNC = b"\xeb\x90"
_BODY_BYTES = {2: 20, 3: 2}  # By the frame's type.


def sealed(body):
    return SYNC + body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF))


def sample_frame(count, unix_s, az_deg, el_deg, range_m=None, miss_arcsec=None, valid=True):
    flags = (0x80 if valid else 0) | (0x03 if miss_arcsec else 0)
    return sealed(
        struct.pack("<BBI", 1, count % 256, round(unix_s % 86400 * 1e4))
        + struct.pack("<I", round(az_deg / 360 * 2**24) % 2**24)[:3]
        + struct.pack("<i", round(el_deg / 360 * 2**24))[:3]
        + struct.pack("<I", 0xFFFFFFFF if range_m is None else round(range_m * 100))
        + struct.pack("<hhB", *(round(miss * 10) for miss in miss_arcsec or (0, 0)), flags)
    )


def read_demand(body):
    """Seconds of day, the two angles, the two rates, and the seconds for which they hold."""
    ticks, az, el, az_rate, el_rate, life_ms = struct.unpack("<xxI3s3s3s3sH", body)
    return (
        ticks / 1e4,
        struct.unpack("<I", az + b"\0")[0] * 360 / 2**24,
        struct.unpack("<i", b"\0" + el)[0] * 360 / 2**32,
        struct.unpack("<i", b"\0" + az_rate)[0] / 256e5,
        struct.unpack("<i", b"\0" + el_rate)[0] / 256e5,
        life_ms / 1e3,
    )


class FramesMount(Terminal):
    """A context manager. `link` is the port. `silent` mutes it; `unplug` and `plug` take the port away and back.

    With `honours_expiry` off, only a stop frame stops it.
    """

    def __init__(self, link, az_deg=0.0, el_deg=45.0, *, clock=time.time, honours_expiry=True):
        super().__init__(Path(link))
        self.az_deg, self.el_deg = az_deg, el_deg
        self.silent = False
        self.demands, self.stops, self.bad_frames = [], 0, 0
        self._clock, self._honours_expiry = clock, honours_expiry
        self._demand, self._expires_s, self._thread = None, 0.0, None

    @property
    def moving(self):
        return self._demand is not None and not (self._honours_expiry and self._clock() > self._expires_s)

    def plug(self):
        super().plug()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._thread:
            self._done.set()
            self._thread.join()
            self._thread = None
        super().unplug()

    def _serve(self):
        held, count, last_s = b"", 0, self._clock()
        while not self._done.wait(0.02):
            while select.select([self._ends[0]], [], [], 0)[0]:
                held = self._obey(held + os.read(self._ends[0], 4096))
            now_s = self._clock()
            self._move(now_s, now_s - last_s)
            count, last_s = count + 1, now_s
            if not self.silent:
                with suppress(BlockingIOError):
                    self.write(sample_frame(count, now_s, self.az_deg, self.el_deg))

    def _obey(self, held):
        while len(held) > 2 and len(held) >= (size := _BODY_BYTES.get(held[2], 0) + 4):
            body = held[2 : size - 2]
            if not body or held[:size] != sealed(body):
                self.bad_frames, size = self.bad_frames + 1, 1
            elif body[0] == 3:
                self._demand, self.stops = None, self.stops + 1
            else:
                self._demand = read_demand(body)
                self._expires_s = self._clock() + self._demand[-1]
                self.demands.append(self._demand)
            held = held[size:]
        return held

    def _move(self, now_s, step_s):
        if self.moving:
            day_s, az_deg, el_deg, az_rate, el_rate, _ = self._demand
            since_s, reach_deg = (now_s - day_s + 43200) % 86400 - 43200, 20 * step_s
            az_gap_deg = (az_deg + az_rate * since_s - self.az_deg + 180) % 360 - 180
            self.az_deg += max(-reach_deg, min(reach_deg, az_gap_deg))
            self.el_deg += max(-reach_deg, min(reach_deg, el_deg + el_rate * since_s - self.el_deg))

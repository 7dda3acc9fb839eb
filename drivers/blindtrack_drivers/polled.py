"""The base for mounts that answer requests: blocking calls, made on a thread of their own at the device's pace."""

import asyncio
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from blindtrack_drivers.protocol import Clock, Demand, Health, Limits, Options, Sample

_FIRST_RETRY_S = 0.05
_LAST_RETRY_S = 2.0
_EXIT_S = 8.0  # systemd allows ten.
_LOOK_EVERY_S = 0.01
_WAITING_SAMPLES = 8
_HELD_UP_RATIO = 2.0
_HELD_UP_S = 0.005
_REQUESTS_PER_GAP = 3  # A reading, and a command for each axis.


class DeviceError(Exception):
    """The device refused, or answered nonsense."""


class Device(Protocol):
    """Called from one thread, and every call must time out. After any exception it is stopped, closed and reopened.

    Inherit from this class to get the defaults.
    """

    period_s: float = 0.1  # The least time from one reading to the next.
    timeout_s: float = 3.0  # The longest that one request takes.
    reply_s: float = 0.0  # How much longer a reading's reply is on the wire than its request.
    azimuth_wraps: bool = True  # False if the azimuth that is read is the axis's own angle, whole turns and all.

    def open(self) -> Limits: ...

    def read(self) -> tuple[float, float]:
        """Azimuth and elevation, in degrees."""

    def steer(self, demand: Demand, reading: Sample) -> None:
        """The demand is finite and has not expired. With cable limits, both azimuths count whole turns."""

    def stop(self) -> None: ...

    def close(self) -> None:
        """Also called after an `open` that failed."""


class PolledDriver:
    """With cable limits, a wrapping azimuth is first taken to be on the turn where the axis was left.

    From then on, also after reconnecting, it is on the turn nearest the last reading.
    """

    def __init__(self, device: Device, options: Options, clock: Clock) -> None:
        self.health = Health(sample_gap_s=device.period_s + _REQUESTS_PER_GAP * device.timeout_s)
        self._device, self._options, self._clock = device, options, clock
        self._order: tuple[Demand, float] | None = None  # With its expiry on a clock that nobody can set back.
        self._moving = False
        self._az_deg = _first_turn_deg(options)
        self._request_s = math.inf

    async def run(self, deliver: Callable[[Sample], None]) -> None:
        loop, leaving = asyncio.get_running_loop(), threading.Event()
        waiting: deque[Sample] = deque(maxlen=_WAITING_SAMPLES)

        def drain() -> None:
            while waiting and not leaving.is_set():
                deliver(waiting.popleft())

        def hand_over(sample: Sample) -> None:
            waiting.append(sample)
            loop.call_soon_threadsafe(drain)

        thread = threading.Thread(target=self._work, args=(hand_over, leaving), name="mount", daemon=True)
        thread.start()
        try:
            await loop.create_future()
        finally:
            leaving.set()
            deadline_s = loop.time() + _EXIT_S
            while thread.is_alive() and loop.time() < deadline_s:
                await asyncio.sleep(_LOOK_EVERY_S)

    def command(self, demand: Demand) -> None:
        usable = all(map(math.isfinite, demand))
        self._order = (demand, time.monotonic() + demand.expires_unix_s - self._clock()) if usable else None

    def _work(self, hand_over: Callable[[Sample], None], leaving: threading.Event) -> None:
        retry_s = _FIRST_RETRY_S
        while not leaving.is_set():
            began_s, opened = time.monotonic(), False
            try:
                self.health.limits = self._device.open()
                opened = True
                self._stop()  # Whoever had it last may have left it running.
                self.health.connections += 1
                self._poll(hand_over, leaving)
            except Exception as error:  # Whatever went wrong, the mount has to be stopped.
                cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
                self.health.fault = f"{'lost' if self.health.connected else 'cannot use'} {self._options.port}: {cause}"
            if self.health.connected and time.monotonic() - began_s > _LAST_RETRY_S:
                retry_s = _FIRST_RETRY_S
            self.health.connected = False
            if opened:
                with suppress(Exception):
                    self._stop()
            with suppress(Exception):
                self._device.close()
            leaving.wait(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _poll(self, hand_over: Callable[[Sample], None], leaving: threading.Event) -> None:
        self._request_s = math.inf
        while not leaving.is_set():
            next_s = time.monotonic() + self._device.period_s
            reading = self._read()
            self.health.connected, self.health.fault = True, None
            if reading:
                hand_over(reading)
            if reading and not leaving.is_set() and (demand := self._live_demand()):
                self._moving = True
                self._device.steer(demand, reading)
            while not leaving.is_set():
                if self._moving and not self._live_demand():
                    self._stop()
                if (left_s := next_s - time.monotonic()) <= 0:
                    break
                leaving.wait(min(left_s, 5 * _LOOK_EVERY_S))

    def _live_demand(self) -> Demand | None:
        order = self._order
        return order[0] if order and time.monotonic() < order[1] and self._clock() < order[0].expires_unix_s else None

    def _stop(self) -> None:
        self._device.stop()
        self._moving = False

    def _read(self) -> Sample | None:
        """None if the reply took much longer than the one before, as nobody then knows when it was true."""
        began_s = time.monotonic()
        az_deg, el_deg = self._device.read()
        request_s, now_unix_s = time.monotonic() - began_s, self._clock()
        if not (math.isfinite(az_deg) and math.isfinite(el_deg)):
            raise DeviceError("its position is not a number")
        if self._device.azimuth_wraps and self._options.az_travel_deg:
            az_deg = self._az_deg = az_deg + 360 * round((self._az_deg - az_deg) / 360)
        usual_s, self._request_s = self._request_s, request_s
        if request_s > _HELD_UP_RATIO * usual_s + _HELD_UP_S:
            self.health.dropped["stale"] += 1
            return None
        age_s = (request_s + min(self._device.reply_s, request_s)) / 2 + self._options.latency_s
        return Sample(now_unix_s - age_s, az_deg, el_deg)


def _first_turn_deg(options: Options) -> float:
    """The first reading is taken on the turn nearest to this."""
    low_deg, high_deg = options.az_travel_deg or (0.0, 0.0)
    if options.last_az_deg is None:
        return (low_deg + high_deg) / 2
    return min(max(options.last_az_deg, low_deg), high_deg)

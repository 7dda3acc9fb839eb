"""What every driver promises, checked from the far end of its wire."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from blindtrack.sim.mount import Sensors
from blindtrack.sim.port import open_port
from blindtrack.sim.servo import Drives, Servo
from blindtrack_drivers import Demand, Options, Sample
from blindtrack_drivers.nexstar import NexStar
from blindtrack_drivers.registry import BUILT_IN, DRIVERS
from tests.support.frames_mount import OPTIONS, FramesMount
from tests.support.network_mounts import FakeAlpaca, FakePwi4, FakeRotator
from tests.support.nexstar_sim import NexStarSimulator
from tests.support.relay import Relay, SerialRelay, TcpRelay

START_DEG = 359.5, 40.0
RATES_DEG_S = 0.8, -0.4
CLOSE_DEG = 0.08
TIMEOUT_S = 0.3
QUICK = {"period_s": 0.05, "timeout_s": TIMEOUT_S}


class Rig(NamedTuple):
    wire: Relay
    extra: dict
    angles_deg: Callable
    driven: Callable  # True from an order to move until an order to stop, whatever the device does by itself.


@contextmanager
def line(folder):
    def sample(unix_s):
        servo.advance(unix_s)
        return Sample(unix_s, *servo.encoders_deg())

    def serve():
        for _ in port.serve(SimpleNamespace(servo=servo, sensors=Sensors(), sample=sample), time.time):
            if done.is_set():
                return

    servo, done = Servo(Drives(), time.time(), *START_DEG), threading.Event()
    with open_port(folder / "device") as port, SerialRelay(folder / "device", folder / "port") as wire:
        (thread := threading.Thread(target=serve)).start()
        try:
            yield Rig(wire, {}, servo.encoders_deg, lambda: servo.demand is not None)
        finally:
            done.set()
            thread.join()


@contextmanager
def frames(folder):
    mount = FramesMount(folder / "device", *START_DEG, honours_expiry=False)
    with mount, SerialRelay(mount.link, folder / "port") as wire:
        yield Rig(wire, OPTIONS, lambda: (mount.az_deg, mount.el_deg), lambda: mount.moving)


@contextmanager
def nexstar(folder):
    mount = NexStarSimulator(folder / "device", *START_DEG)
    with mount, SerialRelay(mount.link, folder / "port") as wire, pytest.MonkeyPatch.context() as patch:
        patch.setattr(NexStar, "timeout_s", TIMEOUT_S)
        yield Rig(wire, {}, mount.angles_deg, lambda: mount.moving)


@contextmanager
def rotctld(_):
    with FakeRotator(*START_DEG) as mount, TcpRelay(mount.port) as wire:
        yield Rig(wire, QUICK, mount.angles_deg, lambda: [name for name, *_ in mount.heard if name in "PS"][-1] == "P")


@contextmanager
def alpaca(_):
    with FakeAlpaca(*START_DEG) as mount, TcpRelay(mount.port) as wire:
        yield Rig(wire, QUICK, mount.angles_deg, lambda: any(mount.rates_deg_s) or mount.state["tracking"])


@contextmanager
def pwi4(_):
    with FakePwi4(*START_DEG) as mount, TcpRelay(mount.port) as wire:
        yield Rig(wire, QUICK, mount.angles_deg, lambda: mount.path is not None)


RIGS = {rig.__name__: rig for rig in (line, frames, nexstar, rotctld, alpaca, pwi4)}


def apart_deg(one, other):
    return max(abs(math.remainder(a - b, 360)) for a, b in zip(one, other, strict=True))


class Bench:
    """Plays the daemon: it commands on every tick, with a target that moves while the mount is meant to."""

    def __init__(self, name, rig):
        self.rig, self.samples = rig, []
        self.driver = DRIVERS[name](Options(rig.wire.port, extra=rig.extra), time.time)
        self.health, self.demand = self.driver.health, self.expired
        self.set_out(START_DEG)

    def set_out(self, from_deg):
        self._from_deg, self._from_s = from_deg, time.time()

    def target_deg(self, unix_s):
        since_s = unix_s - self._from_s
        return (self._from_deg[0] + RATES_DEG_S[0] * since_s) % 360, self._from_deg[1] + RATES_DEG_S[1] * since_s

    def live(self):
        unix_s = time.time() + 0.02
        return Demand(unix_s, unix_s + 0.25, *self.target_deg(unix_s), *RATES_DEG_S)

    def expired(self):
        return self.live()._replace(expires_unix_s=0.0)

    async def until(self, condition, what):
        deadline_s = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline_s, f"waited in vain for {what}: {self.health}"
            self.driver.command(self.demand())
            await asyncio.sleep(0.01)

    async def wait(self, span_s):
        end_s = time.monotonic() + span_s
        await self.until(lambda: time.monotonic() > end_s, "the clock")

    async def fresh_sample(self):
        since_s = time.time()
        await self.until(lambda: self.health.connected and self.samples and self.samples[-1][0] > since_s, "a sample")

    async def drive(self):
        await self.fresh_sample()
        self.set_out(self.rig.angles_deg())
        self.demand = self.live
        await self.until(self.rig.driven, "an order to move")

    async def halt(self, demand, what):
        self.demand = demand
        await self.until(lambda: not self.rig.driven(), f"a stop {what}")


async def follows_through_north(bench):
    def on_target():
        sample = bench.samples[-1]
        reported_deg = apart_deg(sample[1:3], bench.target_deg(sample.unix_s))
        return max(reported_deg, apart_deg(bench.rig.angles_deg(), bench.target_deg(time.time()))) < CLOSE_DEG

    await bench.fresh_sample()
    assert apart_deg(bench.samples[-1][1:3], START_DEG) < 0.01
    await bench.drive()
    await bench.wait(0.8)
    await bench.until(on_target, "the mount to be on target")
    assert 0 < bench.samples[-1].az_deg % 360 < 30


async def stops_on_expiry(bench):
    last = bench.live()
    await bench.halt(lambda: last, "on expiry")


async def never_sends_nan(bench):
    for bad in {"az_deg": math.nan}, {"el_rate_deg_s": math.inf}, {"expires_unix_s": math.nan}:
        await bench.drive()
        await bench.halt(lambda bad=bad: bench.live()._replace(**bad), f"on {bad}")
    assert not any(word in bench.rig.wire.sent.lower() for word in (b"nan", b"inf"))


async def survives_garbage(bench):
    await bench.drive()
    noticed = bench.health.dropped.total()
    bench.rig.wire.state = "garbage"
    await bench.wait(0.15)
    await bench.until(lambda: bench.health.fault or bench.health.dropped.total() > noticed, "garbage to be noticed")
    bench.rig.wire.state = "well"
    await bench.drive()


async def is_not_held_up_by_a_hung_device(bench):
    bench.rig.wire.state = "hung"
    await bench.wait(0.05)
    deadline_s = time.monotonic() + 20
    for _ in range(5000):  # Far more than there is time for, if any of them waits for the device.
        bench.driver.command(bench.live())
        assert time.monotonic() < deadline_s
    await bench.wait(TIMEOUT_S)
    bench.rig.wire.state = "well"
    await bench.drive()


async def reconnects_calmly_and_stops_what_it_left_running(bench):
    connections, bench.rig.wire.state = bench.health.connections, "gone"
    await bench.until(lambda: not bench.health.connected and bench.health.fault, "the loss to be noticed")
    bench.demand, cpu_s = bench.expired, time.process_time()
    await bench.wait(0.3)
    assert time.process_time() - cpu_s < 0.1
    bench.rig.wire.state = "well"
    await bench.fresh_sample()
    assert bench.health.connections > connections and bench.health.fault is None
    await bench.halt(bench.expired, "after reconnecting")


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_contract(name, tmp_path):
    async def scenario(bench):
        running = asyncio.create_task(bench.driver.run(bench.samples.append))
        try:
            await follows_through_north(bench)
            await stops_on_expiry(bench)
            await never_sends_nan(bench)
            await survives_garbage(bench)
            await is_not_held_up_by_a_hung_device(bench)
            await reconnects_calmly_and_stops_what_it_left_running(bench)
            await bench.drive()
            bench.driver.command(bench.live()._replace(expires_unix_s=time.time() + 60))
        finally:
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running
        async with asyncio.timeout(20):
            while bench.rig.driven():
                await asyncio.sleep(0.01)
        assert all(apart_deg(sample[1:3], START_DEG) < 30 for sample in bench.samples)

    with RIGS[name](tmp_path) as rig:
        asyncio.run(scenario(Bench(name, rig)))

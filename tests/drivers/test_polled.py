import asyncio
import math
import threading
import time
from contextlib import asynccontextmanager, suppress

import pytest

from blindtrack_drivers import Demand, Device, Limits, Options, PolledDriver, polled

LIMITS = Limits(el_travel_deg=(0.0, 85.0))


class Fake(Device):
    period_s = 0.005

    def __init__(self, az_deg=10.0):
        self.az_deg, self.reply_delay_s, self.calls, self.demands = az_deg, 0.0, [], []
        self.moving = True

    def open(self):
        self.calls.append("open")
        return LIMITS

    def read(self):
        time.sleep(self.reply_delay_s)
        return self.az_deg % 360, 45.0

    def steer(self, demand, reading):
        self.demands.append(demand)
        self.moving = True

    def stop(self):
        self.calls.append("stop")
        self.moving = False

    def close(self):
        self.calls.append("close")


@asynccontextmanager
async def running(device, clock=time.time, **options):
    driver, samples = PolledDriver(device, Options("port", **options), clock), []
    task = asyncio.create_task(driver.run(samples.append))
    try:
        await until(lambda: samples)
        yield driver, samples
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():
            await asyncio.sleep(0.002)


def demand(for_s, az_deg=20.0):
    return Demand(time.time(), time.time() + for_s, az_deg, 45.0, 0.0, 0.0)


def test_the_mount_is_stopped_on_connecting_and_on_leaving():
    async def scenario():
        async with running(device) as (driver, _):
            assert not device.moving
            assert driver.health.limits == LIMITS
            driver.command(demand(60))
            await until(lambda: device.moving)

    device = Fake()
    asyncio.run(scenario())
    assert device.calls == ["open", "stop", "stop", "close"]


def test_a_demand_expires_though_the_loop_has_hung_and_the_clock_is_set_back():
    async def scenario():
        async with running(device, lambda: time.time() - set_back_s[0]) as (driver, _):
            driver.command(demand(0.3))
            await until(lambda: device.moving)
            set_back_s[0], deadline_s = 3600, time.monotonic() + 10
            while device.moving:
                assert time.monotonic() < deadline_s
                time.sleep(0.01)

    device, set_back_s = Fake(), [0]
    asyncio.run(scenario())


@pytest.mark.parametrize(("for_s", "az_deg"), [(-1, 20.0), (math.nan, 20.0), (math.inf, 20.0), (60, math.nan)])
def test_an_unusable_demand_stops_the_mount_and_is_not_sent(for_s, az_deg):
    async def scenario():
        async with running(device) as (driver, _):
            driver.command(good := demand(60))
            await until(lambda: device.moving)
            driver.command(demand(for_s, az_deg))
            await until(lambda: not device.moving)
            assert set(device.demands) == {good}

    device = Fake()
    asyncio.run(scenario())


def test_a_restart_finds_the_turn_that_the_axis_was_left_on():
    async def scenario():
        async with running(Fake(200.0), az_travel_deg=(-270.0, 270.0), last_az_deg=175.0) as (_, samples):
            assert samples[0].az_deg == 200

    asyncio.run(scenario())


def test_whole_turns_are_counted_through_north_and_a_reconnection():
    async def scenario():
        async with running(device, az_travel_deg=(-270.0, 270.0)) as (driver, samples):
            assert samples[0].az_deg == -10
            for device.az_deg in (20.0, 150.0, 260.0):
                await until(lambda: samples[-1].az_deg == device.az_deg)
            device.az_deg = math.nan
            await until(lambda: driver.health.fault)
            assert "not a number" in driver.health.fault
            device.az_deg = 265.0
            await until(lambda: samples[-1].az_deg == 265)
            assert driver.health.connections > 1

    device = Fake(350.0)
    asyncio.run(scenario())


def test_a_reading_is_stamped_mid_request_and_a_held_up_one_is_dropped():
    class Clockwork(Fake):
        def read(self):
            began_s = time.time()
            super().read()
            self.spans.append((began_s, time.time()))
            return float(len(self.spans) - 1), 45.0

    async def scenario():
        async with running(device, latency_s=1.0) as (_, samples):
            device.reply_delay_s = 0.3
            await until(lambda: len(slow()) > 1 and samples[-1].az_deg > slow()[0])
            assert slow()[0] not in [sample.az_deg for sample in samples]
            assert samples[-1].unix_s == pytest.approx(sum(device.spans[int(samples[-1].az_deg)]) / 2 - 1, abs=0.1)

    def slow():
        return [index for index, (began_s, ended_s) in enumerate(device.spans) if ended_s - began_s >= 0.3]

    device = Clockwork()
    device.spans = []
    asyncio.run(scenario())


def test_leaving_does_not_wait_for_ever_on_a_stuck_device(monkeypatch):
    async def scenario():
        async with running(device):
            device.stop = lambda: freed.wait(20)

    device, freed = Fake(), threading.Event()
    monkeypatch.setattr(polled, "_EXIT_S", 0.05)
    asyncio.run(scenario())
    assert "close" not in device.calls
    freed.set()

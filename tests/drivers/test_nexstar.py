import asyncio
import shutil
import subprocess
import time
from contextlib import asynccontextmanager, suppress

import pytest

from blindtrack_drivers import Demand, Options, OptionsError
from blindtrack_drivers.nexstar import NexStar, build
from tests.support.nexstar_sim import NexStarSimulator


@pytest.fixture
def mount(tmp_path):
    with NexStarSimulator(tmp_path / "mount", az_deg=123.4, el_deg=-10.0) as simulator:
        yield simulator


@asynccontextmanager
async def running(mount, **extra):
    driver, samples = build(Options(str(mount.link), extra=extra), time.time), []
    task = asyncio.create_task(driver.run(samples.append))
    try:
        yield driver, samples
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


async def until(condition, driver=None):
    """A driver is meanwhile told to turn both axes."""
    async with asyncio.timeout(15):
        while not condition():
            if driver:
                driver.command(Demand(time.time(), time.time() + 0.5, 125.0, -5.0, 0.0, 0.0))
            await asyncio.sleep(0.005)


def test_nexstar_control_accepts_the_simulator(mount):
    device = pytest.importorskip("nexstar_control.device")
    client = device.NexStarHandControl(str(mount.link))
    client.set_tracking_mode(device.TrackingMode.OFF)
    assert client.is_connected()
    assert client.is_aligned()
    assert client.get_position_azm_alt_precise() == pytest.approx((123.4, 350.0), abs=1e-3)
    client.slew_variable(150, -3600)
    assert bytes.fromhex("50 03 10 06 02 58 00 00") in mount.requests
    client.cancel_goto()
    assert mount.rates_deg_s == pytest.approx((150 / 3600, -1.0))
    client.goto_azm_alt_precise(150.0, 340.0)
    assert client.is_goto_in_progress()
    assert [motor.goal_deg for motor in mount.motors] == pytest.approx([150.0, -20.0], abs=1e-3)
    client.cancel_goto()
    assert not client.is_goto_in_progress()


@pytest.mark.skipif(not shutil.which("rotctl"), reason="needs libhamlib-utils")
def test_hamlib_accepts_the_simulator(mount):
    def rotctl(*words):
        command = ["rotctl", "-m", "1401", "-r", mount.link.resolve(), *words]
        return subprocess.run(command, capture_output=True, check=True, text=True, timeout=20).stdout.split()

    mount.tracking = 0
    assert list(map(float, rotctl("p"))) == pytest.approx([123.4, 350.0], abs=0.01)
    rotctl("P", "200", "60")
    assert [motor.goal_deg for motor in mount.motors] == pytest.approx([200.0, 60.0], abs=0.01)
    rotctl("S")
    assert not mount.moving


def test_it_takes_over_a_moving_mount_and_reads_below_the_horizon(mount):
    async def scenario():
        async with running(mount) as (_, samples):
            await until(lambda: samples)
            assert not mount.moving
            assert mount.tracking == 0
            assert samples[0][1:3] == pytest.approx(mount.angles_deg(), abs=1e-3)

    mount.motors[0].drive(time.time(), -0.01)
    mount.motors[1].drive(time.time(), goal_deg=-80.0)
    asyncio.run(scenario())
    assert mount.lost_bytes == 0


@pytest.mark.parametrize("extra_byte", [b"\0", b"#"])
def test_a_silent_motor_is_named_and_the_other_is_stopped(mount, extra_byte):
    async def scenario():
        async with running(mount) as (driver, _):
            await until(lambda: all(mount.rates_deg_s), driver)
            mount.extra_byte, mount.silent_motors = extra_byte, {0}
            await until(lambda: driver.health.fault and not mount.rates_deg_s[1], driver)
            assert "azimuth motor does not answer" in driver.health.fault
            mount.silent_motors = set()
            await until(lambda: driver.health.connected and all(mount.rates_deg_s), driver)

    asyncio.run(scenario())
    assert not mount.moving
    assert mount.lost_bytes == 0


def test_a_reply_that_comes_after_the_timeout_is_not_paired_with_a_later_request(mount, monkeypatch):
    async def scenario():
        async with running(mount) as (driver, samples):
            await until(lambda: samples)
            mount.delay_s = 0.45
            await until(lambda: driver.health.fault)
            mount.delay_s = 0
            await until(lambda: driver.health.connected)
            assert {(round(sample.az_deg, 1), round(sample.el_deg, 1)) for sample in samples} == {(123.4, -10.0)}

    monkeypatch.setattr(NexStar, "timeout_s", 0.3)
    asyncio.run(scenario())


def test_a_second_client_and_a_missing_port_are_explained(mount):
    async def scenario():
        async with running(mount) as (driver, samples):
            await until(lambda: samples)
            async with running(mount) as (rival, _):
                await until(lambda: rival.health.fault)
                assert rival.health.fault.endswith("another program is using it")
            mount.unplug()
            await until(lambda: driver.health.fault == f"cannot use {mount.link}: No such file or directory")

    asyncio.run(scenario())


def test_an_unaligned_mount_is_stopped_but_steered_only_if_allowed(mount):
    async def scenario():
        async with running(mount) as (driver, samples):
            await until(lambda: driver.health.fault, driver)
            assert "not aligned" in driver.health.fault
            assert not samples
            assert not mount.moving
        async with running(mount, allow_unaligned=True) as (driver, _):
            await until(lambda: all(mount.rates_deg_s), driver)

    mount.aligned = False
    mount.motors[1].drive(time.time(), 0.1)
    asyncio.run(scenario())


@pytest.mark.parametrize("extra", [{"lag": 1}, {"motor_lag_s": float("nan")}, {"allow_unaligned": "no"}])
def test_a_bad_option_is_named(extra):
    with pytest.raises(OptionsError, match=next(iter(extra))):
        build(Options("port", extra=extra), time.time)

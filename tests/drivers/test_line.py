import asyncio
import time
from contextlib import asynccontextmanager, suppress
from types import SimpleNamespace

import pytest

from blindtrack_drivers import Demand, Options, Sample
from blindtrack_drivers.line import LineDriver
from blindtrack_drivers.line_codec import STOP_FRAME, decode_demand, frame
from tests.support.terminal import Terminal

NOW_S = 1.8e9
STOP = STOP_FRAME.removesuffix(b"\n")


@pytest.fixture
def terminal(tmp_path):
    with Terminal(tmp_path / "mount") as opened:
        yield opened


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.002)


async def lines_to_stop(terminal):
    lines = []
    await until(lambda: lines.extend(terminal.read_lines()) or lines[-1:] == [STOP])
    return lines


@asynccontextmanager
async def running(terminal, **options):
    rig = SimpleNamespace(now_s=NOW_S, samples=[])
    rig.driver = LineDriver(Options(str(terminal.link), **options), lambda: rig.now_s)
    rig.health = rig.driver.health
    task = asyncio.create_task(rig.driver.run(rig.samples.append))
    await until(lambda: rig.health.connected or rig.health.fault)
    try:
        yield rig
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def command(rig, step_s, life_s=0.25):
    rig.now_s += step_s
    rig.driver.command(Demand(rig.now_s, rig.now_s + life_s, 123.0, 45.0, 0.5, 0.25))


def test_bad_frames_are_counted_and_good_ones_go_on(terminal):
    async def scenario():
        async with running(terminal, latency_s=0.5) as rig:
            terminal.write(b"static\n" + frame(f"BT,{NOW_S - 60},1,2,,0,,") + frame(f"BT,{NOW_S + 1},1,2,,0,,"))
            terminal.write(frame(f"BT,{NOW_S - 1},1,2,,0,,") + frame("BT,,3,4,,1,,"))
            await until(lambda: len(rig.samples) == 2)
            assert rig.samples == [Sample(NOW_S - 1, 1, 2), Sample(NOW_S - 0.5, 3, 4, lock=True)]
            assert rig.health.dropped == {"noise": 1, "bad_time": 2}

    asyncio.run(scenario())


def test_a_flood_leaves_the_loop_its_turns(terminal):
    async def scenario():
        async with running(terminal) as rig:
            terminal.write(b"x\n" * 2000)
            counts = [0]
            async with asyncio.timeout(20):
                while counts[-1] < 2000:
                    await asyncio.sleep(0)
                    counts.append(rig.health.dropped.total())
            assert max(map(int.__sub__, counts[1:], counts)) <= 256

    asyncio.run(scenario())


def test_an_endless_flood_is_named_rationed_and_got_over(terminal):
    async def scenario():
        async with running(terminal) as rig:
            started_s = time.monotonic()

            def flood():
                with suppress(BlockingIOError):
                    while True:
                        terminal.write(b"x\n" * 2000)

            await until(lambda: flood() or rig.health.flooding)
            for _ in range(100):
                flood()
                await asyncio.sleep(0.002)
            assert rig.health.dropped.total() <= 3000 * (1 + time.monotonic() - started_s)
            await until(lambda: not rig.health.flooding)
            terminal.write(b"\n" + frame(f"BT,{NOW_S},1,2,,0,,"))
            await until(lambda: rig.samples)

    asyncio.run(scenario())


@pytest.mark.parametrize("queued", [1, 60])
def test_frames_with_no_time_that_waited_through_a_pause_are_not_fresh(terminal, queued):
    async def scenario():
        async with running(terminal) as rig:
            terminal.write(frame(f"BT,{NOW_S},1,1,,1,,") + frame("BT,,2,2,,1,,") * queued)
            time.sleep(0.15)
            await until(lambda: rig.health.dropped["stale"] == queued)
            await until(lambda: terminal.write(frame("BT,,3,3,,1,,")) and len(rig.samples) > 1)
            assert [sample.az_deg for sample in rig.samples[:2]] == [1, 3]

    asyncio.run(scenario())


def test_a_port_that_is_missing_then_unplugged_comes_back(terminal):
    async def scenario():
        terminal.unplug()
        async with running(terminal) as rig:
            assert "No such file" in rig.health.fault
            for connections in (1, 2):
                command(rig, 0.01)
                terminal.plug()
                await until(lambda: rig.health.connected)
                assert (rig.health.fault, rig.health.connections) == (None, connections)
                terminal.write(frame("BT,,1,2,,0,,"))
                await until(lambda: len(rig.samples) == rig.health.connections)
                assert terminal.read_lines() == []
                terminal.unplug()
                await until(lambda: rig.health.fault)

    asyncio.run(scenario())


def test_a_second_driver_is_kept_off_the_port(terminal):
    async def scenario():
        async with running(terminal), running(terminal) as second:
            assert "another program" in second.health.fault

    asyncio.run(scenario())


def test_an_expired_demand_stops_the_mount_at_once(terminal):
    async def scenario():
        async with running(terminal, baud=9600) as rig:
            command(rig, 0.0)
            command(rig, 0.001, life_s=-1.0)
            first, _ = await lines_to_stop(terminal)
            assert decode_demand(first) == Demand(NOW_S, NOW_S + 0.25, 123.0, 45.0, 0.5, 0.25)

    asyncio.run(scenario())


@pytest.mark.parametrize(("rate_hz", "baud", "frames"), [(100, 115_200, 100), (1000, 115_200, 119), (100, 9600, 10)])
def test_a_second_of_demands_fits_the_baud_rate_and_ends_with_a_stop(terminal, rate_hz, baud, frames):
    async def scenario():
        async with running(terminal, baud=baud) as rig:
            lines = []
            for _ in range(rate_hz):
                command(rig, 1 / rate_hz)
                lines += terminal.read_lines()
        lines = (lines + await lines_to_stop(terminal))[:-1]
        assert len(lines) == pytest.approx(frames, abs=0 if frames == rate_hz else 2)
        assert 10 * sum(len(line) + 1 for line in lines[1:]) <= baud

    asyncio.run(scenario())


def test_a_mount_that_stops_reading_gets_whole_frames_and_no_backlog(terminal):
    async def scenario():
        async with running(terminal) as rig:
            for _ in range(5000):
                command(rig, 0.01)
            lines = []
            resumed_s = rig.now_s
            while not lines or decode_demand(lines[-1]).unix_s <= resumed_s:
                command(rig, 0.01)
                await asyncio.sleep(0.002)
                lines += terminal.read_lines()
            times_s = [decode_demand(line).unix_s for line in lines]
            assert not [time_s for time_s in times_s if resumed_s - 10 < time_s <= resumed_s]

    asyncio.run(scenario())


def test_the_stop_gets_past_a_full_buffer(terminal):
    async def scenario():
        async with running(terminal) as rig:
            for _ in range(5000):
                command(rig, 0.01)
        assert decode_demand((await lines_to_stop(terminal))[-1]) is None

    asyncio.run(scenario())

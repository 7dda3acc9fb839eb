import asyncio
from contextlib import closing

import pytest

from blindtrack.service.clock import Grid, Now, jump_between
from blindtrack.service.timer import LoopTimer, open_timer

START_S = 1.8e9
LEAP_S = 1_483_228_800.0  # 2017-01-01


@pytest.mark.parametrize("rate_hz", [1, 33.3, 100, 2000])
def test_waking_exactly_on_time_gives_every_point_once(rate_hz):
    grid = Grid(rate_hz, 0.02)
    last_s = grid.take(START_S)
    for _ in range(3000):
        now_s = grid.due_unix_s
        assert grid.take(now_s - 1e-5) is None
        tick_s = grid.take(now_s)
        assert (tick_s - last_s, tick_s - now_s) == pytest.approx((1 / rate_hz, 0.02), abs=1e-6)
        assert grid.take(now_s) is None
        last_s = tick_s
    assert grid.missed == 0


def test_missed_points_are_counted_and_not_made_up():
    grid = Grid(100, 0.0)
    grid.take(START_S)
    assert [grid.take(START_S + 1.003) for _ in range(2)] == [START_S + 1, None]
    assert grid.missed == 99


@pytest.mark.parametrize(
    ("last_unix_s", "unix_s", "steady_s", "jump"),
    [
        (START_S, 60.0, 60.0, None),
        (START_S, 60.0, 0.0, (60.0, False)),
        (START_S, -0.5, 0.5, (-1.0, False)),
        (LEAP_S - 0.25, -0.5, 0.5, (-1.0, True)),
        (LEAP_S - 5, 9.0, 10.0, (-1.0, True)),
        (LEAP_S - 0.25, -0.5, 0.0, (-0.5, False)),
    ],
)
def test_a_pause_a_step_and_a_leap_second_are_told_apart(last_unix_s, unix_s, steady_s, jump):
    assert jump_between(Now(last_unix_s, 0.0), Now(last_unix_s + unix_s, steady_s)) == jump


@pytest.mark.parametrize("make_timer", [open_timer, LoopTimer])
def test_a_timer_fires_once_for_its_newest_deadline(make_timer):
    async def scenario():
        fired = asyncio.Queue()

        def callback():
            fired.put_nowait(None)
            timer.set(3600)

        with closing(make_timer(callback)) as timer:
            for delay_s in (0.002, -1.0):
                timer.set(3600)
                timer.set(delay_s)
                await asyncio.wait_for(fired.get(), 20)
                await asyncio.sleep(0.01)
                assert fired.empty()

    asyncio.run(scenario())

import math

import pytest

from blindtrack_drivers import Demand, Options, RateController, Sample
from tests.support.nexstar_sim import Motor

OPTIONS = Options("", el_travel_deg=(10.0, 90.0), az_rate_deg_s=4.0, el_rate_deg_s=4.0)
REPLIES_S = [0.0167, 0.1, 0.5, 1.5, 3.5]


class Loop:
    """On a simulated clock. Every request takes `reply_s`, and takes effect `acts_at` of the way through."""

    def __init__(self, angles_deg, reply_s, options=OPTIONS, lag_s=0.05, acts_at=0.5):
        self.now_s, self.reply_s, self._acts_at = 4e9, reply_s, acts_at
        self._start_s, self.rates = self.now_s, []
        self.motors = [Motor(angle_deg, lag_s) for angle_deg in angles_deg]
        self._controller = RateController(options, lambda: self.now_s, slowest_reply_s=3.5, lag_s=0.05)

    def angles_deg(self, ahead_s=0.0):
        return [motor.at(self.now_s + ahead_s)[0] for motor in self.motors]

    def follow(self, path, for_s):
        """Yields the time since the start after each round of requests."""
        while self.now_s < self._start_s + for_s:
            reading = Sample(self.now_s + self.reply_s / 2, *self.angles_deg(self._acts_at * self.reply_s))
            self.now_s += self.reply_s
            before, here, after = (path(self.now_s - self._start_s + step_s) for step_s in (-0.01, 0, 0.01))
            rates = ((late - early) / 0.02 for early, late in zip(before, after, strict=True))
            self._expires_s = self.now_s + 0.25
            self._controller.steer(Demand(self.now_s, self._expires_s, *here, *rates), reading, self._send)
            yield self.now_s - self._start_s

    def _send(self, axis, rate_deg_s):
        assert self.now_s < self._expires_s
        self.motors[axis].drive(self.now_s + self._acts_at * self.reply_s, rate_deg_s)
        self.now_s += self.reply_s
        self.rates.append(rate_deg_s)
        return rate_deg_s


@pytest.mark.parametrize("lag_s", [0.01, 0.05, 0.2])
def test_it_follows_a_low_satellite_though_the_lag_is_misjudged(lag_s):
    def path(time_s):  # 500 km up and 400 km to the side.
        along_km = 7.5 * (time_s - 60)
        return math.degrees(math.atan2(along_km, 400)), math.degrees(math.atan2(500, math.hypot(along_km, 400)))

    loop = Loop(path(0), 0.0167, lag_s=lag_s)
    assert max(math.dist(loop.angles_deg(), path(time_s)) for time_s in loop.follow(path, 120) if time_s > 5) < 4 / 3600


@pytest.mark.parametrize("acts_at", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("reply_s", REPLIES_S)
def test_it_settles_without_swinging_past_at_any_pace(reply_s, acts_at):
    loop = Loop((100.0, 40.0), reply_s, acts_at=acts_at)
    azimuths_deg = [loop.angles_deg()[0] for _ in loop.follow(lambda _: (110.0, 35.0), 15 + 150 * reply_s)]
    assert max(azimuths_deg) < 110.1
    assert loop.angles_deg() == pytest.approx([110.0, 35.0], abs=1 / 3600)
    assert max(map(abs, loop.rates)) <= min(4.0, 2 / (3 * reply_s))


@pytest.mark.parametrize("reply_s", REPLIES_S)
def test_a_demand_that_runs_through_a_limit_is_not_followed_there(reply_s):
    loop = Loop((0.0, 30.0), reply_s)
    for _ in loop.follow(lambda time_s: (0.0, 30 - 3 * time_s), 15 + 150 * reply_s):
        assert loop.angles_deg()[1] > 9.99
        assert loop.angles_deg(ahead_s=3.5)[1] > 7  # Even if the next reply is the slowest.
    assert loop.angles_deg()[1] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(("travel_deg", "end_deg"), [(None, 365.0), ((-90.0, 400.0), 5.0)])
def test_azimuth_goes_the_short_way_only_without_cables(travel_deg, end_deg):
    loop = Loop((355.0, 45.0), 0.1, OPTIONS._replace(az_travel_deg=travel_deg))
    list(loop.follow(lambda _: (5.0, 45.0), 120))
    assert loop.angles_deg()[0] == pytest.approx(end_deg)


def test_nan_becomes_a_stop():
    loop = Loop((0.0, 45.0), 0.1)
    list(loop.follow(lambda _: (math.nan, math.nan), 1))
    assert set(loop.rates) == {0.0}

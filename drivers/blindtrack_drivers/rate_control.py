"""Turns demands into axis rates, for mounts that take nothing else.

A rate runs on until the next one replaces it, so each is chosen for the whole of that hold, and bounded by how far it
would carry the axis if the next came late.
"""

import math
from collections import deque
from collections.abc import Callable

from blindtrack_drivers.protocol import Clock, Demand, Options, Sample

_QUICKEST_S = 0.25  # The loop's shortest time constant; any less passes the readings' jitter on to the motors.
_SHORTEST_HOLD_S = 0.05
_FIRST_HOLD_AGES = 8  # A reading is half a request old, and a hold is at most four requests.
_FORGETTING = 0.7  # What is left of a long hold after each command.
_BLIND_DEG = 2.0  # The furthest that an axis goes in one expected hold.
_OVERRUN_DEG = 3.0  # The furthest past its travel that one slowest reply carries it.
_SMOOTH_S = 0.5  # Demands further apart than this say nothing about the acceleration.


class RateController:
    """Feed-forward plus feedback on where the axis will be when the command takes hold."""

    def __init__(
        self,
        options: Options,
        clock: Clock,
        *,
        slowest_reply_s: float,
        lag_s: float = 0.0,
        top_rates_deg_s: tuple[float, float] = (math.inf, math.inf),
    ) -> None:
        """`lag_s` is how long the motors take to reach a new rate, and `top_rates_deg_s` the most that they accept."""
        self._clock = clock
        az_top, el_top = min(options.az_rate_deg_s, top_rates_deg_s[0]), min(options.el_rate_deg_s, top_rates_deg_s[1])
        self._axes = (
            _Axis(options.az_travel_deg, az_top, options.az_accel_deg_s2, lag_s, slowest_reply_s),
            _Axis(options.el_travel_deg, el_top, options.el_accel_deg_s2, lag_s, slowest_reply_s),
        )
        self._first = 0

    def steer(self, demand: Demand, reading: Sample, send: Callable[[int, float], float]) -> None:
        """`send(axis, rate_deg_s)` sets azimuth (0) or elevation (1), and returns the rate as the device rounds it.

        If the demand expires while one axis is being set, the other waits for the next call, and goes first in it.
        """
        wanted = (demand.az_deg, demand.az_rate_deg_s), (demand.el_deg, demand.el_rate_deg_s)
        for index in (self._first, 1 - self._first):
            axis, now_unix_s = self._axes[index], self._clock()
            if not now_unix_s < demand.expires_unix_s:
                self._first = index
                return
            read = reading.unix_s, (reading.az_deg, reading.el_deg)[index]
            rate_deg_s = send(index, axis.choose(now_unix_s, (demand.unix_s, *wanted[index]), read))
            axis.note(now_unix_s, self._clock(), rate_deg_s)

    def stopped(self) -> None:
        """To be called whenever the device has been stopped."""
        for axis in self._axes:
            axis.rest()


class _Axis:
    def __init__(
        self, travel_deg: tuple[float, float] | None, top_deg_s: float, accel_deg_s2: float, lag_s: float, slow_s: float
    ) -> None:
        self._travel_deg, self._top_deg_s, self._accel_deg_s2 = travel_deg, top_deg_s, accel_deg_s2
        self._lag_s, self._slowest_reply_s = lag_s, slow_s
        self._rates: deque[tuple[float, float]] = deque(maxlen=64)  # When each took hold, and its value.
        self._sent_unix_s = self._hold_s = self._latency_s = 0.0
        self._last_demand = -math.inf, 0.0

    def rest(self) -> None:
        self._rates.clear()

    def note(self, sent_unix_s: float, answered_unix_s: float, rate_deg_s: float) -> None:
        self._sent_unix_s, self._latency_s = sent_unix_s, max(answered_unix_s - sent_unix_s, 0.0) / 2
        self._rates.append((sent_unix_s + self._latency_s + self._lag_s, rate_deg_s))

    def choose(self, now_unix_s: float, demand: tuple[float, float, float], read: tuple[float, float]) -> float:
        (demand_unix_s, demand_deg, demand_deg_s), (read_unix_s, read_deg) = demand, read
        age_s = now_unix_s - read_unix_s
        since_s = now_unix_s - self._sent_unix_s if self._rates else _FIRST_HOLD_AGES * age_s
        hold_s = self._hold_s = max(since_s, 2 * age_s, _FORGETTING * self._hold_s, _SHORTEST_HOLD_S)
        delay_s = self._latency_s + self._lag_s
        at_deg = read_deg + self._moved_deg(read_unix_s, now_unix_s + delay_s)

        ahead_s = now_unix_s + delay_s - demand_unix_s
        accel_deg_s2 = self._demanded_accel_deg_s2(demand_unix_s, demand_deg_s) if hold_s < _SMOOTH_S else 0.0
        error_deg = demand_deg + (demand_deg_s + accel_deg_s2 * ahead_s / 2) * ahead_s - at_deg
        if self._travel_deg is None:
            error_deg = math.remainder(error_deg, 360)
        braking_deg_s = math.sqrt(self._accel_deg_s2 * abs(error_deg))  # Uses half of the acceleration.
        feedback_deg_s = _within(error_deg / max(2 * hold_s + self._lag_s, _QUICKEST_S), braking_deg_s)
        rate_deg_s = demand_deg_s + accel_deg_s2 * (ahead_s + hold_s / 2) + feedback_deg_s
        if not math.isfinite(rate_deg_s):
            return 0.0
        return _within(rate_deg_s, self._safe_speed_deg_s(math.copysign(1, rate_deg_s), at_deg, hold_s))

    def _safe_speed_deg_s(self, direction: float, at_deg: float, hold_s: float) -> float:
        """Slowing down is never held back."""
        speed_deg_s = max(direction * self._rates[-1][1], 0.0) if self._rates else 0.0
        bounds = [self._top_deg_s, speed_deg_s + self._accel_deg_s2 * hold_s, _BLIND_DEG / hold_s]
        if self._travel_deg:
            room_deg = max(direction * (self._travel_deg[direction > 0] - at_deg), 0.0)
            bounds += [room_deg / (2 * hold_s), (room_deg + _OVERRUN_DEG) / (hold_s + self._slowest_reply_s)]
        return min(bounds)

    def _moved_deg(self, from_unix_s: float, to_unix_s: float) -> float:
        moved_deg = 0.0
        for began_unix_s, rate_deg_s in reversed(self._rates):
            moved_deg += rate_deg_s * max(to_unix_s - max(began_unix_s, from_unix_s), 0.0)
            to_unix_s = min(to_unix_s, began_unix_s)
        return moved_deg

    def _demanded_accel_deg_s2(self, unix_s: float, rate_deg_s: float) -> float:
        (last_unix_s, last_deg_s), self._last_demand = self._last_demand, (unix_s, rate_deg_s)
        apart_s = unix_s - last_unix_s
        return _within((rate_deg_s - last_deg_s) / apart_s, self._accel_deg_s2) if 0 < apart_s < _SMOOTH_S else 0.0


def _within(value: float, bound: float) -> float:
    return max(-bound, min(value, bound))

"""Two axes under a position loop and a rate loop, with the demanded rate fed forward."""

import math
from typing import NamedTuple

from blindtrack_drivers import Demand

_LONGEST_STEP_S = 0.01


class Drives(NamedTuple):
    az_rate_deg_s: float = 12.0
    el_rate_deg_s: float = 6.0
    az_accel_deg_s2: float = 6.0
    el_accel_deg_s2: float = 4.0
    bandwidth_hz: float = 3.0
    az_turns_freely: bool = True  # Otherwise azimuth is an axis angle, and 370° is a turn away from 10°.


class Axis:
    def __init__(self, angle_deg: float, top_rate_deg_s: float, top_accel_deg_s2: float, bandwidth_hz: float) -> None:
        self.angle_deg, self.rate_deg_s = angle_deg, 0.0
        self._top_rate_deg_s, self._top_accel_deg_s2 = top_rate_deg_s, top_accel_deg_s2
        # These two gains damp the pair of loops critically.
        self._position_gain_per_s, self._rate_gain_per_s = math.pi * bandwidth_hz, 4 * math.pi * bandwidth_hz

    def step(self, error_deg: float, demand_deg_s: float, step_s: float) -> None:
        # Far from the demand, close no faster than half of the drive's braking can undo.
        gap_deg = abs(error_deg)
        closing_deg_s = min(self._position_gain_per_s * gap_deg, math.sqrt(self._top_accel_deg_s2 * gap_deg))
        wanted_deg_s = _clip(demand_deg_s + math.copysign(closing_deg_s, error_deg), self._top_rate_deg_s)
        change_deg_s = (wanted_deg_s - self.rate_deg_s) * min(self._rate_gain_per_s * step_s, 1.0)
        change_deg_s = _clip(change_deg_s, self._top_accel_deg_s2 * step_s)
        self.angle_deg += (self.rate_deg_s + change_deg_s / 2) * step_s
        self.rate_deg_s += change_deg_s


class Servo:
    """It follows the newest demand, carried on at its rates, and brakes to rest when it has none in date."""

    def __init__(self, drives: Drives, unix_s: float, az_deg: float, el_deg: float) -> None:
        self.unix_s = unix_s
        self.az = Axis(az_deg, drives.az_rate_deg_s, drives.az_accel_deg_s2, drives.bandwidth_hz)
        self.el = Axis(el_deg, drives.el_rate_deg_s, drives.el_accel_deg_s2, drives.bandwidth_hz)
        self.demand: Demand | None = None
        self.delay_s = 0.0  # It reaches each demand this long after the demand's time.
        self._turns_freely = drives.az_turns_freely

    def encoders_deg(self) -> tuple[float, float]:
        return self.az.angle_deg % 360 if self._turns_freely else self.az.angle_deg, self.el.angle_deg

    def advance(self, to_unix_s: float) -> None:
        span_s = to_unix_s - self.unix_s
        if span_s <= 0:
            return
        steps = max(1, math.ceil(span_s / _LONGEST_STEP_S - 0.001))  # A Unix time's rounding adds no step.
        for step in range(steps):
            self._step(span_s * step / steps, span_s / steps)
        self.unix_s = to_unix_s

    def _step(self, after_s: float, step_s: float) -> None:
        demand = self.demand
        if demand is None or self.unix_s + after_s >= demand.expires_unix_s:
            self.az.step(0.0, 0.0, step_s)
            self.el.step(0.0, 0.0, step_s)
            return
        age_s = (self.unix_s - demand.unix_s) + after_s - self.delay_s
        az_error_deg = demand.az_deg + demand.az_rate_deg_s * age_s - self.az.angle_deg
        if self._turns_freely:
            az_error_deg = (az_error_deg + 180) % 360 - 180
        self.az.step(az_error_deg, demand.az_rate_deg_s, step_s)
        self.el.step(demand.el_deg + demand.el_rate_deg_s * age_s - self.el.angle_deg, demand.el_rate_deg_s, step_s)


def _clip(value: float, bound: float) -> float:
    return bound if value > bound else -bound if value < -bound else value

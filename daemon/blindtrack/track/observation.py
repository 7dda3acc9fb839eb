"""What the predictors take, and what they give."""

import math
from typing import NamedTuple, Protocol

from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import shortest_turn_rad

RATE_STEP_S = 2.0**-10  # Rates are differences over this step, which is exact in a float beside any time.


class Observation(NamedTuple):
    """One row of a pass log. Angles are the target's, in encoder terms; NaN is a value that was not measured."""

    unix_s: float
    az_deg: float
    el_deg: float
    range_m: float
    lock: bool


class Measurement(NamedTuple):
    """An observation in the predictors' terms. The angles are NaN unless the tracker had lock."""

    tai_s: float
    az_rad: float
    el_rad: float
    range_m: float


class Aim(NamedTuple):
    """Where the target is thought to be. The range and the sigmas are NaN for a predictor that has none."""

    az_rad: float
    el_rad: float
    az_rate_rad_s: float
    el_rate_rad_s: float
    range_m: float
    sigma_rad: float = math.nan
    range_sigma_m: float = math.nan


class Predictor(Protocol):
    false_lock: bool  # The tracker reports lock, but not on the target.

    @property
    def shift_s(self) -> float:
        """How far ahead of its ephemeris the target has been found to run, roughly."""

    def update(self, measurement: Measurement) -> None: ...

    def aim(self, tai_s: float) -> Aim | None:
        """None while there is nothing to go on."""

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        """Carry on from `tai_s` with another ephemeris of the same target."""


def aim_between(now: tuple[float, float, float], next_step: tuple[float, float, float]) -> Aim:
    """From azimuth, elevation and range, and the same `RATE_STEP_S` later."""
    az_rate_rad_s = shortest_turn_rad(next_step[0] - now[0]) / RATE_STEP_S
    return Aim(now[0], now[1], az_rate_rad_s, (next_step[1] - now[1]) / RATE_STEP_S, now[2])

"""What the fit has found out about the orbit and the mount, in the terms that stations use."""

import math
from typing import NamedTuple

from blindtrack.jit import kernel, pinned
from blindtrack.orbit.ephemeris import Ephemeris, shift_to_s
from blindtrack.sky.site import Site
from blindtrack.track.offsets import predicted_sight
from blindtrack.track.seeded.belief import Beliefs, forecast
from blindtrack.track.seeded.predictor import SeededPredictor
from blindtrack.vector import Vector


class Sighting(NamedTuple):
    """Where the target really was. It outlives the ephemeris, so that the next pass can start from it."""

    tai_s: float
    position_inertial_m: Vector


class Findings(NamedTuple):
    """As of the last sample that was taken."""

    sighting: Sighting
    tracked_s: float
    time_bias_s: float  # Positive when the satellite is later than its ephemeris.
    range_bias_m: float | None  # Measured less predicted, once the time bias is out. None with no echoes.
    residuals: Vector  # Of the newest sample, taken or not: across and up in radians, and range in metres.
    noise_rad: float
    seeing_rad: float
    wander_rad_per_root_s: float
    refused: int


@pinned
@kernel
def _biases(site: Site, ephemeris: Ephemeris, bank: Beliefs, tai_s: float) -> tuple[Vector, float, float, float, float]:
    belief = bank[0]
    ahead = forecast(site, ephemeris, belief, tai_s)
    shift_s = shift_to_s(ephemeris, tai_s, ahead.position_m, belief.shift_s)
    range_bias_m = ahead.range_m - predicted_sight(site, ephemeris, tai_s, shift_s)[2]
    return ahead.position_m, -shift_s, range_bias_m, math.sqrt(belief.seeing_rad2), math.sqrt(belief.wander_rad2_s)


def findings_of(predictor: SeededPredictor) -> Findings | None:
    if (fit := predictor.fit) is None:
        return None
    position_m, time_bias_s, range_bias_m, seeing_rad, wander = _biases(
        fit.site, fit.ephemeris, fit.bank, fit.last_tai_s
    )
    return Findings(
        Sighting(fit.last_tai_s, position_m),
        fit.span_s,
        time_bias_s,
        range_bias_m if fit.has_ranges else None,
        fit.residuals,
        predictor.white_noise_rad,
        seeing_rad,
        wander,
        predictor.refused,
    )

"""Whether a sample is of the target, and its way into the bank if it is."""

import math
from typing import Any

from blindtrack.jit import kernel, pinned
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import Site, offset_to_rad
from blindtrack.track.observation import Measurement
from blindtrack.track.offsets import predicted_sight
from blindtrack.track.seeded.bank import absorb
from blindtrack.track.seeded.batch import BATCH_S, flush, gather, has_directions, has_room
from blindtrack.track.seeded.belief import (
    ACROSS,
    RANGE,
    UP,
    Belief,
    Beliefs,
    Forecast,
    covariance_of,
    forecast,
    star_rate_rad_s,
)
from blindtrack.track.seeded.noise import learn_noise
from blindtrack.units import Array
from blindtrack.vector import Vector

GATE_SIGMAS = 5.0
ANCHOR_S = 2.0
_STAR_SHARE = 0.6


@kernel
def _residuals(ahead: Forecast, seen: Measurement) -> Vector:
    range_m = seen.range_m - ahead.range_m
    if math.isnan(seen.az_rad):
        return math.nan, math.nan, range_m
    across_rad, up_rad = offset_to_rad(ahead.az_rad, ahead.el_rad, seen.az_rad, seen.el_rad)
    return across_rad - ahead.offset_rad[0], up_rad - ahead.offset_rad[1], range_m


@kernel
def _inside_ellipse(belief: Belief, ahead: Forecast, residuals: Vector, variances: Vector) -> bool:
    across = covariance_of(belief, ahead, ACROSS, ACROSS) + belief.seeing_rad2 + variances[ACROSS]
    up = covariance_of(belief, ahead, UP, UP) + belief.seeing_rad2 + variances[UP]
    both = covariance_of(belief, ahead, ACROSS, UP)
    x, y = residuals[ACROSS], residuals[UP]
    return bool(up * x * x - 2 * both * x * y + across * y * y <= GATE_SIGMAS**2 * (across * up - both * both))


@kernel
def _holds_to_anchor(site: Site, ephemeris: Ephemeris, anchor: Belief, seen: Measurement, variances: Vector) -> bool:
    """A slow drift passes every sample-to-sample test, but not one against what was believed seconds ago.

    And however much the mount wanders, it does not stray as fast as a star.
    """
    ahead = forecast(site, ephemeris, anchor, seen.tai_s)
    residuals = _residuals(ahead, seen)
    starlike_rad = _STAR_SHARE * star_rate_rad_s(site, seen.tai_s, ahead) * max(ahead.elapsed_s, ANCHOR_S)
    noise_rad = GATE_SIGMAS * math.sqrt(variances[ACROSS] + variances[UP])
    strayed = math.hypot(residuals[ACROSS], residuals[UP]) > max(starlike_rad, noise_rad)
    return not strayed and _inside_ellipse(anchor, ahead, residuals, variances)


@kernel
def _variances(noise: Any) -> Vector:
    return noise[ACROSS].sigma ** 2, noise[UP].sigma ** 2, noise[RANGE].sigma ** 2


@kernel
def measure_noise(site: Site, ephemeris: Ephemeris, shift_s: float, noise: Any, seen: Measurement) -> None:
    az_rad, el_rad, range_m = predicted_sight(site, ephemeris, seen.tai_s, shift_s)
    learn_noise(noise[RANGE], seen.tai_s, seen.range_m - range_m)
    if not math.isnan(seen.az_rad):
        across_rad, up_rad = offset_to_rad(az_rad, el_rad, seen.az_rad, seen.el_rad)
        learn_noise(noise[ACROSS], seen.tai_s, across_rad)
        learn_noise(noise[UP], seen.tai_s, up_rad)


@kernel
def offer_first(site: Site, ephemeris: Ephemeris, bank: Beliefs, noise: Any, seen: Measurement) -> bool:
    """Start a bank from a direction. If that is too far from the prior, the bank is spoilt and must be dropped."""
    ahead = forecast(site, ephemeris, bank[0], seen.tai_s)
    across_rad2, up_rad2, _ = _variances(noise)
    # The range waits for the next sample, when the direction to linearise it about is known.
    return absorb(bank, ahead, _residuals(ahead, seen), (across_rad2, up_rad2, math.inf)) <= GATE_SIGMAS**2


@pinned
@kernel
def offer(
    site: Site,
    ephemeris: Ephemeris,
    bank: Beliefs,
    anchor: Beliefs,
    batch: Array,
    noise: Any,
    seen: Measurement,
    push_m_s2: float,
    last_tai_s: float,
) -> tuple[bool, bool, Vector]:
    """Whether the direction was taken, whether the range was, and the residuals before either."""
    measure_noise(site, ephemeris, bank[0].shift_s, noise, seen)
    variances = _variances(noise)
    if not has_room(batch, seen.tai_s):
        flush(site, ephemeris, bank, batch, variances, push_m_s2)
    ahead = forecast(site, ephemeris, bank[0], seen.tai_s)
    residuals = _residuals(ahead, seen)
    direction_fits = _inside_ellipse(bank[0], ahead, residuals, variances)
    if direction_fits and not has_directions(batch):  # Once a batch is often enough to catch a drift.
        direction_fits = _holds_to_anchor(site, ephemeris, anchor[0], seen, variances)
    # The echo of a refused direction may be another object's.
    range_fits = not math.isnan(seen.range_m) and (direction_fits or math.isnan(seen.az_rad))
    if range_fits:
        range_m2 = covariance_of(bank[0], ahead, RANGE, RANGE) + variances[RANGE]
        range_fits = residuals[RANGE] ** 2 <= GATE_SIGMAS**2 * range_m2
    for channel in range(3):
        if range_fits if channel == RANGE else direction_fits:
            gather(batch, channel, seen.tai_s, residuals[channel])
    if direction_fits and seen.tai_s - last_tai_s > BATCH_S / 2:  # On a slow line, there is nothing to wait for.
        flush(site, ephemeris, bank, batch, variances, push_m_s2)
    return direction_fits, range_fits, residuals

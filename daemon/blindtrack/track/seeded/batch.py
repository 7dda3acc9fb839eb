"""Samples reach the bank as means over a fifth of a second, so that a fast line costs little more than a slow one.

A batch has a row for each of across, up and range. Its residuals are from the blend, which waits for it unchanged.
"""

import math

import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import Site
from blindtrack.track.seeded.bank import absorb, advance, expect_noise
from blindtrack.track.seeded.belief import ACROSS, RANGE, STATES, UP, Beliefs, forecast
from blindtrack.units import Array
from blindtrack.vector import Vector

BATCH_S = 0.2
_COUNT, _MEAN_TAI_S, _MEAN_RESIDUAL = 0, 1, 2


def empty_batch() -> Array:
    return np.zeros((3, 3))


@kernel
def gather(batch: Array, channel: int, tai_s: float, residual: float) -> None:
    batch[channel, _COUNT] += 1
    batch[channel, _MEAN_TAI_S] += (tai_s - batch[channel, _MEAN_TAI_S]) / batch[channel, _COUNT]
    batch[channel, _MEAN_RESIDUAL] += (residual - batch[channel, _MEAN_RESIDUAL]) / batch[channel, _COUNT]


@kernel
def has_directions(batch: Array) -> bool:
    return bool(batch[ACROSS, _COUNT])


@kernel
def has_room(batch: Array, tai_s: float) -> bool:
    for channel in range(3):
        if batch[channel, _COUNT] and abs(tai_s - batch[channel, _MEAN_TAI_S]) > BATCH_S / 2:
            return False
    return True


@kernel
def flush(site: Site, ephemeris: Ephemeris, bank: Beliefs, batch: Array, variances: Vector, push_m_s2: float) -> None:
    angles, ranges = batch[ACROSS, _COUNT], batch[RANGE, _COUNT]
    tai_s = batch[ACROSS if angles else RANGE, _MEAN_TAI_S]
    expect_noise(bank, math.sqrt((variances[ACROSS] + variances[UP]) / 2), push_m_s2)
    advance(ephemeris, bank, tai_s)
    ahead = forecast(site, ephemeris, bank[0], tai_s)
    if angles and ranges:
        at_echoes = forecast(site, ephemeris, bank[0], batch[RANGE, _MEAN_TAI_S])
        for j in range(STATES):
            ahead.partials[RANGE, j] = at_echoes.partials[RANGE, j]
    residuals = batch[ACROSS, _MEAN_RESIDUAL], batch[UP, _MEAN_RESIDUAL], batch[RANGE, _MEAN_RESIDUAL]
    absorb(bank, ahead, residuals, (variances[ACROSS] / angles, variances[UP] / angles, variances[RANGE] / ranges))
    batch.fill(0.0)

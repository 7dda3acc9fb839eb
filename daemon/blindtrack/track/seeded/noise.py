"""The size of the white noise, from how far each residual lies off the line through its two neighbours.

That is blind to offsets and drifts, so neither a wrong orbit nor a star passes for noise. It follows the median, so
wild samples do not either.
"""

import math
from typing import Any

import numpy as np

from blindtrack.jit import kernel

NOISE = np.dtype([("sigma", float), ("floor", float), ("count", float), ("tai_s", float, 2), ("residual", float, 2)])

_MEDIAN_SIGMAS = 0.6745
_SLOWEST_STEP = 0.01
_LONGEST_GAP_S = 6.0


def unknown_noise(*floors: float) -> Any:
    noise = np.zeros(len(floors), NOISE)
    noise["sigma"] = noise["floor"] = floors
    return noise


@kernel
def learn_noise(noise: Any, tai_s: float, residual: float) -> None:
    if math.isnan(residual) or tai_s <= noise.tai_s[1]:
        return
    span_s = tai_s - noise.tai_s[0]
    if span_s < _LONGEST_GAP_S:
        part = (noise.tai_s[1] - noise.tai_s[0]) / span_s
        off_line = noise.residual[1] - (1 - part) * noise.residual[0] - part * residual
        expected = _MEDIAN_SIGMAS * noise.sigma * math.sqrt(1 + part**2 + (1 - part) ** 2)
        noise.count += 1
        step = max(2 / (noise.count + 6), _SLOWEST_STEP)
        noise.sigma = max(noise.sigma * math.exp(step if abs(off_line) > expected else -step), noise.floor)
    noise.tai_s[0], noise.residual[0] = noise.tai_s[1], noise.residual[1]
    noise.tai_s[1], noise.residual[1] = tai_s, residual

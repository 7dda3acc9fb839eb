"""What a streaming mount's readings must pass, whatever frames they come in."""

import math

from blindtrack_drivers.protocol import Sample

UNTIMED = -math.inf  # The time of a sample that carries none.

MAX_AZ_DEG = 1440.0
MAX_EL_DEG = 92.0  # An encoder may read a little past the zenith.
_MAX_RANGE_M = 2e9
_MAX_MISS_ARCSEC = 36_000.0
_MAX_AGE_S = 2.0
_MAX_AHEAD_S = 0.5


def plausible(sample: Sample) -> bool:
    """Never true of NaN."""
    return (
        abs(sample.az_deg) <= MAX_AZ_DEG
        and abs(sample.el_deg) <= MAX_EL_DEG
        and (sample.range_m is None or 0 < sample.range_m <= _MAX_RANGE_M)
        and abs(sample.miss_az_arcsec or 0) <= _MAX_MISS_ARCSEC
        and abs(sample.miss_el_arcsec or 0) <= _MAX_MISS_ARCSEC
    )


def timely(unix_s: float, expected_unix_s: float) -> bool:
    return -_MAX_AGE_S <= unix_s - expected_unix_s <= _MAX_AHEAD_S

"""What a table is worth when it states no covariance. These are rules of thumb, on the wide side."""

import math
from collections.abc import Callable

import numpy as np

from blindtrack.orbit.model import Uncertainty
from blindtrack.orbit.table import table_uncertainty
from blindtrack.units import DAY_S, EARTH_RADIUS_M, Array

_FITTED_M = (0.05, 0.1, 0.05)
_LOW_ORBIT_RADIUS_M = 7.8e6


def source_uncertainty(positions_m: Array, predicted_from_tai_s: float) -> Callable[[float], Uncertainty]:
    """Centimetres while the orbit rests on measurements; from then on metres, growing with age and drag."""
    radii_m = np.hypot.reduce(positions_m, axis=1)
    radius_m, lowest_m = float(radii_m.mean()), float(radii_m.min())

    def uncertainty(tai_s: float) -> Uncertainty:
        if tai_s < predicted_from_tai_s:
            return table_uncertainty(_FITTED_M, radius_m)
        age_days = (tai_s - predicted_from_tai_s) / DAY_S
        size = max(1.0, radius_m / _LOW_ORBIT_RADIUS_M)
        unforeseen_drag_m = 300 * math.exp((EARTH_RADIUS_M + 400e3 - lowest_m) / 100e3) * (age_days + 0.25) ** 2
        across_m = math.hypot(size * (1 + age_days / 2), unforeseen_drag_m / 50)
        along_m = math.hypot(size * (3 + 5 * age_days), unforeseen_drag_m)
        return table_uncertainty((across_m, along_m, across_m), radius_m)

    return uncertainty

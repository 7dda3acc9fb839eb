"""The baseline: azimuth and elevation carry on in a straight line."""

import math

from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.sky.site import Site, shortest_turn_rad
from blindtrack.track.harmonic_fit import RecentFit
from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement, aim_between
from blindtrack.track.offsets import HeldOffsets

_SPAN_S = 0.5


class LinearPredictor:
    false_lock = False
    shift_s = 0.0

    def __init__(self, site: Site, ephemeris: Ephemeris | None) -> None:
        self._offsets = HeldOffsets(site, ephemeris)
        self._fit = RecentFit(_SPAN_S)
        self._unwrapped_az_rad = 0.0

    def update(self, measurement: Measurement) -> None:
        self._offsets.update(measurement)
        if math.isfinite(measurement.az_rad):
            self._unwrapped_az_rad += shortest_turn_rad(measurement.az_rad - self._unwrapped_az_rad)
            self._fit.add(0.0, measurement.tai_s, (self._unwrapped_az_rad, measurement.el_rad, 0.0))

    def aim(self, tai_s: float) -> Aim | None:
        fit = self._fit.current(tai_s)
        if fit is None or (fit.last_s - fit.first_s < _SPAN_S and self._offsets.ephemeris is not None):
            return self._offsets.aim(tai_s)
        return aim_between(fit.at(0.0, tai_s, 2), fit.at(0.0, tai_s + RATE_STEP_S, 2))._replace(range_m=math.nan)

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        self._offsets.rebase(ephemeris, tai_s)

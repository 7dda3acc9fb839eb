"""The ephemeris plus the last azimuth and elevation offsets: what the simple predictors use until they have a fit."""

import math

from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris, state_inertial
from blindtrack.sky.sight import sight
from blindtrack.sky.site import Site, shortest_turn_rad
from blindtrack.track.observation import RATE_STEP_S, Aim, Measurement, aim_between


@kernel
def predicted_sight(site: Site, ephemeris: Ephemeris, tai_s: float, shift_s: float) -> tuple[float, float, float]:
    """Azimuth, elevation and range of a target that runs `shift_s` ahead of its ephemeris."""
    position_m, velocity_m_s = state_inertial(ephemeris, tai_s, shift_s)
    az_rad, el_rad, range_m = sight(site, tai_s, position_m, velocity_m_s)
    return az_rad, el_rad, range_m


class HeldOffsets:
    false_lock = False
    shift_s = 0.0

    def __init__(self, site: Site, ephemeris: Ephemeris | None) -> None:
        self.site, self.ephemeris = site, ephemeris
        self._last: Measurement | None = None

    def update(self, measurement: Measurement) -> None:
        if math.isfinite(measurement.az_rad):
            self._last = measurement

    def aim(self, tai_s: float) -> Aim | None:
        if self.ephemeris is None:
            return None
        aim = aim_between(*(predicted_sight(self.site, self.ephemeris, tai_s + s, 0.0) for s in (0.0, RATE_STEP_S)))
        if self._last is None:
            return aim
        az_rad, el_rad, _ = predicted_sight(self.site, self.ephemeris, self._last.tai_s, 0.0)
        return aim._replace(
            az_rad=aim.az_rad + shortest_turn_rad(self._last.az_rad - az_rad),
            el_rad=aim.el_rad + self._last.el_rad - el_rad,
        )

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        self.ephemeris = ephemeris

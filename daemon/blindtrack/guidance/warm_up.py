"""A rehearsal that compiles every kernel which a sample or a tick can reach, so that neither ever waits for numba."""

import math

import numpy as np

from blindtrack.guidance.carry_over import carried_prior
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.navigator import Navigator
from blindtrack.guidance.plan import Plan, plan_pass
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.model import Uncertainty
from blindtrack.sky.site import nudged, site_itrf
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.steer.detour import opposite_the_sun
from blindtrack.steer.interlock import way_out
from blindtrack.steer.limits import Motion
from blindtrack.track.observation import Observation
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import Array
from blindtrack_drivers import Sample

_UNIX_S = 1.5e9


class _Overhead:
    """A target and its orbit: 1000 km above the site, drifting east."""

    name = "rehearsal"

    def __init__(self, settings: Settings) -> None:
        self._site_m, (self._east, self._north, self._up) = site_itrf(settings.site)

    def orbit_near(self, tai_s: float) -> "_Overhead":
        return self

    rough_orbit_near = orbit_near

    def positions_itrf_m(self, tai_s: Array) -> Array:
        return np.asarray(self._site_m + 1e6 * (self._up + self._north) + np.outer(tai_s - _UNIX_S, 6e3 * self._east))

    def uncertainty(self, tai_s: float) -> Uncertainty:
        return Uncertainty((1e2, 1e3, 1e2), (0.1, 0.1, 0.1), 1e-5)

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        return []


def _rehearse_search(settings: Settings, plan: Plan) -> None:
    guidance = Guidance(settings._replace(field_rad=1e-5))  # So small that there is always a search.
    guidance.follow(plan)
    for i in range(3):
        setpoint = guidance.setpoint(_UNIX_S + i)
    guidance.observe(Observation(setpoint.unix_s, setpoint.az_deg, setpoint.el_deg + 5, math.nan, True))


def warm_up(settings: Settings) -> None:
    plan = plan_pass(settings, _Overhead(settings), _UNIX_S, _UNIX_S + 60)
    for range_error_m in (0.0, 1e4):
        guidance = Guidance(settings)
        guidance.follow(plan)
        guidance.setpoint(_UNIX_S)
        for i in range(1, 16):
            unix_s = _UNIX_S + i / 2
            aim = guidance.tracking.aim(tai_from_unix(unix_s)) if guidance.tracking else None
            if aim:
                range_m = aim.range_m + range_error_m * (i > 3)
                guidance.take(
                    Sample(unix_s, math.degrees(aim.az_rad), math.degrees(aim.el_rad), range_m, True, 0.1, 0.1)
                )
            guidance.setpoint(unix_s)
        guidance.outlook()
        guidance.follow(plan)
        guidance.setpoint(_UNIX_S)
    carried_prior(_Overhead(settings), _UNIX_S + 60, Sighting(_UNIX_S, (7e6, 0.0, 0.0)))
    if settings.search_dwell_s:
        _rehearse_search(settings, plan)
    _rehearse_steering(settings)


def _rehearse_steering(settings: Settings) -> None:
    limits, sun = settings.limits._replace(sun_keepout_rad=0.1), (1.0, 0.5)
    navigator, now = Navigator(settings._replace(limits=limits)), Motion(0.8, 0.5)
    navigator.resting(sun, now, sun)
    navigator.round_the_sun(0.0, sun, now, None, (1.2, 0.5, 0.0, 0.0))
    opposite_the_sun(limits, sun, 0.0)
    way_out(limits, sun, *sun)
    nudged(*sun, sun)

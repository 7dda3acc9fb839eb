"""A pass of a made-up satellite, whose true orbit is integrated from a disturbed state, and samples of it."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from blindtrack.config.models import Config
from blindtrack.config.settings import guidance_settings
from blindtrack.guidance.plan import Plan, plan_pass
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import Orbit, sky_track
from blindtrack.sim.truth import OrbitFault, true_orbit
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.observation import Observation
from blindtrack.units import ARCSEC_RAD
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements

MIDDLE_TAI_S = EPOCH_TAI_S + 6 * 3600
MIDDLE_UNIX_S = unix_from_tai(MIDDLE_TAI_S)


def settings_at(latitude_deg, longitude_deg, **tables):
    document = {
        "site": {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg},
        "target": {"orbit": "unused"},
        "mount": {"pointing_error_arcsec": 0},
        "limits": {"sun_keepout_deg": 0},
    }
    for name, keys in tables.items():
        document[name] = document.get(name, {}) | keys
    return guidance_settings(Config.model_validate(document))


@dataclass(frozen=True)
class Scene:
    """Times are seconds from the middle of the pass."""

    settings: Settings
    target: ElementTarget
    plan: Plan
    truth: Orbit

    def using(self, **changes):
        return replace(self, settings=self.settings._replace(**changes))

    def true_sky(self, times_s):
        return sky_track(self.truth, self.settings.site, tai_from_unix(MIDDLE_UNIX_S + np.asarray(times_s, float)))

    def observations(self, start_s, stop_s, step_s=0.02, *, noise_arcsec=1.0, laser=False, offsets=None, seed=0):
        """`offsets` maps times to arcseconds across and up."""
        times_s, random = np.arange(start_s, stop_s, step_s), np.random.default_rng(seed)
        az_rad, el_rad, range_m = self.true_sky(times_s).T
        across, up = noise_arcsec * random.normal(size=(2, len(times_s)))
        if offsets:
            across, up = (noise + offset for noise, offset in zip((across, up), offsets(times_s), strict=True))
        az_deg, el_deg = np.degrees(az_rad) + across / np.cos(el_rad) / 3600, np.degrees(el_rad) + up / 3600
        range_m = range_m + random.normal(size=len(times_s)) * noise_arcsec if laser else range_m * np.nan
        rows = np.column_stack([MIDDLE_UNIX_S + times_s, az_deg % 360, el_deg, range_m])
        return [Observation(*row, True) for row in rows.tolist()]

    def track(self, observations, tracking=None):
        tracking = tracking or Tracking(self.settings, self.plan)
        for observation in observations:
            tracking.observe(observation)
        return tracking

    def error_arcsec(self, tracking, time_s):
        return separation_rad(*tracking.aim(MIDDLE_TAI_S + time_s)[:2], *self.true_sky([time_s])[0, :2]) / ARCSEC_RAD


@cache
def scene(shape="polar", along_m=400.0, time_bias_s=0.0, seed=0, aside_deg=4.0):
    """The site is `aside_deg` of longitude from the point under the satellite."""
    target = _target(shape)
    rough = target.rough_orbit_near(MIDDLE_TAI_S)
    x_m, y_m, z_m = rough.positions_itrf_m(np.array([MIDDLE_TAI_S]))[0]
    latitude_deg, longitude_deg = (
        math.degrees(math.atan2(z_m, math.hypot(x_m, y_m))),
        math.degrees(math.atan2(y_m, x_m)),
    )
    settings = settings_at(latitude_deg + aside_deg / 2, longitude_deg + aside_deg)
    plan = plan_pass(settings, target, MIDDLE_UNIX_S - 300, MIDDLE_UNIX_S + 300)
    truth = true_orbit(rough, MIDDLE_TAI_S - 400, MIDDLE_TAI_S + 400, OrbitFault(along_m, time_bias_s), seed)
    return Scene(settings, target, plan, truth)


@cache
def _target(shape):
    return ElementTarget([made_up_elements(*SHAPES[shape])])

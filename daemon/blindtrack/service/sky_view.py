"""The `sky` message. All but the Sun is made beforehand, on the worker."""

import math

import numpy as np

from blindtrack.config.models import Config
from blindtrack.guidance.plan import Plan
from blindtrack.orbit.passes import Pass
from blindtrack.sky.site import Site
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.offsets import predicted_sight

_PATH_POINTS = 100
_MOST_HORIZON_POINTS = 360
_LIMITS = {"sun_keepout_deg", "el_min_deg", "el_max_deg", "az_min_deg", "az_max_deg"}

Part = dict[str, object]


def backdrop_of(config: Config) -> Part:
    mask_deg = list(config.limits.horizon_deg or ())
    if len(mask_deg) > _MOST_HORIZON_POINTS:
        highest = {int(point[0]) % 360: point for point in sorted(mask_deg, key=lambda point: point[1])}
        mask_deg = sorted(highest.values())
    return {
        **config.limits.model_dump(include=_LIMITS),
        "horizon_deg": mask_deg,
        "field_arcmin": config.camera.field_arcmin,
        "site": config.site.model_dump(),
    }


def path_of(site: Site, plan: Plan, sky_pass: Pass | None) -> tuple[Part, ...]:
    """As much of the pass as the plan holds."""
    if not (plan.ephemeris and plan.shadow and sky_pass):
        return ()
    span_tai_s = tai_from_unix(plan.start_unix_s), tai_from_unix(plan.stop_unix_s)
    first_tai_s, last_tai_s = np.clip([sky_pass.rise_tai_s, sky_pass.set_tai_s], *span_tai_s)
    points: list[Part] = []
    for tai_s in np.linspace(first_tai_s, last_tai_s, _PATH_POINTS).tolist():
        az_rad, el_rad, _ = predicted_sight(site, plan.ephemeris, tai_s, 0.0)
        sunlit, _ = plan.shadow.at(tai_s)
        points.append({"t": round(unix_from_tai(tai_s), 3), **_direction(az_rad, el_rad), "sunlit": sunlit})
    return tuple(points)


def sun_at(site: Site, unix_s: float) -> Part:
    return _direction(*sun_az_el_rad(site, unix_s))


def _direction(az_rad: float, el_rad: float) -> Part:
    return {"az_deg": round(math.degrees(az_rad) % 360, 3), "el_deg": round(math.degrees(el_rad), 3)}

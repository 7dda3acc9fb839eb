"""The slow work before a pass. A plan is built off the loop, and never changes afterwards."""

import math
from dataclasses import dataclass, field

from blindtrack.errors import OrbitError
from blindtrack.guidance.carry_over import carried_prior
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.shadow import Shadow, find_shadow
from blindtrack.guidance.survey import plan_route
from blindtrack.orbit.ephemeris import Ephemeris, build_ephemeris, state_inertial
from blindtrack.orbit.model import Orbit, Target
from blindtrack.sky.earth_orientation import table_caveat
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.steer.route import Route
from blindtrack.track.harmonic import HarmonicPredictor
from blindtrack.track.linear import LinearPredictor
from blindtrack.track.observation import Predictor
from blindtrack.track.seeded.findings import Sighting
from blindtrack.track.seeded.predictor import SeededPredictor
from blindtrack.track.seeded.prior import LONGEST_SHIFT_S, Prior
from blindtrack.units import EARTH_GM_M3_S2
from blindtrack.vector import dot, norm

LONGEST_PLAN_S = 7200.0


@dataclass(frozen=True)
class Plan:
    target_name: str | None
    start_unix_s: float
    stop_unix_s: float
    ephemeris: Ephemeris | None = None
    prior: Prior | None = None
    shadow: Shadow | None = None
    route: Route | None = None
    caveats: list[str] = field(default_factory=list)

    def continues(self, other: "Plan") -> bool:
        overlap = self.start_unix_s <= other.stop_unix_s and other.start_unix_s <= self.stop_unix_s
        return overlap and self.target_name == other.target_name


def plan_pass(
    settings: Settings,
    target: Target | None,
    start_unix_s: float,
    stop_unix_s: float,
    last_seen: Sighting | None = None,
) -> Plan:
    """Raises `OrbitError` if the orbit cannot be trusted over the span."""
    if target is None:
        return Plan(None, start_unix_s, stop_unix_s)
    start_tai_s, stop_tai_s = tai_from_unix(start_unix_s), tai_from_unix(stop_unix_s)
    middle_tai_s = (start_tai_s + stop_tai_s) / 2
    orbit = target.orbit_near(middle_tai_s)
    ephemeris = _ephemeris_with_room_to_shift(orbit, start_tai_s, stop_tai_s)
    caveats = [caveat for caveat in (*orbit.caveats(start_tai_s, stop_tai_s), table_caveat(stop_tai_s)) if caveat]
    prior = carried_prior(orbit, middle_tai_s, last_seen)
    shadow = find_shadow(orbit, start_tai_s, stop_tai_s)
    route = plan_route(settings, ephemeris, prior.shift_s, start_tai_s, stop_tai_s)
    return Plan(target.name, start_unix_s, stop_unix_s, ephemeris, prior, shadow, route, caveats)


def new_predictor(settings: Settings, plan: Plan) -> Predictor:
    if settings.predictor == "linear":
        return LinearPredictor(settings.site, plan.ephemeris)
    if settings.predictor == "seeded" and plan.ephemeris and plan.prior:
        return SeededPredictor(settings.site, plan.ephemeris, plan.prior, settings.instrument)
    mean_motion_rad_s = settings.mean_motion_rad_s or (_mean_motion_rad_s(plan.ephemeris) if plan.ephemeris else None)
    return HarmonicPredictor(settings.site, plan.ephemeris, mean_motion_rad_s)


def _ephemeris_with_room_to_shift(orbit: Orbit, start_tai_s: float, stop_tai_s: float) -> Ephemeris:
    try:
        return build_ephemeris(orbit, start_tai_s - LONGEST_SHIFT_S, stop_tai_s + LONGEST_SHIFT_S)
    except OrbitError:
        return build_ephemeris(orbit, start_tai_s, stop_tai_s)  # A table may end with the pass.


def _mean_motion_rad_s(ephemeris: Ephemeris) -> float:
    position_m, velocity_m_s = state_inertial(ephemeris, ephemeris.start_tai_s, 0.0)
    inverse_axis = 2 / norm(position_m) - dot(velocity_m_s, velocity_m_s) / EARTH_GM_M3_S2
    return math.sqrt(EARTH_GM_M3_S2 * max(inverse_axis, 0.0) ** 3)

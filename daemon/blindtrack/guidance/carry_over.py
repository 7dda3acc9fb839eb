"""A satellite that was late on its last pass will be late on the next."""

import math

from blindtrack.errors import OrbitError
from blindtrack.orbit.ephemeris import build_ephemeris, shift_to_s, state_inertial
from blindtrack.orbit.model import Orbit
from blindtrack.track.seeded.findings import Sighting
from blindtrack.track.seeded.prior import LONGEST_SHIFT_S, Prior
from blindtrack.units import DAY_S
from blindtrack.vector import norm, subtract

_OLDEST_S = 3 * DAY_S
_FURTHEST_ASIDE_M = 30e3  # Any further from the track, and it was something else that was seen.
_DRIFT_PER_DAY = 0.5  # One sigma, as a share of the bias: whatever made the satellite late is still at work.


def carried_prior(orbit: Orbit, tai_s: float, last_seen: Sighting | None) -> Prior:
    """The bias is worked out afresh against this orbit, so a newer orbit that has caught up carries none."""
    sigma = orbit.uncertainty(tai_s)
    if last_seen is None or not 0 <= tai_s - last_seen.tai_s <= _OLDEST_S:
        return Prior(sigma)
    try:
        then = build_ephemeris(orbit, last_seen.tai_s - LONGEST_SHIFT_S, last_seen.tai_s + LONGEST_SHIFT_S)
    except OrbitError:
        return Prior(sigma)
    shift_s = shift_to_s(then, *last_seen, 0.0)
    position_m, velocity_m_s = state_inertial(then, last_seen.tai_s, shift_s)
    aside_m = norm(subtract(last_seen.position_inertial_m, position_m))
    if not (abs(shift_s) <= LONGEST_SHIFT_S and aside_m <= _FURTHEST_ASIDE_M):
        return Prior(sigma)
    radial_m, along_m, cross_m = sigma.position_m
    drift_m = shift_s * norm(velocity_m_s) * _DRIFT_PER_DAY * (tai_s - last_seen.tai_s) / DAY_S
    return Prior(sigma._replace(position_m=(radial_m, math.hypot(along_m, drift_m), cross_m)), shift_s)

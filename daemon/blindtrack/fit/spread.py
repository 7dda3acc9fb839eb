"""How wrong one satellite's orbit may be: before a fit, and in the prediction that follows it."""

import math
from collections.abc import Sequence

import numpy as np

from blindtrack.fit.estimator import UndeterminedError
from blindtrack.fit.solution import Solution
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.forces.motion import DRAG
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.model import Uncertainty
from blindtrack.orbit.numerical import Trajectory
from blindtrack.orbit.state_prior import state_uncertainty
from blindtrack.orbit.table_priors import source_uncertainty
from blindtrack.units import DAY_S, EARTH_GM_M3_S2, Array

_LOOSENING = 10.0
_TIGHTEST_PRIOR_M = 1000.0  # Even a precise orbit may be out of date.
_MOST_PRIOR_SHARE = 0.5
_MOST_DRIFT_RAD_DAY = 1e-3  # 7 km a day in a low orbit: several times worse than any element set.
_DRAG_CHANGE = 0.3  # From one day to the next, as a share of the drag.
_NEGLIGIBLE_M_S2 = 1e-7
_GRAVITY_M, _GRAVITY_RADIUS_M = 1.5, 7.2e6  # What the field's own errors do to an orbit of this size.


def prior_gcrf(state_gcrf: Array, stated: Uncertainty) -> Array:
    """Loose, so that it steadies the first steps and leaves the result to the measurements."""
    radial_m, along_m, across_m = stated.position_m
    swing_m = max(_LOOSENING * max(radial_m, across_m), _TIGHTEST_PRIOR_M)
    swing_m_s = max(_LOOSENING * max(stated.velocity_m_s), swing_m * _rate_rad_s(state_gcrf))
    return _covariance(state_gcrf, _LOOSENING * along_m, swing_m, swing_m_s)


def check_determined(solution: Solution) -> None:
    """Raises `UndeterminedError` if the result rests on the prior, or could not find the next pass."""
    root = solution.root_covariance[:6] * max(solution.scatter, 1.0)
    position_m, velocity_m_s = solution.values[:3], solution.values[3:6]
    radius_m = math.hypot(*position_m)
    energy_m2_s2 = EARTH_GM_M3_S2 / radius_m - velocity_m_s @ velocity_m_s / 2
    energy_sigma = np.linalg.norm(np.append(EARTH_GM_M3_S2 * position_m / radius_m**3, velocity_m_s) @ root)
    if energy_m2_s2 <= 0:
        raise UndeterminedError("the measurements cannot determine the orbit: the best fit escapes from the Earth")
    drift_rad_day = 3 * math.sqrt(2 * energy_m2_s2) * energy_sigma / EARTH_GM_M3_S2 * DAY_S
    prior_share = np.linalg.norm(solution.unknowns.root_prior()[:6, :6] @ solution.root_covariance[:6], 2)
    if drift_rad_day > _MOST_DRIFT_RAD_DAY:
        drift_km = drift_rad_day * EARTH_GM_M3_S2 / (2 * energy_m2_s2) / 1e3
        cause = f"its period is so unsure that it could drift {drift_km:,.0f} km in a day"
    elif prior_share > _MOST_PRIOR_SHARE:
        cause = "part of it would rest on the first guess alone"
    else:
        return
    raise UndeterminedError(f"the measurements cannot determine the orbit: {cause}; add passes from other revolutions")


def realistic_covariances_gcrf(solution: Solution, trajectory: Trajectory, forces: Forces, tai_s: Array) -> Array:
    """The formal ones, scaled by the scatter, plus what the force model does not foresee."""
    used_tai_s = np.concatenate([part.measurements.tai_s[part.kept] for part in solution.residuals])
    first_tai_s, last_tai_s = float(used_tai_s.min()), float(used_tai_s.max())
    states, arcs = trajectory.states_gcrf(tai_s), solution.unknowns.satellites[0].forces.thrust
    as_a_rule = source_uncertainty(states[:, :3], last_tai_s)
    lowest_m = float(np.linalg.norm(states[:, :3], axis=1).min())
    gravity_m = _GRAVITY_M * max((_GRAVITY_RADIUS_M / lowest_m) ** 20, 0.3)
    drag_drift_m_s2 = _drag_drift_m_s2(solution, trajectory, tai_s)
    covariances = solution.covariances_gcrf(0, trajectory, tai_s) * max(solution.scatter, 1.0) ** 2
    for covariance, state, time_s in zip(covariances, states, tai_s.tolist(), strict=True):
        since_tai_s = min(time_s, last_tai_s)
        unforeseen = _burns_and_omissions_m(state, arcs, forces, since_tai_s, time_s)
        # The fitted drag is the arc's mean, so a change has already been at work for part of the arc.
        drag_m = _DRAG_CHANGE * drag_drift_m_s2 * (time_s - since_tai_s + (last_tai_s - first_tai_s) / 4) ** 2
        radial_m, along_m, across_m = np.hypot(unforeseen, as_a_rule(time_s).position_m)
        swing_m = math.hypot(max(radial_m, across_m), gravity_m)
        along_m = math.hypot(along_m, drag_m, 3 * gravity_m)
        covariance += _covariance(state, along_m, swing_m, swing_m * _rate_rad_s(state))
    return covariances


def _burns_and_omissions_m(
    state_gcrf: Array, arcs: Sequence[ThrustArc], forces: Forces, since_tai_s: float, tai_s: float
) -> Array:
    """What they add to a state's uncertainty. The rest of it is for a period that no fit has measured."""
    exact, omitted_m_s2 = np.zeros((6, 1)), forces.omitted_m_s2(math.hypot(*state_gcrf[:3]))
    if not arcs and omitted_m_s2 < _NEGLIGIBLE_M_S2:
        return np.zeros(3)
    whole_m = state_uncertainty(state_gcrf, exact, arcs, since_tai_s, tai_s, omitted_m_s2).position_m
    rest_m = state_uncertainty(state_gcrf, exact, (), since_tai_s, tai_s, 0.0).position_m
    return np.asarray(np.sqrt(np.abs(np.square(whole_m) - np.square(rest_m))))


def _drag_drift_m_s2(solution: Solution, trajectory: Trajectory, tai_s: Array) -> float:
    """Times the square of the time, it is how far the fitted drag moves the satellite."""
    ages_s = np.abs(tai_s - trajectory.epoch_tai_s)
    per_scale_m = solution.unknowns.sensitivities(0, trajectory, tai_s[[ages_s.argmax()]])[0, :3, DRAG]
    return float(abs(solution.values[DRAG]) * np.linalg.norm(per_scale_m) / max(ages_s.max(), 1.0) ** 2)


def _covariance(state_gcrf: Array, along_m: float, swing_m: float, swing_m_s: float) -> Array:
    """An error along the track is one of being early or late. The rest is the same in every direction."""
    position_m, velocity_m_s = state_gcrf[:3], state_gcrf[3:]
    early = np.append(velocity_m_s, -(_rate_rad_s(state_gcrf) ** 2) * position_m) * along_m / math.hypot(*velocity_m_s)
    return np.asarray(np.outer(early, early) + np.diag(np.repeat([swing_m, swing_m_s], 3) ** 2))


def _rate_rad_s(state_gcrf: Array) -> float:
    return math.sqrt(EARTH_GM_M3_S2 / math.hypot(*state_gcrf[:3]) ** 3)

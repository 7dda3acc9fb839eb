"""An orbit integrated from one state vector, as far as it is asked for.

It is made in legs of fixed length, each starting where the last one ended, so that a position does not depend on which
times were asked for before. Only the joints and a few legs are kept.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.errors import OrbitError
from blindtrack.orbit.forces.choice import ALL_FORCES, TYPICAL_AREA_M2_KG, Forces
from blindtrack.orbit.forces.motion import PARAMETERS
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.integrator import LOWEST_RADIUS_M, DecayError
from blindtrack.orbit.model import Orbit, Uncertainty
from blindtrack.orbit.numerical import Trajectory, propagate
from blindtrack.orbit.state_prior import state_uncertainty
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S, EARTH_GM_M3_S2, Array

REACH_DAYS = 30
_STALE_DAYS = 7
_LEG_S = 6 * 3600.0
_LEGS_KEPT = 16
_FARTHEST_M = 1.5e9  # Beyond it, the Sun holds a body rather than the Earth.
_LEAST_MOMENTUM_M2_S = 1e9  # A fiftieth of the lowest orbit's.
_AREA_SIGMA_SHARES = 0.5, 0.2  # Of drag, whose air ignores the Sun's activity, and of radiation pressure.


@dataclass(frozen=True, eq=False)
class StateVector:
    name: str
    epoch_tai_s: float
    state_gcrf: Array
    drag_m2_kg: float = TYPICAL_AREA_M2_KG
    radiation_m2_kg: float = TYPICAL_AREA_M2_KG
    position_sigma_m: float = 100.0
    velocity_sigma_m_s: float = 0.1
    thrust: Sequence[ThrustArc] = ()


class _Joint(NamedTuple):
    state_gcrf: Array
    sensitivities: Array  # To the parameters at the epoch.


class _Leg(NamedTuple):
    trajectory: Trajectory
    start: _Joint
    reach_s: float  # From the leg's own epoch.
    ending: str = ""  # Why the orbit goes no further, if it does not.

    def at(self, tai_s: float) -> _Joint:
        times_tai_s = np.array([tai_s])
        so_far = np.vstack([self.start.sensitivities, np.eye(PARAMETERS)[6:]])
        return _Joint(
            self.trajectory.states_gcrf(times_tai_s)[0], self.trajectory.sensitivities(times_tai_s)[0] @ so_far
        )


class StateOrbit:
    """Both an `Orbit` and the `Target` that has no other. Leg 0 runs on from the epoch, and leg -1 back from it."""

    def __init__(self, vector: StateVector, forces: Forces = ALL_FORCES) -> None:
        if not np.linalg.norm(vector.state_gcrf[:3]) > LOWEST_RADIUS_M:
            raise OrbitError("the position is inside the Earth or its air; is it in metres?")
        if _escaping(vector.state_gcrf[None])[0]:
            raise OrbitError("the state escapes from the Earth: it is too fast or too far away")
        if np.linalg.norm(np.cross(vector.state_gcrf[:3], vector.state_gcrf[3:])) < _LEAST_MOMENTUM_M2_S:
            raise OrbitError("the state falls straight to the ground; is the velocity in metres a second?")
        self.vector, self.forces = vector, forces
        self._starts = dict.fromkeys((0, -1), _Joint(vector.state_gcrf, np.eye(6, PARAMETERS)))
        self._lock = threading.Lock()
        self._cached_leg = lru_cache(_LEGS_KEPT)(self._integrate)

    @property
    def name(self) -> str:
        return self.vector.name

    def orbit_near(self, tai_s: float) -> Orbit:
        return self

    def rough_orbit_near(self, tai_s: float) -> Orbit:
        return self

    def positions_itrf_m(self, tai_s: Array) -> Array:
        numbers, positions_m = self._leg_numbers(tai_s), np.empty((len(tai_s), 3))
        for number in np.unique(numbers).tolist():
            within = numbers == number
            positions_m[within] = self._leg(number, tai_s[within]).trajectory.positions_itrf_m(tai_s[within])
        return positions_m

    def uncertainty(self, tai_s: float) -> Uncertainty:
        vector, times_tai_s = self.vector, np.array([tai_s])
        state_gcrf, sensitivities = self._leg(int(self._leg_numbers(times_tai_s)[0]), times_tai_s).at(tai_s)
        # A force that is switched off is wrong by the whole of its size.
        shares = np.where([self.forces.drag, self.forces.radiation], _AREA_SIGMA_SHARES, 1.0)
        sigmas = np.repeat([vector.position_sigma_m, vector.velocity_sigma_m_s], 3)
        errors = sensitivities * np.append(sigmas, shares * [vector.drag_m2_kg, vector.radiation_m2_kg])
        arcs = [arc if self.forces.thrust else arc._replace(sigma_share=1.0) for arc in vector.thrust]
        omitted_m_s2 = self.forces.omitted_m_s2(math.hypot(*state_gcrf[:3]))
        return state_uncertainty(state_gcrf, errors, arcs, vector.epoch_tai_s, tai_s, omitted_m_s2)

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        age_days = max(abs(tai_s - self.vector.epoch_tai_s) for tai_s in (start_tai_s, stop_tai_s)) / DAY_S
        found = [f"the state of {self.name} is {age_days:.0f} days from its epoch"] if age_days > _STALE_DAYS else []
        if any(arc.start_tai_s < stop_tai_s and arc.stop_tai_s > start_tai_s for arc in self.vector.thrust):
            found.append(f"{self.name} is under thrust for some of this time")
        return found

    def _leg_numbers(self, tai_s: Array) -> NDArray[np.intp]:
        ages_s = tai_s - self.vector.epoch_tai_s
        if not np.all(np.abs(ages_s) <= REACH_DAYS * DAY_S):
            cause = f"the state of {self.name} is of {_date(self.vector.epoch_tai_s)}"
            raise OrbitError(f"{cause}, and is integrated for {REACH_DAYS} days at most; use one nearer that time")
        return np.floor(ages_s / _LEG_S).astype(int)

    def _leg(self, number: int, tai_s: Array) -> _Leg:
        """Raises `OrbitError` if the orbit ends before these times."""
        step = 1 if number >= 0 else -1
        with self._lock:
            known = number
            while known not in self._starts:
                known -= step
            leg = self._cached_leg(known)
            while known != number and not leg.ending:
                known += step
                self._starts[known] = leg.at(leg.trajectory.epoch_tai_s + step * _LEG_S)
                leg = self._cached_leg(known)
        if leg.ending and np.abs(tai_s - leg.trajectory.epoch_tai_s).max() > leg.reach_s:
            when = _date(leg.trajectory.epoch_tai_s + step * leg.reach_s)
            raise OrbitError(f"{self.name} {leg.ending} at {when}, by its state of {_date(self.vector.epoch_tai_s)}")
        return leg

    def _integrate(self, number: int) -> _Leg:
        vector, start = self.vector, self._starts[number]
        epoch_tai_s, step = vector.epoch_tai_s + (number + (number < 0)) * _LEG_S, 1 if number >= 0 else -1
        model = self.forces.on_body(epoch_tai_s, vector.radiation_m2_kg, vector.drag_m2_kg, vector.thrust)

        def as_far_as(reach_s: float) -> Trajectory:
            span_tai_s = sorted((epoch_tai_s, epoch_tai_s + step * reach_s))
            return propagate(model, epoch_tai_s, start.state_gcrf, *span_tai_s, sensitivities=True)

        try:
            leg = _Leg(as_far_as(_LEG_S), start, _LEG_S)
        except DecayError as decay:
            reach_s = max(0.0, math.floor(abs(decay.elapsed_s)) - 1.0)
            leg = _Leg(as_far_as(reach_s), start, reach_s, "re-enters" if step > 0 else "comes out of the air")
        elapsed_s = np.linspace(0.0, leg.reach_s, 361)
        escaping = _escaping(leg.trajectory.states_gcrf(epoch_tai_s + step * elapsed_s))
        if escaping.any():
            return leg._replace(reach_s=float(elapsed_s[escaping][0]), ending="escapes from the Earth")
        return leg


def gcrf_from_itrf_state(tai_s: float, state_itrf: Array) -> Array:
    """The velocity gains the Earth's rotation."""
    offsets_s = np.array([-0.5, 0.0, 0.5])
    straight_m = state_itrf[:3] + offsets_s[:, None] * state_itrf[3:]
    behind_m, here_m, ahead_m = rotate_back(gcrf_to_itrf(tai_s + offsets_s), straight_m)
    return np.append(here_m, ahead_m - behind_m)


def _escaping(states_gcrf: Array) -> NDArray[np.bool_]:
    radii_m, speeds_m_s = np.linalg.norm(states_gcrf.reshape(-1, 2, 3), axis=2).T
    return np.asarray((radii_m > _FARTHEST_M) | (speeds_m_s**2 * radii_m >= 2 * EARTH_GM_M3_S2))


def _date(tai_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_from_tai(tai_s), UTC):%Y-%m-%dT%H:%M:%SZ}"

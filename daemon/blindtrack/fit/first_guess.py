"""Where a fit starts: the configured target, of any kind, as a state with a loose prior."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.fit.problem import Satellite
from blindtrack.fit.spread import prior_gcrf
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forces.choice import TYPICAL_AREA_M2_KG, Forces
from blindtrack.orbit.model import Target
from blindtrack.orbit.perturbed import fit_to_orbit, state_gcrf_of
from blindtrack.orbit.state import StateOrbit
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M, Array

_DRAG_M2_KG_PER_BSTAR = 12.74
_DRAG_SIGMA = 2.0  # The air ignores the Sun's activity, and the area is often a guess.
_RADIATION_SIGMA = 1.0
_HIGHEST_AIR_M = 1500e3


def first_guess(target: Target, forces: Forces, epochs_tai_s: Sequence[float]) -> Satellite:
    """At the first of these times that the target has an orbit for."""
    for epoch_tai_s in epochs_tai_s:
        with suppress(OrbitError):
            return _guess_at(target, forces, epoch_tai_s)
    return _guess_at(target, forces, epochs_tai_s[0])  # To raise its error.


def _guess_at(target: Target, forces: Forces, epoch_tai_s: float) -> Satellite:
    orbit = target.rough_orbit_near(epoch_tai_s)
    state = state_gcrf_of(orbit, epoch_tai_s)
    model = forces.on_body(epoch_tai_s, TYPICAL_AREA_M2_KG, TYPICAL_AREA_M2_KG)
    if isinstance(target, StateOrbit):
        vector = target.vector
        model = forces.on_body(epoch_tai_s, vector.radiation_m2_kg, vector.drag_m2_kg, vector.thrust)
    elif isinstance(target, ElementTarget):
        drag_m2_kg = _DRAG_M2_KG_PER_BSTAR * target.rough_orbit_near(epoch_tai_s).element_set.satrec.bstar
        model = forces.on_body(epoch_tai_s, TYPICAL_AREA_M2_KG, max(drag_m2_kg, TYPICAL_AREA_M2_KG))
        with suppress(OrbitError):  # One of SGP4's own states has the wrong period, but may still do.
            state = fit_to_orbit(orbit, epoch_tai_s, drag_m2_kg, forces).states_gcrf(np.array([epoch_tai_s]))[0]
    drag_sigma = _DRAG_SIGMA if perigee_m(state) < EARTH_RADIUS_M + _HIGHEST_AIR_M else 0.0
    prior = prior_gcrf(state, orbit.uncertainty(epoch_tai_s))
    return Satellite(target.name, epoch_tai_s, state, model, prior, drag_sigma, _RADIATION_SIGMA)


def perigee_m(state_gcrf: Array) -> float:
    position_m, velocity_m_s = state_gcrf[:3], state_gcrf[3:]
    momentum_m2_s = np.cross(position_m, velocity_m_s)
    eccentricity = np.cross(velocity_m_s, momentum_m2_s) / EARTH_GM_M3_S2 - position_m / math.hypot(*position_m)
    return float(momentum_m2_s @ momentum_m2_s / EARTH_GM_M3_S2 / (1 + math.hypot(*eccentricity)))

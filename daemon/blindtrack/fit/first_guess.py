"""Where a fit starts: the configured target, of any kind, as a state with a loose prior."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.fit.problem import Satellite
from blindtrack.fit.spread import prior_gcrf
from blindtrack.orbit.elements import DRAG_M2_KG_PER_BSTAR, Sgp4Orbit
from blindtrack.orbit.forces.choice import TYPICAL_AREA_M2_KG, Forces
from blindtrack.orbit.forces.motion import DRAG
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.model import Target
from blindtrack.orbit.numerical import propagate
from blindtrack.orbit.perturbed import fit_to_orbit, state_gcrf_of
from blindtrack.orbit.state import StateOrbit
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M, Array

_DRAG_SIGMA = 2.0  # The air ignores the Sun's activity, and the area is often a guess.
_ELEMENTS_DRAG_SIGMA, _LEAST_DRAG_SIGMA_M2_KG = 0.5, 0.005
_LEAST_DRAG_M2_KG = 0.001
_DRAG_PROBE_S, _PROBE_NOISE_M = 6 * 3600.0, 2.0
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
    radiation_m2_kg, drag_m2_kg, drag_sigma = TYPICAL_AREA_M2_KG, TYPICAL_AREA_M2_KG, _DRAG_SIGMA
    arcs: Sequence[ThrustArc] = ()
    if isinstance(target, StateOrbit):
        radiation_m2_kg, drag_m2_kg, arcs = (
            target.vector.radiation_m2_kg,
            target.vector.drag_m2_kg,
            target.vector.thrust,
        )
    elif isinstance(orbit, Sgp4Orbit):
        with suppress(OrbitError):  # One of SGP4's own states has the wrong period, but may still do.
            state, drag_m2_kg = _state_and_drag(orbit, forces, epoch_tai_s)
            drag_sigma = math.hypot(_ELEMENTS_DRAG_SIGMA, _LEAST_DRAG_SIGMA_M2_KG / drag_m2_kg)
    if perigee_m(state) > EARTH_RADIUS_M + _HIGHEST_AIR_M:
        drag_sigma = 0.0
    model = forces.on_body(epoch_tai_s, radiation_m2_kg, drag_m2_kg, arcs)
    prior = prior_gcrf(state, orbit.uncertainty(epoch_tai_s))
    return Satellite(target.name, epoch_tai_s, state, model, prior, drag_sigma, _RADIATION_SIGMA)


def _state_and_drag(mean: Sgp4Orbit, forces: Forces, epoch_tai_s: float) -> tuple[Array, float]:
    """Those of the perturbed orbit, which keeps the elements' mean motion and their rate of decay."""
    drag_m2_kg = DRAG_M2_KG_PER_BSTAR * mean.element_set.satrec.bstar
    tai_s = epoch_tai_s + np.array([0.0, _DRAG_PROBE_S])
    state, later = fit_to_orbit(mean, epoch_tai_s, drag_m2_kg, forces).states_gcrf(tai_s)
    model = forces.on_body(epoch_tai_s, TYPICAL_AREA_M2_KG, drag_m2_kg := max(drag_m2_kg, _LEAST_DRAG_M2_KG))
    probe = propagate(model, epoch_tai_s, state, *tai_s, sensitivities=True)
    slope, miss_m = probe.sensitivities(tai_s)[1, :3, DRAG], (later - probe.states_gcrf(tai_s)[1])[:3]
    drag_m2_kg += slope @ miss_m / (slope @ slope + (_PROBE_NOISE_M / TYPICAL_AREA_M2_KG) ** 2)
    return state, max(float(drag_m2_kg), _LEAST_DRAG_M2_KG)


def perigee_m(state_gcrf: Array) -> float:
    position_m, velocity_m_s = state_gcrf[:3], state_gcrf[3:]
    momentum_m2_s = np.cross(position_m, velocity_m_s)
    eccentricity = np.cross(velocity_m_s, momentum_m2_s) / EARTH_GM_M3_S2 - position_m / math.hypot(*position_m)
    return float(momentum_m2_s @ momentum_m2_s / EARTH_GM_M3_S2 / (1 + math.hypot(*eccentricity)))

"""A numerical orbit fitted to SGP4.

The fit keeps the elements' mean motion, and the forces restore the short-period terms that SGP4 lacks. Fits are centred
on a fixed grid and faded into each other, so that a position does not depend on which times were asked for before.
"""

import math
import threading
from dataclasses import replace
from functools import lru_cache

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.orbit.forces.choice import ALL_FORCES, TYPICAL_AREA_M2_KG, Forces
from blindtrack.orbit.forces.motion import DRAG, PARAMETERS
from blindtrack.orbit.model import Orbit, Uncertainty
from blindtrack.orbit.numerical import Trajectory, propagate
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.units import Array

_GRID_S = 6 * 3600.0
_HALF_WINDOW_S = 12 * 3600.0
_SAMPLES = 289
_FITS_KEPT = 6

# Half of the span in seconds, the highest degree and the tolerance in metres. Cheap fits bring the last one close.
_APPROACH = ((_HALF_WINDOW_S / 8, 4, 1e-2), (_HALF_WINDOW_S, 16, 1e-3), (_HALF_WINDOW_S, math.inf, 1e-5))
_MOST_ITERATIONS = 12
_LINEAR_M = 1000.0  # A correction this small needs no further integration: its square over the radius is 0.1 m.
_SGP4_SCATTER_M = 500.0
_UNMODELLED_SHARE = 0.06  # Of the acceleration that SGP4 leaves out, as measured against precise orbits.


class PerturbedOrbit:
    """Follows `mean`, and falls back to it where no fit can be made. `drag_m2_kg` is a first guess."""

    def __init__(self, mean: Orbit, drag_m2_kg: float, forces: Forces = ALL_FORCES) -> None:
        self._mean, self._forces = mean, forces
        self._drag_m2_kg = drag_m2_kg
        self._lock = threading.Lock()
        self._cached_fit = lru_cache(_FITS_KEPT)(self._try_fit)

    def positions_itrf_m(self, tai_s: Array) -> Array:
        mean_m = self._mean.positions_itrf_m(tai_s)
        positions_m = np.zeros_like(mean_m)
        for node in _nodes_around(tai_s):
            closeness = 1 - np.abs(tai_s - node * _GRID_S) / _GRID_S
            near = closeness > 0
            fit, x = self._fit(node), closeness[near, None]
            fitted_m = mean_m[near] if isinstance(fit, str) else fit.positions_itrf_m(tai_s[near])
            positions_m[near] += x**3 * (10 - 15 * x + 6 * x**2) * fitted_m  # No step in velocity or acceleration.
        return positions_m

    def uncertainty(self, tai_s: float) -> Uncertainty:
        """The elements' own error stays, but it now evolves as a real orbit does."""
        prior = self._mean.uncertainty(tai_s)
        if self._failures(tai_s, tai_s):
            return prior
        omitted_m_s2 = self._forces.omitted_m_s2(math.hypot(*self._mean.positions_itrf_m(np.array([tai_s]))[0]))
        return prior._replace(acceleration_m_s2=math.hypot(_UNMODELLED_SHARE * prior.acceleration_m_s2, omitted_m_s2))

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        failures = self._failures(start_tai_s, stop_tai_s)
        fallback = [f"using SGP4, since the perturbed orbit could not be fitted: {cause}" for cause in failures[:1]]
        return self._mean.caveats(start_tai_s, stop_tai_s) + fallback

    def _failures(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        nodes = range(math.floor(start_tai_s / _GRID_S), math.ceil(stop_tai_s / _GRID_S) + 1)
        return [fit for fit in map(self._fit, nodes) if isinstance(fit, str)]

    def _fit(self, node: int) -> Trajectory | str:
        with self._lock:
            return self._cached_fit(node)

    def _try_fit(self, node: int) -> Trajectory | str:
        """The trajectory, or why there is none."""
        try:
            return fit_to_orbit(self._mean, node * _GRID_S, self._drag_m2_kg, self._forces)
        except OrbitError as error:
            return error.cause


def _nodes_around(tai_s: Array) -> list[int]:
    return [int(node) for node in np.union1d(np.floor(tai_s / _GRID_S), np.ceil(tai_s / _GRID_S))]


def fit_to_orbit(mean: Orbit, epoch_tai_s: float, drag_m2_kg: float, forces: Forces = ALL_FORCES) -> Trajectory:
    """Gauss-Newton on the state and the drag area. Raises `OrbitError` unless the result stays close to `mean`."""
    parameters = np.append(state_gcrf_of(mean, epoch_tai_s), [drag_m2_kg, TYPICAL_AREA_M2_KG])
    fitted = np.arange(PARAMETERS) < DRAG + forces.drag
    # Where the air is too thin to tell, this one extra equation holds the drag area near its guess.
    drag_row = np.eye(PARAMETERS)[DRAG] * _SGP4_SCATTER_M / (TYPICAL_AREA_M2_KG + abs(drag_m2_kg))

    for half_span_s, degree, tolerance_m in _APPROACH:
        tai_s = epoch_tai_s + np.linspace(-half_span_s, half_span_s, _SAMPLES)
        wanted_m = _positions_gcrf_m(mean, tai_s)
        stage = replace(forces, degree=int(min(degree, forces.degree)))
        for _ in range(_MOST_ITERATIONS):
            model = stage.on_body(epoch_tai_s, TYPICAL_AREA_M2_KG, parameters[DRAG])
            trajectory = propagate(
                model, epoch_tai_s, parameters[:6], tai_s[0], tai_s[-1], tolerance_m=tolerance_m, sensitivities=True
            )
            misses_m = (wanted_m - trajectory.states_gcrf(tai_s)[:, :3]).ravel()
            slopes = trajectory.sensitivities(tai_s)[:, :3].reshape(len(misses_m), -1)
            drag_miss_m = drag_row[DRAG] * (drag_m2_kg - parameters[DRAG])
            changes = np.zeros(PARAMETERS)
            changes[fitted] = np.linalg.lstsq(
                np.vstack([slopes, drag_row])[:, fitted], np.append(misses_m, drag_miss_m)
            )[0]
            parameters = parameters + changes
            if np.abs(slopes @ changes).max() < _LINEAR_M:
                break
        else:
            raise OrbitError("the fit does not converge")

    rms_m = np.linalg.norm(misses_m - slopes @ changes) / math.sqrt(_SAMPLES)
    if not rms_m < math.hypot(*mean.uncertainty(epoch_tai_s).position_m):
        raise OrbitError(f"it differs from the elements by {rms_m / 1e3:.1f} km RMS, which is more than their error")
    return trajectory.corrected(changes)


def state_gcrf_of(orbit: Orbit, tai_s: float) -> Array:
    behind_m, here_m, ahead_m = _positions_gcrf_m(orbit, tai_s + np.array([-0.5, 0.0, 0.5]))
    return np.append(here_m, ahead_m - behind_m)


def _positions_gcrf_m(orbit: Orbit, tai_s: Array) -> Array:
    return rotate_back(gcrf_to_itrf(tai_s), orbit.positions_itrf_m(tai_s))

"""An orbit integrated from one state under a force model."""

from dataclasses import dataclass, replace

import numpy as np

from blindtrack.errors import OrbitError
from blindtrack.orbit.forces.motion import PARAMETERS, ForceModel, prepare_dynamics
from blindtrack.orbit.forces.thrust import steady_stretches
from blindtrack.orbit.integrator import Steps, integrate, interpolate
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from blindtrack.units import Array


@dataclass(frozen=True)
class Trajectory:
    epoch_tai_s: float
    edges_s: Array  # Between the steps, rising, and counted from the epoch.
    steps: Steps

    def states_gcrf(self, tai_s: Array) -> Array:
        """N rows of position in metres and velocity in metres a second."""
        return self._evaluate(tai_s, slice(0, 6))

    def positions_itrf_m(self, tai_s: Array) -> Array:
        return rotate(gcrf_to_itrf(tai_s), self._evaluate(tai_s, slice(0, 3)))

    def sensitivities(self, tai_s: Array) -> Array:
        """Derivatives by time, element of the state and parameter: the epoch's state, drag area, radiation area."""
        return self._evaluate(tai_s, slice(6, None)).reshape(len(tai_s), PARAMETERS, 6).transpose(0, 2, 1)

    def corrected(self, changes: Array) -> "Trajectory":
        """For a small change of the parameters, to first order. The result has no sensitivities."""
        blocks = self.steps.polynomials.reshape(len(self.steps.start_s), -1, 1 + PARAMETERS, 6)
        return replace(self, steps=self.steps._replace(polynomials=np.append(1.0, changes) @ blocks))

    def _evaluate(self, tai_s: Array, elements: slice) -> Array:
        elapsed_s, steps = tai_s - self.epoch_tai_s, self.steps
        if not np.all((elapsed_s >= self.edges_s[0]) & (elapsed_s <= self.edges_s[-1])):
            raise OrbitError("the time lies outside the span of the numerical orbit")
        step = np.searchsorted(self.edges_s[1:-1], elapsed_s)
        return interpolate(
            steps.polynomials[step, :, elements], (elapsed_s - steps.start_s[step]) / steps.length_s[step]
        )


def propagate(
    forces: ForceModel,
    epoch_tai_s: float,
    state_gcrf: Array,
    start_tai_s: float,
    stop_tai_s: float,
    *,
    tolerance_m: float = 1e-6,
    sensitivities: bool = False,
) -> Trajectory:
    """Over the span, widened to take in the epoch. The tolerance is for one step."""
    start_s, stop_s = min(start_tai_s - epoch_tai_s, -1.0), max(stop_tai_s - epoch_tai_s, 1.0)
    dynamics = prepare_dynamics(forces, epoch_tai_s, start_s, stop_s)
    state = np.append(state_gcrf, np.eye(PARAMETERS, 6)) if sensitivities else state_gcrf
    back, forth = (
        integrate(dynamics, state, steady_stretches(forces.thrust, epoch_tai_s, end_s), tolerance_m)
        for end_s in (start_s, stop_s)
    )
    steps = Steps(*(np.concatenate([early[::-1], late]) for early, late in zip(back, forth, strict=True)))
    return Trajectory(epoch_tai_s, np.concatenate([[start_s], back.start_s[:0:-1], forth.start_s, [stop_s]]), steps)

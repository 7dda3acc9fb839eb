"""What the estimator found."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.fit.problem import Measurements, Parameter
from blindtrack.fit.unknowns import Unknowns
from blindtrack.orbit.numerical import Trajectory
from blindtrack.units import Array


class Residuals(NamedTuple):
    measurements: Measurements
    values: Array
    kept: NDArray[np.bool_]


@dataclass(frozen=True)
class Solution:
    unknowns: Unknowns
    values: Array
    root_covariance: Array  # Formal: it takes the sigmas and the force model at their word.
    residuals: list[Residuals]
    scatter: float  # The RMS of the kept residuals over their sigmas.
    iterations: int

    def parameters(self) -> list[Parameter]:
        """Those that were solved for, with their new values and sigmas."""
        sigmas = np.linalg.norm(self.root_covariance, axis=1)
        return [
            self.unknowns.parameters[i]._replace(value=float(self.values[i]), sigma=float(sigmas[i]))
            for i in self.unknowns.free
        ]

    def trajectory(self, satellite: int, start_tai_s: float, stop_tai_s: float) -> Trajectory:
        return self.unknowns.trajectory(satellite, self.values, start_tai_s, stop_tai_s)

    def covariances_gcrf(self, satellite: int, trajectory: Trajectory, tai_s: Array) -> Array:
        """N matrices of 6 by 6, along what `trajectory` returned."""
        own = self.root_covariance[self.unknowns.of_satellite(satellite)]
        roots = self.unknowns.sensitivities(satellite, trajectory, tai_s) @ own
        return np.asarray(roots @ roots.transpose(0, 2, 1))

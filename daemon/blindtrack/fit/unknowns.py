"""The vector that the estimator solves for: eight numbers a satellite, and then the measurements' parameters."""

from collections.abc import Sequence

import numpy as np

from blindtrack.fit.problem import Measurements, Parameter, Satellite
from blindtrack.orbit.forces.motion import DRAG, PARAMETERS, RADIATION
from blindtrack.orbit.numerical import Trajectory, propagate
from blindtrack.units import Array

_STATE = ("x", "m"), ("y", "m"), ("z", "m"), ("vx", "m/s"), ("vy", "m/s"), ("vz", "m/s")


class Unknowns:
    def __init__(self, satellites: Sequence[Satellite], measurements: Sequence[Measurements]) -> None:
        self.satellites = satellites
        shared = {parameter.name: parameter for block in measurements for parameter in block.parameters}
        self.parameters = [*(each for satellite in satellites for each in _parameters_of(satellite)), *shared.values()]
        self.columns = {parameter.name: column for column, parameter in enumerate(self.parameters)}
        self.first_guess = np.array([parameter.value for parameter in self.parameters])
        self.free = np.flatnonzero([parameter.sigma > 0 for parameter in self.parameters])

    def root_prior(self) -> Array:
        """The square root of the prior's information."""
        root = np.diag([1 / parameter.sigma if parameter.sigma else 0.0 for parameter in self.parameters])
        for index, satellite in enumerate(self.satellites):
            if satellite.covariance_gcrf is not None:
                state = slice(index * PARAMETERS, index * PARAMETERS + 6)
                root[state, state] = np.linalg.inv(np.linalg.cholesky(satellite.covariance_gcrf))
        return root

    def trajectory(self, index: int, values: Array, start_tai_s: float, stop_tai_s: float) -> Trajectory:
        satellite, own = self.satellites[index], values[self.of_satellite(index)]
        forces = satellite.forces._replace(
            drag_m2_kg=satellite.forces.drag_m2_kg * own[DRAG],
            radiation_m2_kg=satellite.forces.radiation_m2_kg * own[RADIATION],
        )
        span_tai_s = start_tai_s, stop_tai_s
        return propagate(
            forces, satellite.epoch_tai_s, own[:6], *span_tai_s, tolerance_m=satellite.tolerance_m, sensitivities=True
        )

    def sensitivities(self, index: int, trajectory: Trajectory, tai_s: Array) -> Array:
        """Of the state at each time, by the satellite's own unknowns."""
        forces = self.satellites[index].forces
        per_scale: Array = np.append(np.ones(6), [forces.drag_m2_kg, forces.radiation_m2_kg])
        return trajectory.sensitivities(tai_s) * per_scale

    @staticmethod
    def of_satellite(index: int) -> slice:
        return slice(index * PARAMETERS, (index + 1) * PARAMETERS)


def _parameters_of(satellite: Satellite) -> list[Parameter]:
    name, forces = satellite.name, satellite.forces
    parameters = [
        *(
            Parameter(f"{name} {axis}", unit, x)
            for (axis, unit), x in zip(_STATE, satellite.state_gcrf.tolist(), strict=True)
        ),
        Parameter(f"{name} drag scale", "", 1.0, satellite.drag_sigma if forces.drag_m2_kg else 0.0),
        Parameter(f"{name} radiation scale", "", 1.0, satellite.radiation_sigma if forces.radiation_m2_kg else 0.0),
    ]
    return [parameter._replace(sigma=0.0) for parameter in parameters] if satellite.is_known else parameters

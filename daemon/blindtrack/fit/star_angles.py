"""The angle between a star sensor's axis and the Earth's centre, which a horizon sensor on the same satellite finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindtrack.fit.problem import Linearised, Parameter, StatePartials
from blindtrack.orbit.numerical import Trajectory
from blindtrack.units import ARCSEC_RAD, Array

_FOLD_SIGMAS, _FOLD_BIAS_SIGMAS = 4.0, 2.0


@dataclass(frozen=True)
class StarAngles:
    label: str
    satellite: int
    tai_s: Array
    axes_gcrf: Array  # Unit vectors.
    angles_rad: Array
    sigma_arcsec: float  # Of the two sensors together, on either axis.
    bias: Parameter
    kind = "star angle"
    unit = "arcsec"

    @property
    def satellites(self) -> tuple[int]:
        return (self.satellite,)

    @property
    def sigmas(self) -> Array:
        return np.full(len(self.tai_s), self.sigma_arcsec)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return [self.bias]

    @property
    def fold_rad(self) -> float:
        """This near to 0° or 180°, an error can carry the Earth's centre past the axis, and so change its sign."""
        return (_FOLD_SIGMAS * self.sigma_arcsec + _FOLD_BIAS_SIGMAS * self.bias.sigma) * ARCSEC_RAD

    def only(self, rows: NDArray[np.bool_]) -> Self:
        return replace(self, tai_s=self.tai_s[rows], axes_gcrf=self.axes_gcrf[rows], angles_rad=self.angles_rad[rows])

    def clear_of_fold(self, trajectory: Trajectory | None = None) -> Self:
        """Judged by the orbit once there is one: judging by the readings keeps those whose errors lean one way."""
        angles_rad = self.computed([trajectory.states_gcrf(self.tai_s)[:, :3]])[0] if trajectory else self.angles_rad
        return self.only(np.minimum(angles_rad, np.pi - angles_rad) > self.fold_rad)

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        computed_rad, slopes_rad_m = self.computed([trajectories[self.satellite].states_gcrf(self.tai_s)[:, :3]])
        return Linearised(
            (self.angles_rad - computed_rad) / ARCSEC_RAD - values[self.bias.name],
            [
                StatePartials(
                    self.satellite, self.tai_s, np.pad(slopes_rad_m[self.satellite] / ARCSEC_RAD, ((0, 0), (0, 3)))
                )
            ],
            {self.bias.name: np.ones(len(self.tai_s))},
        )

    def computed(self, positions_m: Sequence[Array]) -> tuple[Array, dict[int, Array]]:
        """From the positions of `satellites`: the mean readings, and their slopes by position.

        Noise across the angle always moves it towards 90°. Allowing for that also rounds off the cusp at 180°.
        """
        radii_m = np.linalg.norm(positions_m[0], axis=1, keepdims=True)
        down = -positions_m[0] / radii_m
        cosines = np.sum(self.axes_gcrf * down, axis=1)
        level = self.axes_gcrf - cosines[:, None] * down
        sines = np.hypot(np.linalg.norm(level, axis=1), self.sigma_arcsec * ARCSEC_RAD)
        return np.arctan2(sines, cosines), {self.satellite: level / (sines[:, None] * radii_m)}

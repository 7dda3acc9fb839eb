"""The distance between two satellites at one instant, as a link that measures both ways reports it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindtrack.fit.problem import Linearised, Parameter, StatePartials
from blindtrack.orbit.numerical import Trajectory
from blindtrack.units import Array


@dataclass(frozen=True)
class LinkRanges:
    label: str
    satellites: tuple[int, int]
    tai_s: Array
    ranges_m: Array
    sigma_m: float
    bias: Parameter
    kind = "link range"
    unit = "m"

    @property
    def sigmas(self) -> Array:
        return np.full(len(self.tai_s), self.sigma_m)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return [self.bias]

    def only(self, rows: NDArray[np.bool_]) -> Self:
        return replace(self, tai_s=self.tai_s[rows], ranges_m=self.ranges_m[rows])

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        computed_m, slopes = self.computed([trajectories[i].states_gcrf(self.tai_s)[:, :3] for i in self.satellites])
        return Linearised(
            self.ranges_m - computed_m - values[self.bias.name],
            [StatePartials(i, self.tai_s, np.pad(slope, ((0, 0), (0, 3)))) for i, slope in slopes.items()],
            {self.bias.name: np.ones(len(self.tai_s))},
        )

    def computed(self, positions_m: Sequence[Array]) -> tuple[Array, dict[int, Array]]:
        """From the positions of `satellites`: the ranges, and their slopes by each one's position."""
        offsets_m = positions_m[0] - positions_m[1]
        ranges_m = np.linalg.norm(offsets_m, axis=1)
        slopes = offsets_m / ranges_m[:, None]
        return ranges_m, dict(zip(self.satellites, (slopes, -slopes), strict=True))

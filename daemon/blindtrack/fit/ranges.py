"""Two-way ranges from a site, by laser or by radio."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from blindtrack.fit.light import States, ground_states, leg
from blindtrack.fit.problem import Linearised, Parameter, StatePartials
from blindtrack.orbit.numerical import Trajectory
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.sky.site import Site, site_itrf
from blindtrack.sky.station_tides import tide_itrf_m
from blindtrack.sky.troposphere import delay_m
from blindtrack.units import EARTH_GM_M3_S2, LIGHT_M_S, Array

Tag = Literal["transmission", "bounce", "reception"]


@dataclass(frozen=True)
class Ranges:
    """Each is half a round trip at the speed of light in a vacuum. The air's delay is the site's `troposphere`."""

    label: str
    site: Site
    tai_s: Array
    range_m: Array
    sigmas: Array
    bias: Parameter | None = None  # In metres, by which the measurements are too long.
    tag: Tag = "reception"  # The moment of the round trip that `tai_s` gives.
    tides: bool = False  # Whether the site moves with the solid Earth.
    centre_of_mass_m: float = 0.0  # How far it lies behind the reflectors.
    satellite: int = 0
    kind = "range"
    unit = "m"

    @property
    def parameters(self) -> Sequence[Parameter]:
        return [self.bias] if self.bias else []

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        bounce_tai_s, bounce_m = self._bounce(trajectories[self.satellite].states_gcrf)
        legs = [leg(bounce_tai_s, bounce_m, self._ground, leaving) for leaving in (False, True)]
        length_m = (legs[0].length_m + legs[1].length_m) / 2
        outwards = -(legs[0].towards_other + legs[1].towards_other) / 2
        el_rad = np.arcsin(np.clip(np.sum(outwards * self._up_gcrf, axis=1), -1, 1))
        air_m = np.array([delay_m(self.site.troposphere, each) for each in el_rad.tolist()])
        radii_m = np.linalg.norm(bounce_m, axis=1) + np.linalg.norm(legs[0].other_states[:, :3], axis=1)
        shapiro_m = 2 * EARTH_GM_M3_S2 / LIGHT_M_S**2 * np.log((radii_m + length_m) / (radii_m - length_m))
        bias_m = values[self.bias.name] if self.bias else 0.0
        return Linearised(
            self.range_m - (length_m + air_m + shapiro_m - self.centre_of_mass_m + bias_m),
            [StatePartials(self.satellite, bounce_tai_s, np.pad(outwards, ((0, 0), (0, 3))))],
            {parameter.name: np.ones(len(self.tai_s)) for parameter in self.parameters},
        )

    def _bounce(self, satellite: States) -> tuple[Array, Array]:
        if self.tag == "bounce":
            return self.tai_s, satellite(self.tai_s)[:, :3]
        found = leg(self.tai_s, self._ground(self.tai_s)[:, :3], satellite, leaving=self.tag == "transmission")
        return found.other_tai_s, found.other_states[:, :3]

    @cached_property
    def _ground(self) -> States:
        position_m = site_itrf(self.site)[0]
        return ground_states(position_m + tide_itrf_m(position_m, self.tai_s) if self.tides else position_m)

    @cached_property
    def _up_gcrf(self) -> Array:
        return rotate_back(gcrf_to_itrf(self.tai_s), np.tile(site_itrf(self.site)[1][2], (len(self.tai_s), 1)))

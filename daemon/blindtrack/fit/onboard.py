"""A constellation's own sensors, and what they have measured."""

from collections.abc import Sequence
from typing import NamedTuple

from blindtrack.fit.link_ranges import LinkRanges
from blindtrack.fit.problem import Parameter
from blindtrack.fit.star_angles import StarAngles
from blindtrack.units import Array


class Readings(NamedTuple):
    angles: Sequence[StarAngles]
    ranges: Sequence[LinkRanges]

    @property
    def blocks(self) -> list[StarAngles | LinkRanges]:
        """Those that hold anything."""
        both: list[StarAngles | LinkRanges] = [*self.angles, *self.ranges]
        return [block for block in both if len(block.tai_s)]


class Sensors(NamedTuple):
    """Each horizon sensor and each link has a bias of its own."""

    names: Sequence[str]  # Of the satellites.
    angle_sigma_arcsec: float
    angle_bias_sigma_arcsec: float
    range_sigma_m: float
    range_bias_sigma_m: float

    def angles(self, satellite: int, tai_s: Array, axes_gcrf: Array, angles_rad: Array) -> StarAngles:
        name = self.names[satellite]
        bias = Parameter(f"{name} angle bias", "arcsec", sigma=self.angle_bias_sigma_arcsec)
        return StarAngles(name, satellite, tai_s, axes_gcrf, angles_rad, self.angle_sigma_arcsec, bias)

    def ranges(self, ends: tuple[int, int], tai_s: Array, ranges_m: Array) -> LinkRanges:
        name = " to ".join(self.names[end] for end in ends)
        bias = Parameter(f"{name} range bias", "m", sigma=self.range_bias_sigma_m)
        return LinkRanges(name, ends, tai_s, ranges_m, self.range_sigma_m, bias)

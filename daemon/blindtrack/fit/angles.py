"""Azimuth and elevation from a site, through a mount whose pointing terms are solved for too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blindtrack.fit.problem import Linearised, Parameter, StatePartials
from blindtrack.orbit.numerical import Trajectory
from blindtrack.sky.frames import gcrf_to_itrf, rotate, rotate_back
from blindtrack.sky.pointing import partials as pointing_partials
from blindtrack.sky.sight import sights
from blindtrack.sky.site import Site, site_itrf
from blindtrack.units import ARCSEC_RAD, EARTH_SPIN_RAD_S, Array


@dataclass(frozen=True)
class Angles:
    """N directions at the times of reception make 2N measurements on the sky: all those across, then all those up."""

    label: str
    site: Site
    seen_tai_s: Array
    az_rad: Array
    el_rad: Array
    sigmas_arcsec: Array  # N, for either axis.
    pointing: Mapping[str, Parameter]  # By TPoint term, in arcseconds.
    satellite: int = 0
    kind = "angles"
    unit = "arcsec"

    @property
    def tai_s(self) -> Array:
        return np.tile(self.seen_tai_s, 2)

    @property
    def sigmas(self) -> Array:
        return np.tile(self.sigmas_arcsec, 2)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return list(self.pointing.values())

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        states = trajectories[self.satellite].states_gcrf(self.seen_tai_s)
        az_rad, el_rad, range_m = sights_of(self.site, self.seen_tai_s, self._to_itrf, states).T
        across, up = _across_and_up_enu(az_rad, el_rad)
        seen = directions_enu(self.az_rad, self.el_rad)
        residuals_arcsec = np.concatenate([np.sum(seen * axis, axis=1) for axis in (across, up)]) / ARCSEC_RAD

        terms = pointing_partials(list(self.pointing), az_rad, el_rad)
        on_sky = np.vstack([terms[:, 0] * np.cos(el_rad)[:, None], terms[:, 1]])
        by_parameter = {parameter.name: column for parameter, column in zip(self.parameters, on_sky.T, strict=True)}
        residuals_arcsec -= on_sky @ np.array([values[name] for name in by_parameter])

        enu_axes = site_itrf(self.site)[1]
        slopes = [
            rotate_back(self._to_itrf, axis @ enu_axes) / (range_m[:, None] * ARCSEC_RAD) for axis in (across, up)
        ]
        by_state = StatePartials(self.satellite, self.tai_s, np.pad(np.vstack(slopes), ((0, 0), (0, 3))))
        return Linearised(residuals_arcsec, [by_state], by_parameter)

    @cached_property
    def _to_itrf(self) -> Array:
        return gcrf_to_itrf(self.seen_tai_s)


def sights_of(site: Site, tai_s: Array, to_itrf: Array, states_gcrf: Array) -> Array:
    """N rows of apparent azimuth and elevation in radians, and range in metres."""
    positions_m = rotate(to_itrf, states_gcrf[:, :3])
    velocities_m_s = rotate(to_itrf, states_gcrf[:, 3:]) - np.cross([0.0, 0.0, EARTH_SPIN_RAD_S], positions_m)
    return sights(site, tai_s, positions_m, velocities_m_s)


def directions_enu(az_rad: Array, el_rad: Array) -> Array:
    return np.column_stack([np.cos(el_rad) * np.sin(az_rad), np.cos(el_rad) * np.cos(az_rad), np.sin(el_rad)])


def _across_and_up_enu(az_rad: Array, el_rad: Array) -> tuple[Array, Array]:
    across = np.column_stack([np.cos(az_rad), -np.sin(az_rad), np.zeros_like(az_rad)])
    return across, np.cross(across, directions_enu(az_rad, el_rad))

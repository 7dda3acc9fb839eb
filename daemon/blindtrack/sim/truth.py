"""The orbit that the simulated satellite really flies, which the daemon is never told.

It is integrated from a disturbed state with its own drag and radiation pressure, so it is neither SGP4 nor the
daemon's fit to SGP4, and its error is not drawn from the seeded predictor's prior.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.model import Orbit, Target, Uncertainty
from blindtrack.orbit.numerical import Trajectory, propagate
from blindtrack.sim.sky import TrueTrack
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.sky.site import Site
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import Array

_SIDEWAYS_SHARE = 0.2  # One sigma of the radial and cross-track errors, as a part of the along-track one.
_AREA_M2_KG = 0.005, 0.04  # From a spent stage to a light satellite with panels.
_MARGIN_S = 10.0
_STEP_S = 0.125


class OrbitFault(NamedTuple):
    along_m: float = 400.0  # The seed chooses ahead or behind, and the smaller errors that go with it.
    time_bias_s: float = 0.0  # Positive is late.


@dataclass(frozen=True)
class TrueOrbit:
    trajectory: Trajectory

    def positions_itrf_m(self, tai_s: Array) -> Array:
        return self.trajectory.positions_itrf_m(tai_s)

    def uncertainty(self, tai_s: float) -> Uncertainty:
        return Uncertainty((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0)

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        return []


def true_track(
    target: Target, site: Site, start_unix_s: float, stop_unix_s: float, fault: OrbitFault, seed: int
) -> TrueTrack:
    start_tai_s, stop_tai_s = tai_from_unix(start_unix_s), tai_from_unix(stop_unix_s)
    predicted = target.rough_orbit_near((start_tai_s + stop_tai_s) / 2)
    orbit = true_orbit(predicted, start_tai_s - _MARGIN_S, stop_tai_s + _MARGIN_S, fault, seed)
    return TrueTrack(orbit, site, start_unix_s, stop_unix_s)


def true_orbit(predicted: Orbit, start_tai_s: float, stop_tai_s: float, fault: OrbitFault, seed: int) -> TrueOrbit:
    """The fault is applied in the middle of the span."""
    random = np.random.default_rng(seed)
    epoch_tai_s = (start_tai_s + stop_tai_s) / 2
    tai_s = epoch_tai_s - fault.time_bias_s + np.array([-_STEP_S, 0.0, _STEP_S])
    behind_m, position_m, ahead_m = rotate_back(gcrf_to_itrf(tai_s), predicted.positions_itrf_m(tai_s))
    velocity_m_s = (ahead_m - behind_m) / (2 * _STEP_S)

    spin_rad_s = np.cross(position_m, velocity_m_s) / (position_m @ position_m)
    rate_rad_s = np.linalg.norm(spin_rad_s)
    radial, across = position_m / np.linalg.norm(position_m), spin_rad_s / rate_rad_s
    axes = np.array([radial, np.cross(across, radial), across])

    # A TLE's period is good, so the error is a lag, plus swings in and out of the plane that keep the energy.
    along_m = fault.along_m * random.choice([-1.0, 1.0])
    up_m, rising_m, aside_m, drifting_m = random.normal(0.0, _SIDEWAYS_SHARE * fault.along_m, 4)
    position_m = position_m + np.array([up_m, along_m, aside_m]) @ axes
    velocity_m_s = velocity_m_s + rate_rad_s * np.array([rising_m - along_m, -up_m, drifting_m]) @ axes

    radiation_m2_kg, drag_m2_kg = random.uniform(*_AREA_M2_KG, 2).tolist()
    forces = ForceModel(jgm3(70), radiation_m2_kg=radiation_m2_kg, drag_m2_kg=drag_m2_kg)
    return TrueOrbit(propagate(forces, epoch_tai_s, np.append(position_m, velocity_m_s), start_tai_s, stop_tai_s))

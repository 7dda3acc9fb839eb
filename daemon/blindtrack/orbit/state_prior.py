"""How wrong an orbit that was integrated from a state vector may be."""

import math
from collections.abc import Sequence

import numpy as np

from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.model import Uncertainty
from blindtrack.units import EARTH_GM_M3_S2, Array

_MODEL_SHARE = 4e-7  # Of the Earth's pull: what the forces miss over a pass.
_LEAST_MODEL_M_S2 = 1e-7
_MODEL_MEMORY_S = 30.0  # What they miss mostly averages out; it costs as much as an impulse of this length.
_NEAR_BURN_S = 3600.0


def state_uncertainty(
    state_gcrf: Array, errors: Array, arcs: Sequence[ThrustArc], epoch_tai_s: float, tai_s: float, omitted_m_s2: float
) -> Uncertainty:
    """Each column of `errors` is an independent one-sigma error of the state at `tai_s`."""
    position_m, velocity_m_s = state_gcrf[:3], state_gcrf[3:]
    radius_m, speed_m_s = math.hypot(*position_m), math.hypot(*velocity_m_s)
    spin_rad_s = np.cross(position_m, velocity_m_s) / radius_m**2
    radial, across = position_m / radius_m, spin_rad_s / np.linalg.norm(spin_rad_s)
    axes = np.array([radial, np.cross(across, radial), across])
    gravity_m_s2 = EARTH_GM_M3_S2 / radius_m**2

    # Being early or late is the error along the track. What is left is taken in axes that turn with the orbit.
    early_s = axes[1] @ errors[:3] / (axes[1] @ velocity_m_s)
    rest = errors - np.outer(np.append(velocity_m_s, -gravity_m_s2 * radial), early_s)
    positions_m = np.linalg.norm(axes @ rest[:3], axis=1)
    positions_m[1] = speed_m_s * np.linalg.norm(early_s)
    velocities_m_s = np.linalg.norm(axes @ (rest[3:] - np.cross(spin_rad_s, rest[:3].T).T), axis=1)

    acceleration_m_s2 = math.hypot(_MODEL_SHARE * gravity_m_s2, _LEAST_MODEL_M_S2, omitted_m_s2)
    impulses = [(acceleration_m_s2 * _MODEL_MEMORY_S, abs(tai_s - epoch_tai_s))]
    for arc in arcs:
        error_m_s2 = arc.sigma_share * math.hypot(*arc.acceleration_m_s2)
        on_tai_s, off_tai_s = (sorted((epoch_tai_s, edge, tai_s))[1] for edge in (arc.start_tai_s, arc.stop_tai_s))
        impulses.append((error_m_s2 * (off_tai_s - on_tai_s), abs(tai_s - (on_tai_s + off_tai_s) / 2)))
        if arc.start_tai_s - _NEAR_BURN_S < tai_s < arc.stop_tai_s + _NEAR_BURN_S:
            acceleration_m_s2 = math.hypot(acceleration_m_s2, error_m_s2)
    for impulse_m_s, age_s in impulses:
        # By Hill's equations, an impulse leaves a swing, and a drift along the track at three times its size.
        swing_m = impulse_m_s * min(age_s, math.sqrt(radius_m / gravity_m_s2))
        positions_m = np.hypot(positions_m, [2 * swing_m, 3 * impulse_m_s * age_s, swing_m])
        velocities_m_s = np.hypot(velocities_m_s, impulse_m_s * np.array([2.0, 3.0, 1.0]))
    return Uncertainty(tuple(positions_m.tolist()), tuple(velocities_m_s.tolist()), acceleration_m_s2)

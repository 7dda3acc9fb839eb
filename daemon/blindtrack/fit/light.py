"""Light on its way between things that move. Everything is in GCRF, for N times at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.units import EARTH_SPIN_RAD_S, LIGHT_M_S, Array

States = Callable[[Array], Array]  # N rows of position and velocity at N times, as `Trajectory.states_gcrf` gives.


class Leg(NamedTuple):
    other_tai_s: Array
    other_states: Array
    length_m: Array
    towards_other: Array  # Unit vectors.


def ground_states(position_itrf_m: Array) -> States:
    """For a place on the Earth: one position, or one for each of the times that will be asked."""

    def states(tai_s: Array) -> Array:
        rotations, fixed_m = gcrf_to_itrf(tai_s), np.broadcast_to(position_itrf_m, (len(tai_s), 3))
        carried_m_s = np.cross([0.0, 0.0, EARTH_SPIN_RAD_S], fixed_m)
        return np.hstack([rotate_back(rotations, fixed_m), rotate_back(rotations, carried_m_s)])

    return states


def leg(tai_s: Array, here_m: Array, other: States, leaving: bool = False) -> Leg:
    """Light that arrives here from the other end at `tai_s`, or is `leaving` for it.

    A float time is good to only 2 mm of orbit, so the last of the delay is made up with the velocity.
    """
    sign = 1.0 if leaving else -1.0
    guess_tai_s = tai_s + sign * np.linalg.norm(other(tai_s)[:, :3] - here_m, axis=1) / LIGHT_M_S
    states, guessed_s = other(guess_tai_s), guess_tai_s - tai_s
    offset_m = states[:, :3] - here_m
    for _ in range(2):
        missed_s = sign * np.linalg.norm(offset_m, axis=1) / LIGHT_M_S - guessed_s
        offset_m = states[:, :3] + states[:, 3:] * missed_s[:, None] - here_m
    length_m = np.linalg.norm(offset_m, axis=1)
    return Leg(
        guess_tai_s + missed_s, np.hstack([here_m + offset_m, states[:, 3:]]), length_m, offset_m / length_m[:, None]
    )

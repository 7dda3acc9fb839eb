"""Finds the motions of a constellation that its measurements cannot see.

About a spherical Earth, turning every orbit together changes no range. The real field breaks that symmetry just enough
to pass a test of rank, and priors always pass one. So the rank is taken about a spherical Earth, with no priors.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from blindtrack.fit.estimator import UndeterminedError
from blindtrack.fit.onboard import Readings
from blindtrack.fit.problem import Satellite
from blindtrack.orbit.kepler import kepler_positions
from blindtrack.units import Array

_UNSEEN = 1e-11  # Of the best seen motion. Rounding leaves about 1e-15.
_ROWS_OF_A_BLOCK = 200  # More add nothing to the rank.


def require_full_rank(satellites: Sequence[Satellite], readings: Readings) -> None:
    partials = np.concatenate(list(_partials_about_a_sphere(satellites, readings)))
    missing, motions = 0, []
    for group in _linked_groups(satellites, readings):
        by_state = partials[:, group].reshape(len(partials), -1)
        short, turns = _unseen(by_state, np.array([satellites[index].state_gcrf for index in group]))
        missing += short
        names = ", ".join(satellites[index].name for index in group)
        if not by_state.any():
            motions.append(f"nothing measures {names}")
            continue
        if turns:
            axes = ("one axis", "two axes", "any of three axes")[turns - 1]
            motions.append(f"the orbits of {names} can turn as one about the Earth's centre, around {axes}, unseen")
        if short > turns:
            motions.append(f"too few measurements leave {short - turns} motions of {names} unseen")
    if missing:
        advice = "" if any(len(b.tai_s) for b in readings.angles) else ". Ranges need star angles from some satellite"
        raise UndeterminedError(f"the rank is short by {missing}: {'; '.join(motions)}{advice}")


def _partials_about_a_sphere(satellites: Sequence[Satellite], readings: Readings) -> Iterator[Array]:
    """For each block: by measurement, satellite and element of its state. Each row has a length of one."""
    for whole in readings.blocks:
        block = whole.only(np.arange(len(whole.tai_s)) % (1 + len(whole.tai_s) // _ROWS_OF_A_BLOCK) == 0)
        orbits = {
            i: kepler_positions(satellites[i].state_gcrf, block.tai_s - satellites[i].epoch_tai_s)
            for i in block.satellites
        }
        partials = np.zeros((len(block.tai_s), len(satellites), 6))
        for i, slopes in block.computed([positions_m for positions_m, _ in orbits.values()])[1].items():
            partials[:, i] = np.einsum("ni,nij->nj", slopes, orbits[i][1])
        yield partials / np.linalg.norm(partials, axis=(1, 2), keepdims=True)


def _linked_groups(satellites: Sequence[Satellite], readings: Readings) -> Iterator[list[int]]:
    """Of the satellites that are solved for."""
    solved = np.flatnonzero([not satellite.is_known for satellite in satellites])
    linked = np.zeros((len(satellites), len(satellites)), bool)
    for block in readings.ranges:
        linked[block.satellites] |= len(block.tai_s) > 0
    count, groups = connected_components(linked[np.ix_(solved, solved)], directed=False)
    return (solved[groups == group].tolist() for group in range(count))


def _unseen(by_state: Array, states_gcrf: Array) -> tuple[int, int]:
    """How many motions are unseen, and how many of those are turns of the whole group."""
    lengths = np.linalg.norm(by_state, axis=0)
    lengths[lengths == 0] = 1
    scaled = by_state / lengths
    turns = np.column_stack([np.cross(axis, states_gcrf.reshape(-1, 3)).ravel() * lengths for axis in np.eye(3)])
    rank = np.linalg.matrix_rank(scaled, _UNSEEN)
    return len(lengths) - int(rank), 3 - int(np.linalg.matrix_rank(scaled @ np.linalg.qr(turns)[0], _UNSEEN))

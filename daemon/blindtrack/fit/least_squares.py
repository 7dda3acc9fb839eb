"""One linear step of weighted least squares, by QR, with wild measurements left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.units import Array

EDIT_SIGMAS = 3.0
_MEDIAN_SIGMAS = 0.6745
_MOST_EDITS = 8
_SINGULAR = 1e-11  # Of the largest singular value, with the columns scaled alike. Below it, rounding rules.
_NAMED_SHARE = 0.2


class Step(NamedTuple):
    change: Array
    root_covariance: Array  # Times its own transpose, it is the covariance.
    kept: NDArray[np.bool_]
    size: float  # The length of the change, in its own sigmas.


class RankError(ArithmeticError):
    def __init__(self, missing: int, columns: list[int]) -> None:
        super().__init__(f"the rank is short by {missing}")
        self.missing, self.columns = missing, columns


def solve(equations: Array, priors: Array, kinds: Sequence[NDArray[np.intp]]) -> Step:
    """Each row is an equation over its sigma, with the residual last. `kinds` are the rows of each kind.

    A kind that scatters more than its sigmas say is edited by its scatter, so a wrong sigma does not empty it.
    """
    kept = np.ones(len(equations), bool)
    for edit in range(_MOST_EDITS + 1):
        step = _solved(np.vstack([equations[kept], priors]), kept)
        misses = np.abs(equations[:, -1] - equations[:, :-1] @ step.change)
        kept = np.empty_like(kept)
        for rows in kinds:
            kept[rows] = misses[rows] <= EDIT_SIGMAS * max(1.0, np.median(misses[rows]) / _MEDIAN_SIGMAS)
        if edit and np.array_equal(kept, step.kept):
            break
    return step


def _solved(equations: Array, kept: NDArray[np.bool_]) -> Step:
    unknowns = equations.shape[1] - 1
    triangle = np.zeros((unknowns + 1, unknowns + 1))
    triangle[: len(equations)] = np.linalg.qr(equations, mode="r")
    root_information, projected = triangle[:-1, :-1], triangle[:-1, -1]
    lengths = np.linalg.norm(root_information, axis=0)
    lengths[lengths == 0] = 1
    _, strengths, directions = np.linalg.svd(root_information / lengths)
    if (unseen := strengths <= _SINGULAR * strengths[0]).any():
        shares = np.linalg.norm(directions[unseen], axis=0)
        raise RankError(int(unseen.sum()), np.flatnonzero(shares > _NAMED_SHARE * shares.max()).tolist())
    root_covariance = np.linalg.inv(root_information / lengths) / lengths[:, None]
    return Step(root_covariance @ projected, root_covariance, kept, float(np.linalg.norm(projected)))

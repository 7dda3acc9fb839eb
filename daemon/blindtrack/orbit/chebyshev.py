"""Sliding Chebyshev [k, m]: k coefficients an axis, fitted to a window of m samples (Tan et al. 2022)."""

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from blindtrack.units import Array


def chebyshev_m(nodes: Array, samples_m: Array, window: NDArray[np.intp], at: Array, terms: int) -> Array:
    """N positions, each from its own `window`, of which there are W.

    `nodes` is W by m times and `at` is N times, scaled so that each window runs from -1 to 1.
    """
    orthogonal, triangular = np.linalg.qr(chebvander(nodes, terms - 1))
    coefficients_m = np.linalg.solve(triangular, orthogonal.swapaxes(1, 2) @ samples_m)
    return np.asarray(np.einsum("nk,nkj->nj", chebvander(at, terms - 1), coefficients_m[window]))

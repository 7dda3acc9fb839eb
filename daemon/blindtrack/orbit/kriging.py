"""Ordinary Kriging with a Gaussian variogram, fitted to each window of samples (Tan et al. 2022).

An orbit is so smooth that the usual system of equations is singular in floating point: its sill is 10²⁰ times the
variance of a rounded sample. So the Gaussian is expanded in powers of time, which factors the system, and the factor is
solved instead. The weights are the same, and half as many digits are lost.
"""

import numpy as np
from numpy.typing import NDArray

from blindtrack.units import Array

_DECAYS = np.geomspace(0.003, 2.0, 48)  # Candidates for 3/a, where the range a is in half windows.
_POWERS = 56  # Enough for the shortest of those ranges.


def kriging_m(nodes: Array, samples_m: Array, window: NDArray[np.intp], at: Array, nugget_m: float) -> Array:
    """As `chebyshev_m`. `nugget_m` is the size of what may be taken for noise in a sample."""
    sill_m2, decay = fit_variogram(nodes, samples_m)
    factor = _factor(nodes * decay[:, None])
    # Weights that sum to one are blind to a constant, so the means are taken out and put back.
    mean_factor, mean_m = factor.mean(axis=1, keepdims=True), samples_m.mean(axis=1, keepdims=True)
    left, sizes, right = np.linalg.svd(factor - mean_factor, full_matrices=False)
    gains = sizes / (sizes**2 + nugget_m**2 / sill_m2[:, None])
    gains[:, -1] = 0.0  # That direction is the constant.
    coefficients_m = right.swapaxes(1, 2) @ (gains[..., None] * (left.swapaxes(1, 2) @ (samples_m - mean_m)))
    wanted = _factor(at * decay[window]) - mean_factor[window, 0]
    return np.asarray(mean_m[window, 0] + np.einsum("nk,nkj->nj", wanted, coefficients_m[window]))


def fit_variogram(nodes: Array, samples_m: Array) -> tuple[Array, Array]:
    """Each window's c and 3/a in c (1 - exp(-(3h/a)²)), by least squares over all pairs and the three axes."""
    first, second = np.triu_indices(nodes.shape[1], 1)
    observed_m2 = np.mean((samples_m[:, first] - samples_m[:, second]) ** 2, axis=2) / 2
    shapes = -np.expm1(-(((nodes[:, first] - nodes[:, second])[:, None] * _DECAYS[:, None]) ** 2))
    sills_m2 = np.einsum("wdp,wp->wd", shapes, observed_m2) / np.sum(shapes**2, axis=2)
    best = np.sum((sills_m2[..., None] * shapes - observed_m2[:, None]) ** 2, axis=2).argmin(axis=1)
    return np.maximum(sills_m2[np.arange(len(best)), best], 1.0), _DECAYS[best]


def _factor(x: Array) -> Array:
    """Rows f(x) such that f(x) · f(y) = exp(-(x - y)²)."""
    ratios = x[..., None] * np.sqrt(2 / np.arange(1, _POWERS))
    return np.cumprod(np.concatenate([np.exp(-(x**2))[..., None], ratios], axis=-1), axis=-1)

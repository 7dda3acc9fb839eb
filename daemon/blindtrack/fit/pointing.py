"""A pointing model from stars, by least squares on the sky."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.errors import InputError
from blindtrack.sky.pointing import PointingModel, Term, partials
from blindtrack.units import ARCSEC_RAD, Array

_MIN_STARS = 3
_DISTINCT = 0.01  # The share of a term's effect that the terms before it must be unable to mimic.
_WILD_SIGMAS = 5.0
_MEDIAN_MISS_SIGMAS = math.sqrt(2 * math.log(2))
_FINEST_ARCSEC = 0.01


class Calibration(NamedTuple):
    model: PointingModel
    inseparable: list[str]
    kept: NDArray[np.bool_]
    before_arcsec: Array  # Each star's miss on the sky: across and up.
    after_arcsec: Array
    expected_arcsec: float  # The RMS miss on a star that was not in the fit.


def fit_pointing(true_rad: Array, encoder_rad: Array, names: Sequence[str]) -> Calibration:
    """From rows of (azimuth, elevation). Of terms that look alike, the one named first is fitted."""
    if len(true_rad) < _MIN_STARS:
        raise InputError(f"a fit needs at least {_MIN_STARS} stars, not {len(true_rad)}")
    offset_rad = encoder_rad - true_rad
    middle_rad = np.angle(np.exp(1j * offset_rad[:, 0]).sum())  # An index error of 180° must not split the stars.
    offset_rad[:, 0] -= math.tau * np.round((offset_rad[:, 0] - middle_rad) / math.tau)
    on_sky = np.column_stack([np.cos(true_rad[:, 1]), np.ones(len(true_rad))])
    before = offset_rad * on_sky / ARCSEC_RAD
    design = partials(names, true_rad[:, 0], true_rad[:, 1]) * on_sky[:, :, None]
    kept = _tame(design[:, :, _separable(design)], before)
    chosen = _separable(design[kept])
    design = design[:, :, chosen]
    solver = np.linalg.pinv(design[kept].reshape(-1, len(chosen)))
    values = solver @ before[kept].ravel()
    after = before - design @ values
    count = 2 * int(kept.sum())
    sigma = math.sqrt((after[kept] ** 2).sum() / (count - len(chosen)))
    sigmas = sigma * np.linalg.norm(solver, axis=1)
    terms = [Term(names[i], float(value), float(s)) for i, value, s in zip(chosen, values, sigmas, strict=True)]
    left_out = [name for i, name in enumerate(names) if i not in chosen]
    expected = sigma * math.sqrt(2 * (1 + len(chosen) / count))
    return Calibration(PointingModel(terms), left_out, kept, before, after, expected)


def _separable(design: Array) -> list[int]:
    """At most one term a star, so that half of the measurements are left to judge the fit."""
    columns = design.reshape(-1, design.shape[2])
    chosen: list[int] = []
    for i, column in enumerate(columns.T):
        basis = np.linalg.qr(columns[:, chosen])[0]
        own = np.linalg.norm(column - basis @ (basis.T @ column))
        if len(chosen) < len(design) and own > _DISTINCT * max(float(np.linalg.norm(column)), 1.0):
            chosen.append(i)
    if not chosen:
        raise InputError("these stars measure none of the terms")
    return chosen


def _tame(design: Array, offsets_arcsec: Array) -> NDArray[np.bool_]:
    """The stars near the fit of least summed misses, which a wild star cannot drag as it drags least squares."""
    stars, _, terms = design.shape
    weights = np.ones((stars, 1))
    for _ in range(50):
        weighted = (design * weights[:, :, None]).reshape(-1, terms)
        values = np.linalg.lstsq(weighted, (offsets_arcsec * weights).ravel())[0]
        misses = np.maximum(np.linalg.norm(offsets_arcsec - design @ values, axis=1), _FINEST_ARCSEC)
        weights = misses[:, None] ** -0.5
    free = np.sort(misses)[terms // 2 :]  # That fit passes exactly through some stars.
    return np.asarray(misses <= _WILD_SIGMAS * np.median(free) / _MEDIAN_MISS_SIGMAS)

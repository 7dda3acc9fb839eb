"""Between an OEM's covariances and the seeded predictor's prior.

In a file, RTN resolves the inertial velocity. An `Uncertainty` is in axes that turn with the orbit.
"""

from collections.abc import Sequence

import erfa
import numpy as np

from blindtrack.formats.ccsds import COVARIANCE_UNITS, Keywords
from blindtrack.formats.ccsds_frames import both_halves, frame_of, spin_matrices
from blindtrack.orbit.model import Uncertainty
from blindtrack.orbit.table import table_uncertainty
from blindtrack.units import DAY_S, Array

_RTN = ("RTN", "RSW", "RIC", "QSW", "UVW")
_LARGEST_KM2 = 1e20
_UNSTATED_M = (100.0, 1000.0, 100.0)  # A third of a fresh TLE's: an operator's prediction is seldom worse.
_DRIFT_M_DAY2 = 100.0


def sigma_rows(covariances: Sequence[Keywords], metadata: Keywords, tai_s: Array, states: Array) -> Array:
    """One segment's rows of a time, a radius and six sigmas. `states` are in metres, in the segment's own frame."""
    stated = [(block, matrix) for block in covariances if (matrix := _matrix(block)).any()]  # Zeros mean unknown.
    if not stated:
        radius_m = float(np.linalg.norm(states[:, :3], axis=1).mean())
        prior = table_uncertainty(_UNSTATED_M, radius_m)
        return np.array([[end_tai_s, radius_m, *prior.position_m, *prior.velocity_m_s] for end_tai_s in tai_s[[0, -1]]])

    epochs_tai_s = np.array([block.tai_s("EPOCH", metadata.time_system()) for block, _ in stated])
    nearest = np.interp(epochs_tai_s, tai_s, np.arange(len(tai_s))).round().astype(int)
    own_frame = frame_of(metadata, "REF_FRAME", metadata)
    states_gcrf = np.einsum("nij,nj->ni", own_frame.states_to_gcrf(tai_s[nearest]), states[nearest])
    rates_rad_s = _turn_rates_rad_s(states_gcrf)
    if not rates_rad_s.all():
        raise stated[0][0].error(
            "EPOCH", "the covariance has no axes, as the velocity near its epoch is nil or vertical"
        )
    gcrf_to_rtn = both_halves(erfa.rz(rates_rad_s * (epochs_tai_s - tai_s[nearest]), _rtn_axes(states_gcrf)))

    to_turning = spin_matrices(-rates_rad_s)
    names = np.array([block.text("COV_REF_FRAME", "")[:40].upper() for block, _ in stated])
    for name in set(names.tolist()).difference(_RTN):
        same = names == name
        frame = frame_of(stated[same.argmax()][0], "COV_REF_FRAME", metadata) if name else own_frame
        to_turning[same] = to_turning[same] @ gcrf_to_rtn[same] @ frame.states_to_gcrf(epochs_tai_s[same])
    variances = np.einsum("nij,njk,nik->ni", to_turning, np.array([matrix for _, matrix in stated]), to_turning)
    return np.column_stack([epochs_tai_s, np.linalg.norm(states_gcrf[:, :3], axis=1), np.sqrt(np.abs(variances))])


class PriorOverTime:
    """Interpolates `sigma_rows`, and lets them grow before the first and after the last."""

    def __init__(self, rows: Array) -> None:
        self._tai_s, *self._columns = rows[np.argsort(rows[:, 0], kind="stable")].T.copy()

    def __call__(self, tai_s: float) -> Uncertainty:
        days = float(max(self._tai_s[0] - tai_s, tai_s - self._tai_s[-1], 0.0)) / DAY_S
        radius_m, *sigmas = (float(np.interp(tai_s, self._tai_s, column)) for column in self._columns)
        radial_m, along_m, cross_m, radial_m_s, along_m_s, cross_m_s = ((1 + days) * sigma for sigma in sigmas)
        position_m = radial_m, along_m + _DRIFT_M_DAY2 * days**2, cross_m
        return table_uncertainty(position_m, radius_m)._replace(velocity_m_s=(radial_m_s, along_m_s, cross_m_s))


def rtn_covariances(priors: Sequence[Uncertainty], states_gcrf: Array) -> Array:
    """N matrices, in metres and seconds, that read back as these priors."""
    sigmas = np.array([prior.position_m + prior.velocity_m_s for prior in priors])
    errors = spin_matrices(_turn_rates_rad_s(states_gcrf)) * sigmas[:, None, :]
    return np.asarray(errors @ np.swapaxes(errors, 1, 2))


def _matrix(block: Keywords) -> Array:
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = [block.number(key, unit) for key, unit in COVARIANCE_UNITS.items()]
    if np.abs(lower).max() > _LARGEST_KM2:
        raise block.error("EPOCH", "the covariance is larger than any orbit")
    matrix = 1e6 * (lower + np.tril(lower, -1).T)
    variances = np.diag(matrix)
    if variances.min() < 0 or (matrix**2 > 1.01 * np.outer(variances, variances)).any():
        raise block.error("EPOCH", "the covariance has a negative variance, or a correlation over 1")
    return matrix


def _turn_rates_rad_s(states_gcrf: Array) -> Array:
    momenta = np.cross(states_gcrf[:, :3], states_gcrf[:, 3:])
    return np.asarray(np.linalg.norm(momenta, axis=1) / np.sum(states_gcrf[:, :3] ** 2, axis=1))


def _rtn_axes(states_gcrf: Array) -> Array:
    radial, normal = states_gcrf[:, :3], np.cross(states_gcrf[:, :3], states_gcrf[:, 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=1)
    return np.asarray(axes / np.linalg.norm(axes, axis=2, keepdims=True))

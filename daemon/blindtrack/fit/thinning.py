"""Fewer measurements from a fast sensor. Neighbours share their errors, so all of them would tell an orbit no more."""

import numpy as np
from numpy.typing import NDArray

from blindtrack.units import Array

_BIN_S = 5.0
_DEGREE = 3  # Follows a low satellite's range through a bin to a centimetre or two.


def typical_rows(tai_s: Array, values: Array) -> NDArray[np.intp]:
    """From each few seconds of rising times, the row whose miss from a smooth curve is the median, so is not wild."""
    edges = np.flatnonzero(np.diff((tai_s - tai_s[0]) // _BIN_S)) + 1
    chosen = []
    for rows in np.split(np.arange(len(tai_s)), edges):
        if len(rows) > 2 * _DEGREE:
            powers, change = np.vander(tai_s[rows] - tai_s[rows[0]], _DEGREE + 1), values[rows] - values[rows[0]]
            rows = rows[np.argsort(change - powers @ np.linalg.lstsq(powers, change)[0])]
        chosen.append(rows[len(rows) // 2])
    return np.array(chosen)

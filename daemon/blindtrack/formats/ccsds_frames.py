"""The Earth-centred frames that CCSDS messages name."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blindtrack.formats.ccsds import Keywords
from blindtrack.formats.text import quoted
from blindtrack.sky.frames import eme2000_to_itrf, gcrf_to_itrf, mod_to_itrf, teme_to_itrf, tod_to_itrf
from blindtrack.units import EARTH_SPIN_RAD_S, Array

_FIXED = {"GCRF": gcrf_to_itrf, "ICRF": gcrf_to_itrf, "EME2000": eme2000_to_itrf, "J2000": eme2000_to_itrf}
_OF_DATE = {"TEME": teme_to_itrf, "TOD": tod_to_itrf, "MOD": mod_to_itrf}
_ITRF = re.compile(r"ITRF[-_ ]?(\d\d|\d{4})?")  # They differ by centimetres.


class Frame(NamedTuple):
    to_itrf: Callable[[Array], Array]  # N rotation matrices, from N TAI times.
    spin_rad_s: float = 0.0

    def states_to_gcrf(self, tai_s: Array) -> Array:
        """N matrices of 6 by 6, for a position and a velocity."""
        rotations = np.swapaxes(gcrf_to_itrf(tai_s), 1, 2) @ self.to_itrf(tai_s)
        return np.asarray(both_halves(rotations) @ spin_matrices(np.array([self.spin_rad_s])))


def frame_of(keywords: Keywords, key: str, metadata: Keywords) -> Frame:
    """The one that `key` names. The segment's `metadata` may freeze a frame of date at an epoch."""
    name = keywords.text(key).upper()
    if _ITRF.fullmatch(name):
        return Frame(lambda tai_s: np.broadcast_to(np.eye(3), (len(tai_s), 3, 3)), EARTH_SPIN_RAD_S)
    if name in _OF_DATE and metadata.text("REF_FRAME_EPOCH", ""):
        epoch_tai_s = np.array([metadata.tai_s("REF_FRAME_EPOCH", metadata.time_system())])
        to_gcrf = gcrf_to_itrf(epoch_tai_s)[0].T @ _OF_DATE[name](epoch_tai_s)[0]
        return Frame(lambda tai_s: np.asarray(gcrf_to_itrf(tai_s) @ to_gcrf))
    known = _FIXED | _OF_DATE
    if name not in known:
        raise keywords.error(key, f"{key} is {quoted(name)}; it must be {', '.join(known)} or an ITRF")
    return Frame(known[name])


def both_halves(rotations: Array) -> Array:
    """N matrices of 6 by 6 that rotate a position and a velocity alike."""
    matrices = np.zeros((len(rotations), 6, 6))
    matrices[:, :3, :3] = matrices[:, 3:, 3:] = rotations
    return matrices


def spin_matrices(spins_rad_s: Array) -> Array:
    """From a state in axes that turn about their z, to one in the same axes held still."""
    matrices = np.tile(np.eye(6), (len(spins_rad_s), 1, 1))
    matrices[:, 3, 1], matrices[:, 4, 0] = -spins_rad_s, spins_rad_s
    return matrices

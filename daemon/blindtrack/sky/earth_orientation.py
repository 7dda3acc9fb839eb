"""UT1 and polar motion, from the IERS table that the `astropy-iers-data` package installs."""

import logging
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy_iers_data import IERS_A_FILE

from blindtrack.sky.timescales import UNIX_EPOCH_MJD, tai_from_unix, unix_from_tai
from blindtrack.units import ARCSEC_RAD, DAY_S, Array

log = logging.getLogger(__name__)


class EarthOrientation(NamedTuple):
    tai_s: Array
    ut1_minus_tai_s: Array
    pole_x_rad: Array
    pole_y_rad: Array


def earth_orientation(tai_s: Array) -> EarthOrientation:
    """Interpolated daily values. Past the table's end the last ones hold, with one warning."""
    table = _table()
    if tai_s.size and (caveat := table_caveat(float(tai_s.max()))):
        _warn_once(caveat)
    return EarthOrientation(tai_s, *(np.interp(tai_s, table.tai_s, column) for column in table[1:]))


def table_caveat(tai_s: float) -> str | None:
    """What to tell the operator, if the table ends before this time."""
    end_tai_s = float(_table().tai_s[-1])
    if tai_s <= end_tai_s:
        return None
    end = datetime.fromtimestamp(unix_from_tai(end_tai_s), UTC)
    return f"the Earth-orientation table ends on {end:%Y-%m-%d}; using its last values (upgrade astropy-iers-data)"


@cache
def _warn_once(caveat: str) -> None:
    log.warning(caveat)


@cache
def _table() -> EarthOrientation:
    lines = Path(IERS_A_FILE).read_bytes().splitlines()
    fields = [(line[7:15], line[58:68], line[18:27], line[37:46]) for line in lines if line[58:68].strip()]
    mjd, ut1_minus_utc_s, pole_x_arcsec, pole_y_arcsec = np.array(fields, dtype=float).T.copy()
    unix_s = (mjd - UNIX_EPOCH_MJD) * DAY_S
    tai_s = tai_from_unix(unix_s)
    # UT1 − TAI has no step at a leap second, so it can be interpolated.
    ut1_minus_tai_s = ut1_minus_utc_s - (tai_s - unix_s)
    return EarthOrientation(tai_s, ut1_minus_tai_s, pole_x_arcsec * ARCSEC_RAD, pole_y_arcsec * ARCSEC_RAD)

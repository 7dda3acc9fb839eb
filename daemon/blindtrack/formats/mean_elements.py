"""The numbers that a TLE and an OMM both give, and what they must satisfy to be an orbit."""

import math
from typing import NamedTuple

from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from blindtrack.errors import InputError

SGP4_XP_TYPE = "4"
SGP4_XP_CAUSE = "these are SGP4-XP elements (type 4), which SGP4 would misread"
SGP4_DAY_ZERO_UNIX_DAYS = -7306  # 31 December 1949.

_DAY_MIN = 1440
_REV_DAY_RAD_MIN = 2 * math.pi / _DAY_MIN
_LAST_ALPHA_5 = 339_999


class MeanElements(NamedTuple):
    motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float
    ndot_rev_day2: float
    nddot_rev_day3: float

    def satrec(self, catalogue_number: int, epoch_sgp4_days: float) -> Satrec:
        """The caller adds the file and the line to an `InputError`."""
        self._check_ranges()
        satrec = Satrec()
        satrec.sgp4init(
            WGS72,
            "i",
            catalogue_number if catalogue_number <= _LAST_ALPHA_5 else 0,  # It has room for five characters.
            epoch_sgp4_days,
            self.bstar,
            self.ndot_rev_day2 * _REV_DAY_RAD_MIN / _DAY_MIN,
            self.nddot_rev_day3 * _REV_DAY_RAD_MIN / _DAY_MIN**2,
            self.eccentricity,
            *map(math.radians, (self.perigee_deg, self.inclination_deg, self.anomaly_deg)),
            self.motion_rev_day * _REV_DAY_RAD_MIN,
            math.radians(self.node_deg),
        )
        if satrec.error or not satrec.altp >= 0:
            raise InputError(
                f"the elements give no orbit: {SGP4_ERRORS.get(satrec.error, 'the perigee is underground')}"
            )
        return satrec

    def _check_ranges(self) -> None:
        if not 0 <= self.inclination_deg <= 180:
            side = "negative" if self.inclination_deg < 0 else "over 180"
            raise InputError(f"the inclination, {self.inclination_deg}, is {side}")
        if max(map(abs, (self.node_deg, self.perigee_deg, self.anomaly_deg))) > 360:
            raise InputError("an angle is over 360")
        if not 1e-8 <= self.motion_rev_day < 18:
            raise InputError(f"no orbit has a mean motion of {self.motion_rev_day} revolutions a day")
        if not 0 <= self.eccentricity < 1:
            raise InputError(f"no closed orbit has an eccentricity of {self.eccentricity}")
        if max(map(abs, (self.bstar, self.ndot_rev_day2, self.nddot_rev_day3))) > 1e9:
            raise InputError("a drag term is larger than any orbit has")

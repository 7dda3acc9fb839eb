"""Constants and types that every room shares."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ARCSEC_RAD = math.pi / 648_000
DAY_S = 86_400.0
LIGHT_M_S = 299_792_458.0

EARTH_GM_M3_S2 = 3.986004415e14
EARTH_RADIUS_M = 6_378_137.0
EARTH_SPIN_RAD_S = 7.292115146706979e-5

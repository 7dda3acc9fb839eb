"""What the predictors take, and what they give."""

from typing import NamedTuple


class Observation(NamedTuple):
    """One row of a pass log. Angles are the target's, in encoder terms; NaN is a value that was not measured."""

    unix_s: float
    az_deg: float
    el_deg: float
    range_m: float
    lock: bool

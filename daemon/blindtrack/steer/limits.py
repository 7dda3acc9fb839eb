"""Where the mount may go, and the values that describe its motion."""

from typing import NamedTuple

from blindtrack.steer.axis import AxisLimits

Direction = tuple[float, float]  # Azimuth and elevation in radians, in encoder terms.


class Limits(NamedTuple):
    az: AxisLimits
    el: AxisLimits
    sun_keepout_rad: float  # Zero turns the interlock off.


class Motion(NamedTuple):
    """Axis angles, which are continuous, and their mean rates over the last step."""

    az_rad: float
    el_rad: float
    az_rate_rad_s: float = 0.0
    el_rate_rad_s: float = 0.0
    step_s: float = 0.0

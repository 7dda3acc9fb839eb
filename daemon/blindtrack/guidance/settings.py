"""Everything that guidance needs to know about the station."""

from typing import Literal, NamedTuple

from blindtrack.sky.site import Site
from blindtrack.steer.limits import Limits
from blindtrack.track.seeded.prior import Instrument


class Settings(NamedTuple):
    site: Site
    limits: Limits
    instrument: Instrument
    predictor: Literal["seeded", "harmonic", "linear"] = "seeded"
    mean_motion_rad_s: float | None = None  # For the harmonic predictor, in place of the orbit's.
    sample_age_s: float = 0.0  # How far the newest sample may trail a setpoint's time when all is well.

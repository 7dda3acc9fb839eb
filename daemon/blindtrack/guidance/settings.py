"""Everything that guidance needs to know about the station."""

from typing import Literal, NamedTuple, Protocol

from blindtrack.sky.site import Site
from blindtrack.steer.horizon import Horizon
from blindtrack.steer.limits import Direction, Limits
from blindtrack.track.seeded.prior import Instrument


class Pointing(Protocol):
    def apply(self, az_rad: float, el_rad: float) -> tuple[float, float]:
        """What the encoders read when the telescope is on this direction."""

    def reverse(self, az_rad: float, el_rad: float) -> tuple[float, float]: ...


class Latency(NamedTuple):
    encoder_s: float = 0.0  # The encoders were read this long before their sample's time.
    tracker_s: float = 0.0  # Likewise the picture that gave the lock and the miss distances.
    command_s: float = 0.0  # The mount reaches a demand this long after the demand's time.


class Settings(NamedTuple):
    site: Site
    limits: Limits
    instrument: Instrument
    predictor: Literal["seeded", "harmonic", "linear"] = "seeded"
    mean_motion_rad_s: float | None = None  # For the harmonic predictor, in place of the orbit's.
    sample_age_s: float = 0.0  # How far the newest sample may trail a setpoint's time when all is well.
    latency: Latency = Latency()
    pointing: Pointing | None = None
    field_rad: float | None = None  # The diameter of the tracker's field of view.
    search_dwell_s: float | None = None  # How long the tracker needs to lock. None turns the search off.
    horizon: Horizon | None = None
    park: Direction | None = None
    following_error_rad: float = 0.0  # Zero turns the check off.
    lead_s: float = 0.0  # How far a setpoint's time is ahead of the clock.
    separate_camera: bool = False  # Lock and miss distances come from it, and not with the mount's samples.

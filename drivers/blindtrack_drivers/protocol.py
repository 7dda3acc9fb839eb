"""What passes between the daemon and a mount driver."""

from typing import NamedTuple


class Sample(NamedTuple):
    """One reading of the encoders, and of the tracker and the laser if the mount has them."""

    unix_s: float
    az_deg: float
    el_deg: float
    range_m: float | None = None
    lock: bool = False
    miss_az_arcsec: float | None = None  # From the boresight to the target, on the sky.
    miss_el_arcsec: float | None = None

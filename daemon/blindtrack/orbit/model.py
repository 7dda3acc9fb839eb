"""What every kind of orbit offers to the rest of the program."""

from typing import NamedTuple, Protocol

from blindtrack.sky.sight import sights
from blindtrack.sky.site import Site
from blindtrack.units import Array
from blindtrack.vector import Vector

_DIFFERENCE_STEP_S = 2.0**-4  # Exact in a float beside any Unix time.


class Uncertainty(NamedTuple):
    """One sigma of an orbit's error: radial, along the track and across it. It is the seeded predictor's prior."""

    position_m: Vector
    velocity_m_s: Vector
    acceleration_m_s2: float  # What the model leaves out, over the minutes of a pass.


class Orbit(Protocol):
    """A smooth function of time. The same time gives the same position, whatever else is asked."""

    def positions_itrf_m(self, tai_s: Array) -> Array:
        """N rows of x, y, z. Raises `OrbitError` rather than return a position that cannot be trusted."""

    def uncertainty(self, tai_s: float) -> Uncertainty: ...

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        """What the operator should know about this span, such as a fall-back to a poorer model."""


class Target(Protocol):
    """One object, with everything that its orbit file says about it."""

    @property
    def name(self) -> str: ...

    def orbit_near(self, tai_s: float) -> Orbit:
        """The best orbit for a pass at this time."""

    def rough_orbit_near(self, tai_s: float) -> Orbit:
        """One that is cheap to evaluate over days, and good enough to find passes."""


def states_itrf(orbit: Orbit, tai_s: Array) -> tuple[Array, Array]:
    """Positions in metres, and velocities in metres a second."""
    ahead_m, behind_m = (orbit.positions_itrf_m(tai_s + step_s) for step_s in (_DIFFERENCE_STEP_S, -_DIFFERENCE_STEP_S))
    return orbit.positions_itrf_m(tai_s), (ahead_m - behind_m) / (2 * _DIFFERENCE_STEP_S)


def sky_track(orbit: Orbit, site: Site, tai_s: Array) -> Array:
    """N rows of apparent azimuth and elevation in radians, and range in metres."""
    return sights(site, tai_s, *states_itrf(orbit, tai_s))

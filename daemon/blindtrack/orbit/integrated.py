"""An orbit integrated from one of SGP4's states. It has the true forces, but keeps the whole error of that state."""

from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.model import Orbit, Uncertainty
from blindtrack.orbit.perturbed import state_gcrf_of
from blindtrack.orbit.state import StateOrbit, StateVector
from blindtrack.units import Array

_HALF_PASS_S = 300.0  # A target knows no site, so this stands for the time from a pass's start to its middle.
_SGP4_POSITION_M, _SGP4_VELOCITY_M_S = 300.0, 0.3  # The short-period terms that it lacks.


class IntegratedOrbit:
    def __init__(self, mean: Orbit, name: str, middle_tai_s: float, drag_m2_kg: float, forces: Forces) -> None:
        start_tai_s = middle_tai_s - _HALF_PASS_S
        vector = StateVector(
            name,
            start_tai_s,
            state_gcrf_of(mean, start_tai_s),
            max(drag_m2_kg, 0.0),
            position_sigma_m=_SGP4_POSITION_M,
            velocity_sigma_m_s=_SGP4_VELOCITY_M_S,
        )
        self._mean, self._orbit = mean, StateOrbit(vector, forces)

    def positions_itrf_m(self, tai_s: Array) -> Array:
        return self._orbit.positions_itrf_m(tai_s)

    def uncertainty(self, tai_s: float) -> Uncertainty:
        """The elements' error, or what the first state's error has grown to if that is more."""
        mean, own = self._mean.uncertainty(tai_s), self._orbit.uncertainty(tai_s)
        radial_m, along_m, across_m = map(max, mean.position_m, own.position_m)
        return Uncertainty((radial_m, along_m, across_m), mean.velocity_m_s, own.acceleration_m_s2)

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        return self._mean.caveats(start_tai_s, stop_tai_s)

"""What the estimator is given: satellites, parameters and measurements. Each kind of measurement has its own file."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.numerical import Trajectory
from blindtrack.units import Array


class Parameter(NamedTuple):
    """Measurements that name the same parameter share it."""

    name: str
    unit: str
    value: float = 0.0  # The first guess, and the prior's mean.
    sigma: float = math.inf  # The prior's. Zero holds the value fixed.


class Satellite(NamedTuple):
    name: str
    epoch_tai_s: float
    state_gcrf: Array  # The first guess, and the prior's mean.
    forces: ForceModel
    covariance_gcrf: Array | None = None  # The state's prior, if it has one.
    drag_sigma: float = 0.0  # Of a scale on the force model's area, which starts at 1. Zero holds it there.
    radiation_sigma: float = 0.0
    is_known: bool = False  # Its whole orbit is held as it is.
    tolerance_m: float = 1e-6  # Of one integration step. The shadow's edges make it 0.5 m in two days of low orbit.


class StatePartials(NamedTuple):
    """Of each of N measurements, by one satellite's GCRF position and velocity at one time each."""

    satellite: int
    tai_s: Array
    partials: Array  # N by 6.


class Linearised(NamedTuple):
    residuals: Array  # Measured less computed.
    by_state: Sequence[StatePartials]
    by_parameter: Mapping[str, Array]


class Measurements(Protocol):
    """N scalar measurements of one kind, from one pass or arc. Two angles at one time are two measurements."""

    @property
    def kind(self) -> str:
        """Such as "range". Wild values are judged against the scatter of their kind."""

    @property
    def unit(self) -> str:
        """Of the residuals and the sigmas."""

    @property
    def label(self) -> str:
        """Names the pass or the arc in a report."""

    @property
    def tai_s(self) -> Array: ...

    @property
    def sigmas(self) -> Array: ...

    @property
    def parameters(self) -> Sequence[Parameter]: ...

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        """The trajectories are in the order of the satellites, and reach a minute beyond every measurement."""

"""TDOA and FDOA of two ground sources, each relayed by satellites 0 (a) and 1 (b) to one receiver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from blindtrack.fit.light import Leg, States, leg
from blindtrack.fit.problem import Linearised, Parameter, StatePartials
from blindtrack.orbit.numerical import Trajectory
from blindtrack.sky.frames import gcrf_to_itrf
from blindtrack.units import LIGHT_M_S, Array

Kind = Literal["TDOA", "FDOA"]
KINDS: tuple[Kind, Kind] = "TDOA", "FDOA"


class Source(NamedTuple):
    name: str
    position_itrf_m: Array
    uplink_hz: float
    shifts_hz: tuple[float, float]  # What a's transponder and b's take off the frequency.


class Link(NamedTuple):
    receiver_itrf_m: Array
    source: Source
    reference: Source

    @property
    def name(self) -> str:
        return f"{self.source.name} - {self.reference.name}"


@dataclass(frozen=True)
class DoubleDifferences:
    """Through b less through a, of the source less of the reference, for signals that are received together."""

    kind: Kind
    link: Link
    tai_s: Array
    values: Array
    sigma: float
    bias_sigma: float = 0.0  # The prior's. Zero means that there is no bias.
    arc: int = 1

    @property
    def unit(self) -> str:
        return "m" if self.kind == "TDOA" else "Hz"

    @property
    def label(self) -> str:
        return f"{self.link.name} #{self.arc}"

    @property
    def sigmas(self) -> Array:
        return np.full(len(self.tai_s), self.sigma)

    @property
    def bias(self) -> Parameter:
        return Parameter(f"{self.label} {self.kind} bias", self.unit, 0.0, self.bias_sigma)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return [self.bias]

    def linearise(self, trajectories: Sequence[Trajectory], values: Mapping[str, float]) -> Linearised:
        computed, by_state = self.computed(trajectories)
        name = self.bias.name
        return Linearised(self.values - computed - values[name], by_state, {name: np.ones(len(computed))})

    def computed(self, trajectories: Sequence[Trajectory]) -> tuple[Array, list[StatePartials]]:
        """Without the bias. The partials leave out terms of v/c, a part in 100,000."""
        receiver, *senders = self._ground
        receiver_states, sources = receiver(self.tai_s), (self.link.source, self.link.reference)
        total, by_state = np.zeros(len(self.tai_s)), []
        for satellite, side in enumerate((-1, 1)):
            down = leg(self.tai_s, receiver_states[:, :3], trajectories[satellite].states_gcrf)
            down_doppler, down_slopes = _doppler(down, receiver_states)
            partials = np.zeros((len(total), 6))
            for sign, source, sender in zip((side, -side), sources, senders, strict=True):
                up = leg(down.other_tai_s, down.other_states[:, :3], sender)
                if self.kind == "TDOA":  # Both signals share the way down, which cancels.
                    total += sign * up.length_m
                    partials[:, :3] -= sign * up.towards_other
                else:  # Gigahertz would round off the last microhertz, so only the changes are added up.
                    up_doppler, up_slopes = _doppler(up, down.other_states)
                    down_hz = source.uplink_hz * (1 + up_doppler) - source.shifts_hz[satellite]
                    total += sign * (source.uplink_hz * up_doppler + down_hz * down_doppler)
                    partials += sign * (down_hz[:, None] * down_slopes - source.uplink_hz * up_slopes)
            by_state.append(StatePartials(satellite, down.other_tai_s, partials))
        if self.kind == "FDOA":
            (source_a_hz, source_b_hz), (reference_a_hz, reference_b_hz) = (source.shifts_hz for source in sources)
            total += (source_a_hz - source_b_hz) - (reference_a_hz - reference_b_hz)
        return total, by_state

    @cached_property
    def _ground(self) -> list[States]:
        rotations = np.array([gcrf_to_itrf(self.tai_s + step_s) for step_s in (-1.0, 0.0, 1.0)])
        places_m = self.link.receiver_itrf_m, self.link.source.position_itrf_m, self.link.reference.position_itrf_m
        return [_parabola(self.tai_s, *(place_m @ rotations)) for place_m in places_m]


def _parabola(middle_tai_s: Array, before_m: Array, middle_m: Array, after_m: Array) -> States:
    """Through places a second apart. FDOA feels 2 µm/s, so a steady spin about the ITRF pole would not do."""
    velocity_m_s, acceleration_m_s2 = (after_m - before_m) / 2, after_m - 2 * middle_m + before_m

    def states(tai_s: Array) -> Array:
        later_s = (tai_s - middle_tai_s)[:, None]
        gain_m_s = acceleration_m_s2 * later_s
        return np.hstack([middle_m + (velocity_m_s + gain_m_s / 2) * later_s, velocity_m_s + gain_m_s])

    return states


def _doppler(arriving: Leg, here_states: Array) -> tuple[Array, Array]:
    """The relative change of frequency, and its partials by the sender's state."""
    outwards, sender_m_s = arriving.towards_other, arriving.other_states[:, 3:]
    relative_m_s = sender_m_s - here_states[:, 3:]
    receding_m_s = np.sum(outwards * relative_m_s, axis=1)
    turning_rad_s = (relative_m_s - outwards * receding_m_s[:, None]) / arriving.length_m[:, None]
    change = -receding_m_s / (LIGHT_M_S + np.sum(outwards * sender_m_s, axis=1))
    return change, -np.hstack([turning_rad_s, outwards]) / LIGHT_M_S

"""Timed arcs of steady thrust, in axes that turn with the orbit."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from blindtrack.jit import kernel
from blindtrack.vector import Vector, add_scaled, cross, scale, unit


class ThrustArc(NamedTuple):
    start_tai_s: float
    stop_tai_s: float
    acceleration_m_s2: Vector  # Radial, along the track and across it.
    sigma_share: float = 0.05  # One sigma of its error, as a share of its size.


def steady_stretches(arcs: Sequence[ThrustArc], epoch_tai_s: float, end_s: float) -> Iterator[tuple[float, Vector]]:
    """From the epoch to `end_s`, which may be before it: where each stretch ends, and its thrust. Arcs add up."""
    spans_s = [(arc.start_tai_s - epoch_tai_s, arc.stop_tai_s - epoch_tai_s) for arc in arcs]
    edges_s = {edge_s for span_s in spans_s for edge_s in span_s if 0 < edge_s / end_s < 1}
    for from_s, to_s in pairwise(sorted({0.0, end_s, *edges_s}, key=abs)):
        middle_s = (from_s + to_s) / 2
        burning = [arc for arc, (on_s, off_s) in zip(arcs, spans_s, strict=True) if on_s <= middle_s < off_s]
        radial, along, across = (float(sum(arc.acceleration_m_s2[axis] for arc in burning)) for axis in range(3))
        yield to_s, (radial, along, across)


@kernel
def thrust_gcrf_m_s2(thrust_m_s2: Vector, position_m: Vector, velocity_m_s: Vector) -> Vector:
    radial, across = unit(position_m), unit(cross(position_m, velocity_m_s))
    in_plane_m_s2 = add_scaled(scale(radial, thrust_m_s2[0]), cross(across, radial), thrust_m_s2[1])
    return add_scaled(in_plane_m_s2, across, thrust_m_s2[2])

"""The equations of motion in GCRF, and their variational equations.

A state is a run of six-element blocks. The first is position and velocity. Any others are its derivatives: with respect
to the six elements of the first state, and then to `ForceModel.drag_m2_kg`.
"""

from typing import NamedTuple

from blindtrack.jit import kernel
from blindtrack.orbit.forces.drag import drag_pressure_pa, harris_priester
from blindtrack.orbit.forces.gravity import GravityField, gravity_change_m_s2, gravity_m_s2, gravity_scratch
from blindtrack.orbit.forces.radiation import radiation_pressure_pa
from blindtrack.orbit.forces.surroundings import Surroundings, surroundings_gcrf, tabulate_surroundings
from blindtrack.orbit.forces.third_body import MOON_GM_M3_S2, SUN_GM_M3_S2, third_body_m_s2
from blindtrack.sky.site import from_enu as from_axes
from blindtrack.sky.site import to_enu as to_axes
from blindtrack.units import Array
from blindtrack.vector import add, add_scaled

PARAMETERS = 7
_DRAG_BLOCK = 7


class ForceModel(NamedTuple):
    """Each area is over the mass, and times its coefficient of drag or reflectivity. Zero turns that force off."""

    gravity: GravityField
    sun: bool = True
    moon: bool = True
    radiation_m2_kg: float = 0.0
    drag_m2_kg: float = 0.0


class Dynamics(NamedTuple):
    """A force model, with the tables and the working space of one propagation."""

    forces: ForceModel
    surroundings: Surroundings
    atmosphere: Array
    gravity_scratch: Array


def prepare_dynamics(forces: ForceModel, epoch_tai_s: float, start_s: float, stop_s: float) -> Dynamics:
    surroundings = tabulate_surroundings(epoch_tai_s, start_s, stop_s)
    return Dynamics(forces, surroundings, harris_priester(), gravity_scratch(forces.gravity))


@kernel
def fill_rates(dynamics: Dynamics, elapsed_s: float, state: Array, rates: Array) -> None:
    forces = dynamics.forces
    position_m, velocity_m_s = (state[0], state[1], state[2]), (state[3], state[4], state[5])
    earth, sun_m, moon_m = surroundings_gcrf(dynamics.surroundings, elapsed_s)

    total_m_s2 = from_axes(earth, gravity_m_s2(forces.gravity, dynamics.gravity_scratch, to_axes(earth, position_m)))
    if forces.sun:
        total_m_s2 = add(total_m_s2, third_body_m_s2(SUN_GM_M3_S2, sun_m, position_m))
    if forces.moon:
        total_m_s2 = add(total_m_s2, third_body_m_s2(MOON_GM_M3_S2, moon_m, position_m))
    if forces.radiation_m2_kg != 0:
        total_m_s2 = add_scaled(total_m_s2, radiation_pressure_pa(sun_m, position_m), forces.radiation_m2_kg)
    drag_pa = (0.0, 0.0, 0.0)
    if forces.drag_m2_kg != 0 or len(state) > 6 * _DRAG_BLOCK:
        drag_pa = drag_pressure_pa(dynamics.atmosphere, earth[2], sun_m, position_m, velocity_m_s)
        total_m_s2 = add_scaled(total_m_s2, drag_pa, forces.drag_m2_kg)

    for block in range(len(state) // 6):
        i, acceleration = 6 * block, total_m_s2
        if block > 0:
            acceleration = gravity_change_m_s2(position_m, earth[2], (state[i], state[i + 1], state[i + 2]))
        if block == _DRAG_BLOCK:
            acceleration = add(acceleration, drag_pa)
        for axis in range(3):
            rates[i + axis], rates[i + 3 + axis] = state[i + 3 + axis], acceleration[axis]

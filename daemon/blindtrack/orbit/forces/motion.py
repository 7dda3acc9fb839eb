"""The equations of motion in GCRF, and their variational equations.

A state is a run of six-element blocks. The first is position and velocity. Any others are its derivatives: with respect
to the six elements of the first state, then to `ForceModel.drag_m2_kg`, then to `ForceModel.radiation_m2_kg`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from blindtrack.jit import kernel
from blindtrack.orbit.forces.drag import drag_pressure_pa, harris_priester
from blindtrack.orbit.forces.gravity import GravityField, gravity_change_m_s2, gravity_m_s2, gravity_scratch, tide_free
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.orbit.forces.radiation import radiation_pressure_pa, step_to_penumbra_s
from blindtrack.orbit.forces.relativity import relativity_m_s2
from blindtrack.orbit.forces.surroundings import Surroundings, surroundings_gcrf, tabulate_surroundings
from blindtrack.orbit.forces.third_body import MOON_GM_M3_S2, SUN_GM_M3_S2, third_body_change_m_s2, third_body_m_s2
from blindtrack.orbit.forces.thrust import ThrustArc, thrust_gcrf_m_s2
from blindtrack.orbit.forces.tides import solid_tide_m_s2
from blindtrack.sky.site import from_enu as from_axes
from blindtrack.sky.site import to_enu as to_axes
from blindtrack.units import Array
from blindtrack.vector import Vector, add, add_scaled, dot, scale

PARAMETERS = 8
DRAG, RADIATION = 6, 7  # Their places among the parameters.


class ForceModel(NamedTuple):
    """Each area is over the mass, and times its coefficient of drag or reflectivity. Zero turns that force off."""

    gravity: GravityField
    sun: bool = True
    moon: bool = True
    radiation_m2_kg: float = 0.0
    drag_m2_kg: float = 0.0
    tides: bool = False
    relativity: bool = False
    thrust: Sequence[ThrustArc] = ()
    kernel: JplKernel | None = None


class Dynamics(NamedTuple):
    """A force model as a kernel takes it, with the tables and the working space of one propagation."""

    gravity: GravityField
    sun_gm_m3_s2: float
    moon_gm_m3_s2: float
    radiation_m2_kg: float
    drag_m2_kg: float
    tides: bool
    relativity: bool
    surroundings: Surroundings
    atmosphere: Array
    gravity_scratch: Array
    thrust_m_s2: Vector = (0.0, 0.0, 0.0)


def prepare_dynamics(forces: ForceModel, epoch_tai_s: float, start_s: float, stop_s: float) -> Dynamics:
    return Dynamics(
        tide_free(forces.gravity) if forces.tides else forces.gravity,
        SUN_GM_M3_S2 * forces.sun,
        MOON_GM_M3_S2 * forces.moon,
        float(forces.radiation_m2_kg),
        float(forces.drag_m2_kg),
        forces.tides,
        forces.relativity,
        tabulate_surroundings(epoch_tai_s, start_s, stop_s, forces.kernel),
        harris_priester(),
        gravity_scratch(forces.gravity),
    )


@kernel
def allowed_step_s(dynamics: Dynamics, elapsed_s: float, state: Array, step_s: float) -> float:
    if dynamics.radiation_m2_kg == 0:
        return step_s
    second_on_m = scale((state[3], state[4], state[5]), math.copysign(1.0, step_s))
    sun_m = surroundings_gcrf(dynamics.surroundings, elapsed_s)[1]
    return math.copysign(
        min(abs(step_s), step_to_penumbra_s(sun_m, (state[0], state[1], state[2]), second_on_m)), step_s
    )


@kernel
def fill_rates(dynamics: Dynamics, elapsed_s: float, state: Array, rates: Array) -> None:
    position_m, velocity_m_s = (state[0], state[1], state[2]), (state[3], state[4], state[5])
    earth, sun_m, moon_m = surroundings_gcrf(dynamics.surroundings, elapsed_s)
    sun_gm_m3_s2, moon_gm_m3_s2, blocks = dynamics.sun_gm_m3_s2, dynamics.moon_gm_m3_s2, len(state) // 6

    total_m_s2 = from_axes(earth, gravity_m_s2(dynamics.gravity, dynamics.gravity_scratch, to_axes(earth, position_m)))
    total_m_s2 = add(total_m_s2, third_body_m_s2(sun_gm_m3_s2, sun_m, position_m))
    total_m_s2 = add(total_m_s2, third_body_m_s2(moon_gm_m3_s2, moon_m, position_m))
    if dynamics.tides:
        total_m_s2 = add(total_m_s2, solid_tide_m_s2(SUN_GM_M3_S2, sun_m, position_m))
        total_m_s2 = add(total_m_s2, solid_tide_m_s2(MOON_GM_M3_S2, moon_m, position_m))
    if dynamics.relativity:
        total_m_s2 = add(total_m_s2, relativity_m_s2(position_m, velocity_m_s))
    if dot(dynamics.thrust_m_s2, dynamics.thrust_m_s2) != 0:
        total_m_s2 = add(total_m_s2, thrust_gcrf_m_s2(dynamics.thrust_m_s2, position_m, velocity_m_s))
    light_pa = drag_pa = (0.0, 0.0, 0.0)
    if dynamics.radiation_m2_kg != 0 or blocks > 1:
        light_pa = radiation_pressure_pa(sun_m, position_m)
    if dynamics.drag_m2_kg != 0 or blocks > 1:
        drag_pa = drag_pressure_pa(dynamics.atmosphere, earth[2], sun_m, position_m, velocity_m_s)
    total_m_s2 = add_scaled(add_scaled(total_m_s2, light_pa, dynamics.radiation_m2_kg), drag_pa, dynamics.drag_m2_kg)

    for block in range(blocks):
        i, acceleration = 6 * block, total_m_s2
        if block > 0:
            shift_m = state[i], state[i + 1], state[i + 2]
            acceleration = gravity_change_m_s2(position_m, earth[2], shift_m)
            acceleration = add(acceleration, third_body_change_m_s2(sun_gm_m3_s2, sun_m, position_m, shift_m))
            acceleration = add(acceleration, third_body_change_m_s2(moon_gm_m3_s2, moon_m, position_m, shift_m))
        if block > DRAG:
            acceleration = add(acceleration, drag_pa if block - 1 == DRAG else light_pa)
        for axis in range(3):
            rates[i + axis], rates[i + 3 + axis] = state[i + 3 + axis], acceleration[axis]

"""The target that a configuration names."""

import numpy as np

from blindtrack.config.models import Config, ForcesTable, StateTable, ThrustTable
from blindtrack.errors import InputError, OrbitError
from blindtrack.formats.icgem import read_icgem
from blindtrack.formats.orbit_file import OrbitOptions, read_target
from blindtrack.formats.text import printable
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.model import Target
from blindtrack.orbit.state import StateOrbit, StateVector, gcrf_from_itrf_state
from blindtrack.orbit.table import Interpolation
from blindtrack.sky.timescales import tai_from_unix


def load_target(config: Config) -> Target | None:
    """None if the configuration has neither an orbit file nor a state."""
    table = config.target
    if table.state:
        return _state_orbit(table.state, table.thrust, _forces(config.forces))
    return None if table.orbit is None else read_target(table.orbit, table.id, orbit_options(config))


def orbit_options(config: Config) -> OrbitOptions:
    """Reads the gravity file and opens the kernel, if there are any."""
    table = config.target
    interpolation = Interpolation(table.interpolation, table.interpolation_order, table.extrapolate_s)
    return OrbitOptions(table.model, interpolation, _forces(config.forces))


def _forces(table: ForcesTable) -> Forces:
    return Forces(
        geopotential=read_icgem(table.gravity_file, table.degree) if table.gravity_file else None,
        kernel=JplKernel(table.jpl_kernel) if table.jpl_kernel else None,
        **table.model_dump(exclude={"gravity_file", "jpl_kernel"}),
    )


def _state_orbit(table: StateTable, arcs: list[ThrustTable], forces: Forces) -> StateOrbit:
    epoch_tai_s, state = tai_from_unix(table.epoch), np.array(table.position_m + table.velocity_m_s)
    vector = StateVector(
        printable(table.name),
        epoch_tai_s,
        gcrf_from_itrf_state(epoch_tai_s, state) if table.frame == "itrf" else state,
        table.drag_m2_kg,
        table.radiation_m2_kg,
        table.position_sigma_m,
        table.velocity_sigma_m_s,
        tuple(map(_arc, arcs)),
    )
    try:
        return StateOrbit(vector, forces)
    except OrbitError as error:
        raise InputError(error.cause, "[target.state]") from None


def _arc(table: ThrustTable) -> ThrustArc:
    start_tai_s = tai_from_unix(table.start)
    return ThrustArc(start_tai_s, start_tai_s + table.duration_s, table.acceleration_m_s2, table.sigma_percent / 100)

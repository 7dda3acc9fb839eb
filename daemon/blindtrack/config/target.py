"""The target that a configuration names."""

import logging
import time
from collections.abc import Collection
from pathlib import Path

import numpy as np

from blindtrack.config.download import Download
from blindtrack.config.fields import Url
from blindtrack.config.models import Config, ForcesTable, StateTable, ThrustTable
from blindtrack.errors import InputError, OrbitError
from blindtrack.formats.icgem import read_icgem
from blindtrack.formats.orbit_file import OrbitOptions, read_target
from blindtrack.formats.text import printable, quoted
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.model import Target
from blindtrack.orbit.state import StateOrbit, StateVector, gcrf_from_itrf_state
from blindtrack.orbit.table import Interpolation
from blindtrack.sky.timescales import tai_from_unix

log = logging.getLogger(__name__)

_MOST_LISTED = 10


def choose_target(config: Config, name: str | None) -> Config:
    """For a command that takes one target. With no name it is [target], or a schedule's only entry."""
    entries = config.entries()
    if name is not None:
        return config.for_entry(entries[find_name(name, entries)])
    table = config.target
    is_catalogue = table.id is None and any(not (entry.orbit or entry.state) for entry in config.schedule)
    if not config.schedule or table.state or (table.orbit and not is_catalogue):
        return config
    if len(entries) > 1:
        raise InputError(f"the schedule has {_list(entries)}; pick one with --target, or give a [target]")
    return config.for_entry(*entries.values())


def find_name(name: str, names: Collection[str]) -> str:
    """As the configuration spells it."""
    for known in names:
        if known.casefold() == name.strip().casefold():
            return known
    raise InputError(f"no target is called {quoted(name)}; the configuration has {_list(names)}")


def load_target(config: Config) -> Target | None:
    """None if the configuration has neither an orbit file nor a state."""
    config = choose_target(config, None)
    table = config.target
    if table.state:
        return state_orbit(table.state, table.thrust, forces_of(config.forces))
    path = orbit_path(config)
    return None if path is None else read_target(path, table.id, orbit_options(config))


def orbit_path(config: Config) -> Path | None:
    """For a URL it is the copy on disk, which is first refreshed if that is due."""
    orbit = config.target.orbit
    if not isinstance(orbit, Url):
        return orbit
    download = Download(orbit, config.storage.directory)
    download.refresh(time.time(), [config.target.id])
    if download.fault and not download.path.exists():
        raise InputError(download.fault)
    if download.fault:
        log.warning("%s; the last good copy is used", download.fault)
    return download.path


def orbit_options(config: Config, forces: Forces | None = None) -> OrbitOptions:
    """Reads the gravity file and opens the kernel, if there are any and no forces are given."""
    table = config.target
    interpolation = Interpolation(table.interpolation, table.interpolation_order, table.extrapolate_s)
    return OrbitOptions(table.model, interpolation, forces or forces_of(config.forces))


def _list(names: Collection[str]) -> str:
    return ", ".join(map(quoted, list(names)[:_MOST_LISTED])) + (", ..." if len(names) > _MOST_LISTED else "")


def forces_of(table: ForcesTable) -> Forces:
    return Forces(
        geopotential=read_icgem(table.gravity_file, table.degree) if table.gravity_file else None,
        kernel=JplKernel(table.jpl_kernel) if table.jpl_kernel else None,
        **table.model_dump(exclude={"gravity_file", "jpl_kernel"}),
    )


def state_orbit(table: StateTable, arcs: list[ThrustTable], forces: Forces) -> StateOrbit:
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

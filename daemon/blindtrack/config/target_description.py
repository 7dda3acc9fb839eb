"""Where the target's positions come from, in plain words."""

import math

import numpy as np

from blindtrack.config.models import Config, TargetTable
from blindtrack.errors import OrbitError
from blindtrack.formats.times import format_second
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.model import Target
from blindtrack.orbit.state import StateOrbit
from blindtrack.orbit.table import TableTarget
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M

_MODELS = {
    "perturbed": "a numerical orbit, fitted to the elements before each pass",
    "integrated": "a numerical orbit, started from SGP4's state before each pass",
    "sgp4": "SGP4 alone",
}


def describe_target(config: Config, target: Target | None, now_tai_s: float) -> list[str]:
    if target is None:
        return ["no orbit: guidance starts once the tracker has locked on"]
    lines = [f"{target.name}, from {config.target.orbit or '[target.state]'}"]
    if isinstance(target, ElementTarget):
        elements = target.rough_orbit_near(now_tai_s).element_set
        lines += [f"number {elements.catalogue_number}, elements of {_aged(elements.epoch_tai_s, now_tai_s)}"]
        lines += [_MODELS[target.model]]
    elif isinstance(target, StateOrbit):
        lines += _state(target, now_tai_s)
    elif isinstance(target, TableTarget):
        lines += _table(target, config.target)
    forces = _forces_of(target)
    return lines + (_forces(forces) if forces else [])


def force_caveats(target: Target, start_tai_s: float, stop_tai_s: float) -> list[str]:
    """Whether the gravity file and the kernel cover this span. Finding a pass by SGP4 does not show it."""
    if not isinstance(target, ElementTarget) or not (forces := _forces_of(target)):
        return []
    try:
        for tai_s in (start_tai_s, stop_tai_s):
            forces.on_body(tai_s, 0.0, 0.0)
            if forces.kernel:
                forces.kernel.sun_and_moon_gcrf_m(np.array([tai_s]))
    except OrbitError as error:
        return [str(error)]
    return []


def _forces_of(target: Target) -> Forces | None:
    if isinstance(target, StateOrbit) or (isinstance(target, ElementTarget) and target.model != "sgp4"):
        return target.forces
    return None


def _forces(forces: Forces) -> list[str]:
    field = forces.geopotential
    name, degree = (field.name, min(field.degree, forces.degree)) if field else ("JGM-3", forces.degree)
    switches = {
        "Sun": forces.sun,
        "Moon": forces.moon,
        "radiation pressure": forces.radiation,
        "drag": forces.drag,
        "tides": forces.tides,
        "relativity": forces.relativity,
    }
    lines = [", ".join([f"{name} to degree {degree}", *(force for force, on in switches.items() if on)])]
    return lines + ([f"Sun and Moon from {forces.kernel.path}"] if forces.kernel else [])


def _state(target: StateOrbit, now_tai_s: float) -> list[str]:
    vector = target.vector
    position_m, velocity_m_s = vector.state_gcrf[:3], vector.state_gcrf[3:]
    axis_m = 1 / (2 / math.hypot(*position_m) - velocity_m_s @ velocity_m_s / EARTH_GM_M3_S2)
    momentum = np.cross(position_m, velocity_m_s)
    eccentricity = math.sqrt(max(0.0, 1 - float(momentum @ momentum / (EARTH_GM_M3_S2 * axis_m))))
    low_km, high_km = ((axis_m * (1 + sign * eccentricity) - EARTH_RADIUS_M) / 1e3 for sign in (-1, 1))
    tilt_deg = math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2]))
    lines = [
        f"state of {_aged(vector.epoch_tai_s, now_tai_s)}",
        f"{low_km:.0f} to {high_km:.0f} km high, inclined by {tilt_deg:.1f}°",
    ]
    if arcs := vector.thrust:
        change_m_s = sum(math.hypot(*arc.acceleration_m_s2) * (arc.stop_tai_s - arc.start_tai_s) for arc in arcs)
        span = f"{_when(min(arc.start_tai_s for arc in arcs))} to {_when(max(arc.stop_tai_s for arc in arcs))}"
        lines.append(f"thrust of {change_m_s:.4g} m/s in all, from {span}")
    return lines


def _table(target: TableTarget, table: TargetTable) -> list[str]:
    spans_tai_s = target.spans_tai_s()
    count = sum(len(segment.tai_s) for segment in target.table.segments)
    pieces = f", in {len(spans_tai_s)} stretches" if len(spans_tai_s) > 1 else ""
    order = f"of order {table.interpolation_order}" if table.interpolation_order else "of an order that suits the step"
    beyond = f"up to {table.extrapolate_s:g} s of extrapolation" if table.extrapolate_s else "no extrapolation"
    return [
        f"{count:,} positions, usable from {_when(spans_tai_s[0][0])} to {_when(spans_tai_s[-1][1])}{pieces}",
        f"{table.interpolation.title()} interpolation {order}, and {beyond}",
    ]


def _aged(epoch_tai_s: float, now_tai_s: float) -> str:
    age_days = (now_tai_s - epoch_tai_s) / DAY_S
    return f"{_when(epoch_tai_s)}, {abs(age_days):.1f} days {'old' if age_days >= 0 else 'ahead'}"


def _when(tai_s: float) -> str:
    return format_second(unix_from_tai(float(tai_s)))

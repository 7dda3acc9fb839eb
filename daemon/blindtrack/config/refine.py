"""From a configuration and files of measurements to a fitted orbit, as the lines of an OEM. Nothing here prints."""

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blindtrack.config.models import Config
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import choose_target, forces_of, load_target
from blindtrack.config.tracked_passes import read_passes
from blindtrack.config.tracking_data import read_tracking
from blindtrack.errors import InputError
from blindtrack.fit.campaign import Progress, fit_campaign, strained
from blindtrack.fit.estimator import UndeterminedError
from blindtrack.fit.first_guess import perigee_m
from blindtrack.fit.normal_points import TrackedPass
from blindtrack.fit.problem import Measurements
from blindtrack.fit.solution import Solution
from blindtrack.fit.spread import realistic_covariances_gcrf
from blindtrack.formats.oem_writer import Covariance, OemSegment, oem_lines
from blindtrack.formats.stations import read_stations
from blindtrack.formats.times import format_second
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forces.choice import Forces
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import DAY_S, EARTH_RADIUS_M

MOST_INPUTS = 1000
LONGEST_DAYS = 30  # Of the measurements, and of the prediction after them.
_SURFACE_STEP_S = 25.0  # For an orbit that grazes the Earth. It grows with the period at perigee.
_FEWEST_STEPS = 20
_ROWS_PER_COVARIANCE = 20


class Refined(NamedTuple):
    solution: Solution
    oem_lines: list[str]  # Without their line ends.
    caveats: list[str]


def refine(
    config: Config,
    inputs: Sequence[Path],
    stop_unix_s: float,
    progress: Progress = lambda _: None,
    stations: Sequence[Path] = (),
) -> Refined:
    """Raises `FitError` if these measurements give no orbit, and `InputError` for any other fault."""
    config = choose_target(config, None)
    if (target := load_target(config)) is None:
        raise InputError("[target] orbit is missing, and a fit needs it, or a [target.state], as its first guess")
    passes, others, caveats = _read(config, inputs, stations)
    if not (times := [each.tai_s for each in passes] + [each.tai_s for each in others]):
        raise UndeterminedError("there are no measurements to fit: no row has lock")
    first_unix_s, last_unix_s = (unix_from_tai(float(end(map(end, times)))) for end in (min, max))
    _check_span(first_unix_s, last_unix_s, stop_unix_s)

    forces = forces_of(config.forces)
    solution = fit_campaign(target, forces, passes, others, progress)
    caveats += _unused(passes, solution) + strained(solution)
    segment = _segment(solution, forces, math.floor(first_unix_s), stop_unix_s)
    number = target.element_sets[-1].catalogue_number if isinstance(target, ElementTarget) else 0
    span = f"{format_second(first_unix_s)} to {format_second(last_unix_s)}"
    comment = f"Fitted to measurements from {span}, with residuals of {solution.scatter:.2f} sigma"
    lines = oem_lines(target.name, str(number) if number > 0 else "", [segment], time.time(), [comment])
    return Refined(solution, list(lines), caveats)


def _read(
    config: Config, inputs: Sequence[Path], stations: Sequence[Path]
) -> tuple[list[TrackedPass], list[Measurements], list[str]]:
    """What is given twice counts once."""
    if len(inputs) > MOST_INPUTS:
        raise InputError(f"a fit takes at most {MOST_INPUTS:,} files")
    settings, known, caveats = guidance_settings(config), read_stations(stations), []
    passes: dict[bytes, TrackedPass] = {}
    others: dict[tuple[str, str, bytes], Measurements] = {}
    for path in inputs:
        if not path.is_dir() and (blocks := read_tracking(path, config, known)) is not None:
            others |= {(each.label, each.kind, each.tai_s.tobytes()): each for each in blocks if len(each.tai_s)}
        elif found := read_passes(path, settings):
            passes |= {each.tai_s.tobytes(): each for each in found}
        else:
            caveats.append(f"{path}: no row has lock")
    return list(passes.values()), list(others.values()), caveats


def _check_span(first_unix_s: float, last_unix_s: float, stop_unix_s: float) -> None:
    first, last = format_second(first_unix_s), format_second(last_unix_s)
    if last_unix_s - first_unix_s > LONGEST_DAYS * DAY_S:
        raise InputError(f"the measurements run from {first} to {last}, and a fit takes {LONGEST_DAYS} days at most")
    if not stop_unix_s >= first_unix_s + 1:
        raise InputError(f"--stop must be after the first measurement, at {first}")
    if stop_unix_s - last_unix_s > LONGEST_DAYS * DAY_S:
        raise InputError(f"--stop is more than {LONGEST_DAYS} days after the last measurement, at {last}")


def _unused(passes: Sequence[TrackedPass], solution: Solution) -> list[str]:
    used_tai_s = np.concatenate([part.measurements.tai_s[part.kept] for part in solution.residuals])
    return [
        f"{each.label}: the pass at {format_second(unix_from_tai(float(each.tai_s[0])))} does not follow this orbit, "
        "and is left out"
        for each in passes
        if not np.any((used_tai_s >= each.tai_s[0]) & (used_tai_s <= each.tai_s[-1]))
    ]


def _segment(solution: Solution, forces: Forces, start_unix_s: float, stop_unix_s: float) -> OemSegment:
    step_s = _SURFACE_STEP_S * max(perigee_m(solution.values[:6]) / EARTH_RADIUS_M, 1.0) ** 1.5
    steps = max(math.ceil((stop_unix_s - start_unix_s) / step_s), _FEWEST_STEPS)
    unix_s = np.round(np.linspace(start_unix_s, stop_unix_s, steps + 1) * 1e6) / 1e6  # As they will be written.
    tai_s = tai_from_unix(unix_s)
    trajectory = solution.trajectory(0, tai_s[0], tai_s[-1])
    rows = np.append(np.arange(0, steps, _ROWS_PER_COVARIANCE), steps)
    matrices = realistic_covariances_gcrf(solution, trajectory, forces, tai_s[rows])
    covariances = [Covariance(float(unix_s[row]), "GCRF", matrix) for row, matrix in zip(rows, matrices, strict=True)]
    return OemSegment("GCRF", unix_s, trajectory.states_gcrf(tai_s), covariances)

"""`blindtrack constellation`."""

import logging
import time
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import print_lines
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.config.constellation import Scenario
    from blindtrack.fit.onboard import Readings
    from blindtrack.fit.problem import Satellite
    from blindtrack.fit.solution import Solution

log = logging.getLogger(__name__)

_OEM_STEP_S = 60.0
_OEM_ROWS_A_COVARIANCE = 60


class Method(StrEnum):
    JOINT = "joint"
    SEPARATE = "separate"


def constellation(
    scenario_path: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The satellites and sensors, in TOML.")],
    table_path: Annotated[Path | None, typer.Argument(metavar="[CSV]", help="Star angles and link ranges.")] = None,
    method: Annotated[Method, typer.Option(help="All at once, or the chief and then the others.")] = Method.JOINT,
    simulate: Annotated[bool, typer.Option("--simulate", help="Make up measurements; save them as a new CSV.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Write each orbit there as NAME.oem.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the residuals: PNG, SVG or PDF.")] = None,
) -> None:
    """Find a constellation's orbits from its star sensors and links."""
    from blindtrack.config.constellation import load_scenario
    from blindtrack.console.fit_report import check_plot, parameter_lines, residual_lines, show_progress, write_plot
    from blindtrack.fit.constellation import solve_jointly, solve_separately
    from blindtrack.formats.onboard_table import onboard_lines, read_onboard_table
    from blindtrack.formats.text import printable

    scenario = load_scenario(scenario_path)
    if plot:
        check_plot(plot)
    if output and output.exists() and not output.is_dir():
        raise InputError("is not a folder", output)
    guesses = truth = scenario.satellites()
    if simulate:
        if table_path and table_path.exists():
            raise InputError("exists, and --simulate does not replace it: choose another name", table_path)
        guesses, readings = _simulated(scenario, scenario_path)
    elif table_path:
        readings = read_onboard_table(table_path, scenario.onboard_sensors(), truth[0].epoch_tai_s)
    else:
        raise InputError("give a CSV of measurements, or --simulate")
    try:
        solution = (solve_jointly if method is Method.JOINT else solve_separately)(guesses, readings, show_progress)
    except InputError as error:
        raise InputError(error.cause, table_path if table_path and not simulate else scenario_path) from None

    files = {}
    if output:
        files = {output / f"{name}.oem": _oem(solution, i, readings) for i, name in enumerate(scenario.names)}
    if simulate and table_path:
        files[table_path] = onboard_lines(readings, scenario.names)
    if plot:
        write_plot(solution, plot)
    _write(files)
    lines = [*parameter_lines(solution), "", *residual_lines(solution), "", *_notes(solution, readings), ""]
    lines += _positions(solution, truth if simulate else None)
    print_lines([*lines, *(printable(f"Wrote {path}.") for path in files)])


def _simulated(scenario: "Scenario", path: Path) -> tuple[list["Satellite"], "Readings"]:
    import numpy as np

    from blindtrack.formats.onboard_table import MOST_ROWS_BY_SATELLITES
    from blindtrack.sim.constellation import first_guesses, propagated_states, sample_times_tai_s, simulate

    if not scenario.can_be_simulated():
        most = MOST_ROWS_BY_SATELLITES // len(scenario.names)
        raise InputError(f"star_sensor, links, days and step_s must make from 1 to {most:,} measurements", path)
    random = np.random.default_rng(scenario.simulation.seed)
    readings = simulate(scenario, propagated_states(scenario.satellites(), sample_times_tai_s(scenario)), random)
    return first_guesses(scenario, random), readings


def _notes(solution: "Solution", readings: "Readings") -> Iterator[str]:
    import numpy as np

    fitted = {(part.measurements.kind, part.measurements.label): len(part.values) for part in solution.residuals}
    for block in readings.angles:
        if folded := len(block.tai_s) - fitted.get((block.kind, block.label), 0):
            near = f"within {np.degrees(block.fold_rad):.2f}° of the vertical"
            yield f"{block.label}: {folded:,} of {len(block.tai_s):,} angles are {near}, and are not used."
    for link in readings.ranges:
        if len(link.tai_s):
            yield f"{link.label}: ranges from {link.ranges_m.min() / 1e3:.1f} to {link.ranges_m.max() / 1e3:.1f} km."
    if solution.scatter > 1.5:
        log.warning("residuals are %.1f times the sensors' noise, so the formal sigmas are too small", solution.scatter)


def _positions(solution: "Solution", truth: Sequence["Satellite"] | None) -> Iterator[str]:
    import math

    from blindtrack.fit.constellation import position_sigma_m

    for index, satellite in enumerate(solution.unknowns.satellites):
        line = f"{satellite.name}: position at the epoch to {position_sigma_m(solution, index):.1f} m (formal sigma)"
        if truth:
            found = solution.values[solution.unknowns.of_satellite(index)]
            line += f", and {math.dist(found[:3], truth[index].state_gcrf[:3]):.1f} m from the simulated one"
        yield f"{line}."


def _oem(solution: "Solution", index: int, readings: "Readings") -> list[str]:
    """Over the span of the measurements."""
    import numpy as np

    from blindtrack.formats.oem_writer import Covariance, OemSegment, oem_lines
    from blindtrack.sky.timescales import tai_from_unix, unix_from_tai

    measured_unix_s = unix_from_tai(np.concatenate([block.tai_s for block in readings.blocks]))
    unix_s = np.arange(np.floor(measured_unix_s.min()), measured_unix_s.max() + _OEM_STEP_S, _OEM_STEP_S)
    tai_s = tai_from_unix(unix_s)
    orbit = solution.trajectory(index, tai_s[0], tai_s[-1])
    rows = np.union1d(np.arange(0, len(tai_s), _OEM_ROWS_A_COVARIANCE), len(tai_s) - 1)
    matrices = solution.covariances_gcrf(index, orbit, tai_s[rows])
    covariances = [Covariance(unix_s[row], "GCRF", matrix) for row, matrix in zip(rows, matrices, strict=True)]
    segment = OemSegment("GCRF", unix_s, orbit.states_gcrf(tai_s), covariances)
    return list(oem_lines(solution.unknowns.satellites[index].name, "", [segment], time.time()))


def _write(files: dict[Path, list[str]]) -> None:
    from blindtrack.formats.stored import write_durably

    for path, lines in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_durably(path, "".join(f"{line}\n" for line in lines).encode())
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path) from None

"""`blindtrack geo-pair`."""

import logging
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import print_lines
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.fit.solution import Solution
    from blindtrack.orbit.elements import ElementSet
    from blindtrack.units import Array

log = logging.getLogger(__name__)

_STEP_S = 300.0
_FEWEST_STATES = 16
_COVARIANCE_EVERY = 12


def geo_pair(
    scenario_path: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The TOML file of stations and TLEs.")],
    table_path: Annotated[Path | None, typer.Argument(metavar="[CSV]", help="The double differences.")] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Make up measurements, and give true errors.")] = False,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulation.")] = 0,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the measurements as CSV.")] = None,
    oem_a: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a's orbit, with its covariance.")] = None,
    oem_b: Annotated[Path | None, typer.Option(metavar="FILE", help="Write b's.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the residuals: PNG, SVG or PDF.")] = None,
) -> None:
    """Solve two geostationary orbits from TDOA and FDOA."""
    import numpy as np

    from blindtrack.config.geo_pair import Scenario
    from blindtrack.config.reading import load_model
    from blindtrack.console.fit_report import check_plot, parameter_lines, residual_lines, show_progress, write_plot
    from blindtrack.fit.geo_pair import doubts, errors_m, sigmas_m, solve_pair
    from blindtrack.formats.double_differences import double_difference_lines, read_double_differences
    from blindtrack.sim import geo_pair as simulator

    if simulate == (table_path is not None):
        raise InputError("give either a CSV of measurements or --simulate")
    _check_new([path for path in (save, oem_a, oem_b, plot) if path])
    if plot:
        check_plot(plot)
    scenario, simulated = load_model(Scenario, scenario_path), None
    try:
        if table_path:
            names = ([each.name for each in stations] for stations in (scenario.source, scenario.reference))
            series = scenario.series(read_double_differences(table_path, *names))
        else:
            simulated = simulator.simulate(scenario, seed)
            series = simulated.series
        tai_s = np.unique(np.concatenate([each.tai_s for each in series]))
        satellites = scenario.satellites(float(tai_s[0]))
    except InputError as error:
        raise (error if table_path and error.path == table_path else InputError(error.cause, scenario_path)) from None
    solution = solve_pair(satellites, series, show_progress)

    element_sets = scenario.element_sets()
    orbit_lines = _orbit_lines(
        element_sets,
        sigmas_m(solution, tai_s),
        errors_m(solution, tai_s, simulated.true_states_gcrf) if simulated else None,
    )
    files = {path: _oem(solution, i, element_sets[i], tai_s) for i, path in enumerate((oem_a, oem_b)) if path}
    for path, lines in (files | ({save: double_difference_lines(series)} if save else {})).items():
        _write(path, lines)
    if plot:
        write_plot(solution, plot)
    arcs = f"{len(solution.residuals)} arcs in {len(series)} series, split where a bias jumps or after a gap."
    print_lines(["", *parameter_lines(solution), "", *residual_lines(solution), "", arcs, "", *orbit_lines])
    for doubt in doubts(solution):
        log.warning(doubt)


def _check_new(paths: list[Path]) -> None:
    """Before the fit, so that a slip costs neither the work nor a file."""
    for path in paths:
        if os.path.lexists(path):
            raise InputError("exists, and is not replaced: remove it, or choose another name", path)
        if not os.access(f"{path.parent}/.", os.W_OK):
            raise InputError("cannot be written: its folder is missing or read-only", path)
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError("is named for two outputs", path)


def _write(path: Path, lines: Iterable[str]) -> None:
    from blindtrack.formats.stored import write_durably

    try:
        write_durably(path, "".join(f"{line}\n" for line in lines).encode())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def _orbit_lines(element_sets: list["ElementSet"], sigmas_m: "Array", errors_m: "Array | None") -> Iterator[str]:
    a, b = (each.name for each in element_sets)
    for title, table_m in (("Formal sigma", sigmas_m), ("True error", errors_m)):
        if table_m is not None:
            yield f"{title + ' (m, RMS)':<24}{'Radial':>10}{'Along':>10}{'Across':>10}"
            for name, row_m in zip((f"a: {a}", f"b: {b}", "b less a"), table_m, strict=True):
                yield f"  {name:<22.22}" + "".join(f"{value_m:10.1f}" for value_m in row_m)


def _oem(solution: "Solution", index: int, elements: "ElementSet", measured_tai_s: "Array") -> Iterator[str]:
    import numpy as np

    from blindtrack.fit.geo_pair import doubts
    from blindtrack.formats.oem_writer import Covariance, OemSegment, oem_lines
    from blindtrack.sky.timescales import unix_from_tai

    count = max(_FEWEST_STATES, int(np.ptp(measured_tai_s) // _STEP_S) + 2)
    tai_s = np.floor(measured_tai_s[0]) + _STEP_S * np.arange(count)
    trajectory = solution.trajectory(index, tai_s[0], tai_s[-1])
    some_tai_s = np.union1d(tai_s[::_COVARIANCE_EVERY], tai_s[-1:])
    matrices = solution.covariances_gcrf(index, trajectory, some_tai_s)
    covariances = [
        Covariance(unix_s, "GCRF", matrix) for unix_s, matrix in zip(unix_from_tai(some_tai_s), matrices, strict=True)
    ]
    segment = OemSegment("GCRF", unix_from_tai(tai_s), trajectory.states_gcrf(tai_s), covariances)
    comment = "Fitted to TDOA and FDOA. The covariance is formal."
    return oem_lines(
        elements.name, str(elements.catalogue_number), [segment], time.time(), [comment, *doubts(solution)]
    )

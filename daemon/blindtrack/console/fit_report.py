"""How any fit is shown: its progress, its parameters, its residuals by pass and by kind, and a plot of them."""

import io
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from blindtrack.errors import InputError
from blindtrack.fit.estimator import Iteration
from blindtrack.fit.solution import Residuals, Solution
from blindtrack.formats.stored import write_durably
from blindtrack.formats.text import one_line
from blindtrack.formats.times import format_second
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import Array

_PLOT_FORMATS = ("png", "svg", "pdf")
_MOST_DRAWN = 2000  # Of one pass.
_MOST_MARKS = 30
_PASS_GAP_S = 900.0


def show_progress(iteration: Iteration) -> None:
    number, scatter, left_out = iteration
    print(f"Iteration {number}: residuals of {scatter:,.2f} sigma, {left_out:,} left out", file=sys.stderr, flush=True)


def show_solution(solution: Solution) -> None:
    print("", *parameter_lines(solution), "", *residual_lines(solution), "", sep="\n", file=sys.stderr)


def parameter_lines(solution: Solution) -> Iterator[str]:
    rows: list[Sequence[str]] = [("Parameter", "Value", "Formal sigma", "Unit")]
    for name, unit, value, sigma in solution.parameters():
        places = min(max(1 - math.floor(math.log10(sigma)), 0), 12)
        rows.append((one_line(name), f"{value:.{places}f}", f"{sigma:.{places}f}", unit))
    return _aligned(rows, "<>><")


def residual_lines(solution: Solution) -> Iterator[str]:
    rows: list[Sequence[str]] = [("Pass", "Kind", "Start (UTC)", "Used", "Left out", "Mean", "RMS", "Unit")]
    for parts in _by_kind(solution).values():
        rows += [_residual_row(part.measurements.label, [part]) for part in parts]
        if len(parts) > 1:
            rows.append(_residual_row("All", parts))
    return _aligned(rows, "<<<>>>><")


def check_plot(path: Path) -> None:
    """Call it before the fit, so that no work is lost to a slip."""
    if path.suffix[1:].lower() not in _PLOT_FORMATS:
        raise InputError(f"a plot's name must end in one of .{', .'.join(_PLOT_FORMATS)}", path)
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs matplotlib: install blindtrack[plot]")


def write_plot(solution: Solution, path: Path) -> None:
    """One panel for each kind. Values that were left out are crosses, held at the panel's edge if they lie beyond."""
    check_plot(path)
    from matplotlib.figure import Figure

    kinds = _by_kind(solution)
    all_tai_s = np.sort(np.concatenate([part.measurements.tai_s for part in solution.residuals]))
    places, joins_tai_s = _closed_up(all_tai_s)
    figure = Figure(figsize=(10, 1.4 + 2.4 * len(kinds)), layout="constrained")
    panels = figure.subplots(len(kinds), sharex=True, squeeze=False)[:, 0]
    for panel, (kind, parts) in zip(panels, kinds.items(), strict=True):
        edge = 1.3 * max(float(np.abs(part.values[part.kept]).max(initial=0)) for part in parts) or 1.0
        for measurements, values, kept in parts:
            some = slice(None, None, 1 + len(values) // _MOST_DRAWN)
            x, y = np.interp(measurements.tai_s[some], all_tai_s, places), values[some].clip(-edge, edge)
            panel.plot(x[kept[some]], y[kept[some]], ".", markersize=4)
            panel.plot(x[~kept[some]], y[~kept[some]], "kx", markersize=4)
        panel.set_ylabel(f"{kind} ({parts[0].measurements.unit})", parse_math=False)
        panel.grid(alpha=0.3)
    labels = [_date(tai_s)[5:16] for tai_s in joins_tai_s]
    panels[-1].set_xticks(np.interp(joins_tai_s, all_tai_s, places), labels, rotation=45, ha="right", fontsize=8)
    panels[-1].set_xlabel(f"UTC, from {_date(all_tai_s[0])[:10]}, with long gaps closed up")
    panels[0].set_title("Residuals: measured less computed (× left out)")
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    try:
        write_durably(path, picture.getvalue())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def _closed_up(tai_s: Array) -> tuple[Array, Array]:
    """Where each of these sorted times is drawn, and which times are marked. Passes are short beside their gaps."""
    steps_s = np.diff(tai_s, prepend=tai_s[0])
    longest_s = 5 * float(np.median(steps_s[steps_s > 0])) if steps_s.any() else 1.0
    places = np.cumsum(np.minimum(steps_s, longest_s))
    starts = np.append(0, np.flatnonzero(steps_s > max(longest_s, _PASS_GAP_S)))
    if len(starts) < 2 or len(starts) > _MOST_MARKS:
        starts = np.searchsorted(places, np.linspace(0, places[-1], 9))
    return places, tai_s[starts]


def _by_kind(solution: Solution) -> dict[str, list[Residuals]]:
    kinds = defaultdict(list)
    for part in sorted(solution.residuals, key=lambda part: part.measurements.tai_s.min()):
        kinds[part.measurements.kind].append(part)
    return kinds


def _residual_row(label: str, parts: Sequence[Residuals]) -> tuple[str, ...]:
    first, used = parts[0].measurements, np.concatenate([part.values[part.kept] for part in parts])
    left_out = sum(len(part.values) for part in parts) - len(used)
    mean, rms = "–", "–"
    if len(used):
        size = math.sqrt(np.mean(used**2))
        places = min(max(2 - math.floor(math.log10(size or 1)), 0), 12)
        mean, rms = f"{used.mean():+.{places}f}", f"{size:.{places}f}"
    return one_line(label), first.kind, _date(first.tai_s.min()), f"{len(used)}", f"{left_out}", mean, rms, first.unit


def _date(tai_s: float) -> str:
    return format_second(unix_from_tai(float(tai_s)))[:19].replace("T", " ")


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)).rstrip()

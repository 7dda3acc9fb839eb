"""`blindtrack passes`."""

import logging
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from blindtrack.cli.common import ConfigPath, TargetName, print_lines, time_option
from blindtrack.cli.ephem import MAX_SPAN_DAYS
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.guidance.settings import Settings
    from blindtrack.orbit.forecast import DetailedPass, Forecaster
    from blindtrack.orbit.model import Target
    from blindtrack.steer.limits import Limits

log = logging.getLogger(__name__)

MAX_OBJECT_DAYS = 1_000_000

Show = Callable[["Target", list["DetailedPass"]], int]


def passes(
    config_path: ConfigPath,
    start: Annotated[str, typer.Option(metavar="TIME", help="ISO 8601, UTC unless it has a zone; or 'now'.")] = "now",
    stop: Annotated[str | None, typer.Option(metavar="TIME", help="The end of the window.")] = None,
    hours: Annotated[float | None, typer.Option(metavar="N", help="Or its length; 24 if neither is given.")] = None,
    min_el: Annotated[float | None, typer.Option(metavar="DEGREES", help="In place of [limits] el_min_deg.")] = None,
    sunlit: Annotated[bool, typer.Option("--sunlit", help="Leave out passes that are wholly in shadow.")] = False,
    every_object: Annotated[bool, typer.Option("--all", help="Every object in the orbit file.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV instead of a table.")] = False,
    target_name: TargetName = None,
) -> None:
    """List the passes of the target, or of a whole catalogue."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.settings import guidance_settings
    from blindtrack.config.target import choose_target, load_target, orbit_options, orbit_path
    from blindtrack.formats.orbit_file import read_all_targets
    from blindtrack.orbit.forecast import Forecaster
    from blindtrack.units import DAY_S

    start_tai_s, stop_tai_s = _window_tai_s(start, stop, hours)
    if min_el is not None and not -90 <= min_el < 90:
        raise InputError("--min-el must be at least -90 and less than 90")
    config = load_config(config_path)
    if target_name is not None or not (every_object and config.target.orbit):
        config = choose_target(config, target_name)
    settings = guidance_settings(config)
    el_min_deg = config.limits.el_min_deg if min_el is None else min_el
    forecaster = Forecaster(settings.site, math.radians(el_min_deg), start_tai_s, stop_tai_s)
    if not every_object and (target := load_target(config)):
        found = _one_object(forecaster, target, _printer(settings.limits, csv, sunlit), el_min_deg)
        _tell_of_mask(settings, target, [one for one in found if one.sunlit_tai_s or not sunlit])
        return
    if (path := orbit_path(config)) is None:
        raise InputError("[target] orbit is missing, and passes need one", config_path)
    targets, refused = read_all_targets(path, orbit_options(config))
    if len(targets) * (stop_tai_s - start_tai_s) > MAX_OBJECT_DAYS * DAY_S:
        raise InputError(f"{len(targets):,} objects allow a window of at most {MAX_OBJECT_DAYS // len(targets)} days")
    _catalogue(forecaster, targets, _printer(settings.limits, csv, sunlit))
    if refused:
        log.warning("objects that could not be read: %s; the first is %s", f"{len(refused):,}", refused[0])


def _window_tai_s(start: str, stop: str | None, hours: float | None) -> tuple[float, float]:
    from blindtrack.sky.timescales import tai_from_unix

    if stop is not None and hours is not None:
        raise InputError("give --stop or --hours, not both")
    start_unix_s = time_option("--start", start)
    if stop is not None:
        hours = (time_option("--stop", stop) - start_unix_s) / 3600
    span_s = round(3600 * (24.0 if hours is None else hours), 6)
    if not 0 < span_s <= MAX_SPAN_DAYS * 24 * 3600:
        option = "--hours" if stop is None else "--stop"
        raise InputError(f"{option} must end the window after its start, and within {MAX_SPAN_DAYS} days of it")
    return tai_from_unix(start_unix_s), tai_from_unix(start_unix_s + span_s)


def _printer(limits: "Limits", csv: bool, only_sunlit: bool) -> Show:
    """Prints a target's passes, and returns how many it printed."""
    from rich.console import Console
    from rich.text import Text

    from blindtrack.console.passes import CSV_HEADER, csv_rows, table_rows

    header = [CSV_HEADER]
    console = Console() if sys.stdout.isatty() else None

    def show(target: "Target", found: list["DetailedPass"]) -> int:
        found = [one for one in found if one.sunlit_tai_s or not only_sunlit]
        if csv:
            print_lines([*header, *csv_rows(target, found, limits)])
            header.clear()
        elif found and console:
            with console.capture() as styled:
                console.print(Text("\n").join(table_rows(target, found, limits)), soft_wrap=True)
            print_lines(styled.get().splitlines())
        elif found:
            print_lines(row.plain for row in table_rows(target, found, limits))
        return len(found)

    return show


def _one_object(forecaster: "Forecaster", target: "Target", show: Show, el_min_deg: float) -> list["DetailedPass"]:
    found, uncovered_tai_s, error = forecaster.forecast(target)
    if error and uncovered_tai_s == [forecaster.window_tai_s]:
        raise error
    shown = show(target, found)
    if error:
        log.warning(str(error))
    for span_tai_s in uncovered_tai_s:
        log.warning("there is no orbit %s, so that time was not searched", _between(*span_tai_s))
    for caveat in _caveats(target, *forecaster.window_tai_s):
        log.warning(caveat)
    window = "while it has an orbit" if uncovered_tai_s else _between(*forecaster.window_tai_s)
    if not found:
        log.info("%s never rises above %g° %s", target.name, el_min_deg, window)
    elif not shown:
        log.info("%s is in shadow throughout every pass %s", target.name, window)
    elif (found[0].times.rise_tai_s, found[0].times.set_tai_s) == forecaster.window_tai_s:
        log.info("%s never sets below %g° %s", target.name, el_min_deg, window)
    return found


def _tell_of_mask(settings: "Settings", target: "Target", found: list["DetailedPass"]) -> None:
    if settings.horizon is None:
        return
    from blindtrack.service.windows import hidden_share

    for one in found:
        if share := hidden_share(settings, target, one.times):
            part = "all" if share == 1 else f"{min(max(share, 0.01), 0.99):.0%}"
            log.info("the horizon mask hides %s of the pass %s", part, _between(one.times[0], one.times[2]))


def _catalogue(forecaster: "Forecaster", targets: Sequence["Target"], show: Show) -> None:
    shown, counts = 0, Counter[str]()
    for target in _with_progress(targets):
        found, uncovered_tai_s, _ = forecaster.forecast(target)
        shown += show(target, found)
        if uncovered_tai_s == [forecaster.window_tai_s]:
            counts["skipped, as decayed or with no orbit in the window"] += 1
            continue
        counts["with an orbit for only part of the window"] += bool(uncovered_tai_s)
        counts["with old elements or another caveat"] += bool(_caveats(target, *forecaster.window_tai_s))
        counts["that never rise"] += not found
        counts["that never set"] += any(
            (one.times.rise_tai_s, one.times.set_tai_s) == forecaster.window_tai_s for one in found
        )
    log.info("passes %s: %s", _between(*forecaster.window_tai_s), f"{shown:,}")
    log.info("objects: %s", f"{len(targets):,}")
    for kind, count in sorted((+counts).items()):
        log.info("objects %s: %s", kind, f"{count:,}")


def _with_progress(targets: Iterable["Target"]) -> Iterator["Target"]:
    from rich.console import Console
    from rich.progress import Progress

    if not sys.stderr.isatty():
        yield from targets
        return
    # Rows for the same terminal must go through the bar, which keeps below them.
    with Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        yield from bar.track(targets, description="Finding passes")


def _caveats(target: "Target", start_tai_s: float, stop_tai_s: float) -> list[str]:
    from blindtrack.orbit.table import covered_spans

    if spans_tai_s := covered_spans(target, start_tai_s, stop_tai_s):
        start_tai_s, stop_tai_s = spans_tai_s[0][0], spans_tai_s[-1][1]
    first, last = target.rough_orbit_near(start_tai_s), target.rough_orbit_near(stop_tai_s)
    if first is last:
        return first.caveats(start_tai_s, stop_tai_s)
    return [*first.caveats(start_tai_s, start_tai_s), *last.caveats(stop_tai_s, stop_tai_s)]


def _between(start_tai_s: float, stop_tai_s: float) -> str:
    from blindtrack.formats.times import format_second
    from blindtrack.sky.timescales import unix_from_tai

    return f"from {format_second(unix_from_tai(start_tai_s))} to {format_second(unix_from_tai(stop_tai_s))}"

"""The demo as it plays: a live panel in a terminal, or plain lines without one."""

import math
from collections.abc import Iterator
from itertools import groupby

from rich.console import Console, ConsoleOptions, Group
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from blindtrack.console.chart import LABEL_WIDTH, LogChart
from blindtrack.console.style import arcsec, badge, date_and_time, mode_colour
from blindtrack.demo.story import Moment, Story

_WIDEST = 100
_SIGMA_STYLE = "magenta"
_LINE_EVERY_S = 3.0


class Screen:
    """A rich renderable. It is drawn on rich's own thread, so that a slow terminal does not stall the mount."""

    def __init__(self, story: Story) -> None:
        self._story = story

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Panel | Text]:
        story, moments = self._story, self._story.moments[:]
        if not moments or not story.samples:
            yield Text(story.caption())
            return
        width = min(options.max_width - 2, _WIDEST)  # Room for the echo of Ctrl-C.
        columns = max(width - LABEL_WIDTH - 4, 10)
        yield Panel(
            Group(
                _head(story, moments[-1]),
                Text(story.caption(), no_wrap=True),
                "",
                _readings(story, moments[-1]),
                "",
                *_chart(story, moments, columns),
                _sky_strip(story, moments[-1], columns),
            ),
            title="blindtrack demo",
            title_align="left",
            subtitle="real daemon · real TLE · simulated mount and sky",
            subtitle_align="right",
            border_style="dim",
            width=width,
        )


def _head(story: Story, now: Moment) -> Table:
    mode = now.setpoint.mode
    head = Table.grid(expand=True)
    head.add_column(no_wrap=True)
    head.add_column(justify="right", no_wrap=True)
    name = Text.assemble(badge(mode, mode_colour(mode)), "  ", (story.target_name, "bold"), " over Changchun")
    head.add_row(name, date_and_time(now.setpoint.t))
    return head


def _readings(story: Story, now: Moment) -> Table:
    setpoint, colour = now.setpoint, mode_colour(now.setpoint.mode)
    if story.samples[-1].lock:
        camera = Text("locked", "green")
    elif story.cloud.cover(setpoint.t):
        camera = Text(f"cloud {setpoint.t - story.cloud.first_unix_s:.0f} s", "yellow")
    else:
        camera = Text("no lock")

    table = Table.grid(expand=True)
    for ratio in (14, 17, 11, 10, 11, 9):
        table.add_column(ratio=ratio, no_wrap=True)
    table.add_row(
        Text.assemble(("━ ", colour), ("true error", "dim")),
        Text.assemble(("━ ", _SIGMA_STYLE), ("stated sigma", "dim")),
        *(Text(name, "dim") for name in ("camera", "azimuth", "elevation", "range")),
    )
    table.add_row(
        Text(f"  {arcsec(now.error_arcsec)}", f"bold {colour}"),
        Text(f"  {arcsec(setpoint.sigma_arcsec)}", f"bold {_SIGMA_STYLE}"),
        camera,
        f"{setpoint.az_deg:.3f}°",
        f"{setpoint.el_deg:.3f}°",
        "–" if setpoint.range_m is None else f"{setpoint.range_m / 1000:,.0f} km",
    )
    return table


def _chart(story: Story, moments: list[Moment], columns: int) -> list[Text]:
    def dot_of(moment: Moment) -> int:
        return int((moment.setpoint.t - story.start_unix_s) / story.length_s * 2 * columns)

    worst = [
        ((dot + 0.5) / (2 * columns), max(group, key=lambda moment: moment.error_arcsec))
        for dot, group in groupby(moments, dot_of)
    ]
    chart = LogChart(columns, lowest_power=-2, highest_power=3)
    chart.level(story.field_radius_arcsec, "edge of the camera's field", "dim")
    chart.curve((across, sigma, _SIGMA_STYLE) for across, moment in worst if (sigma := moment.setpoint.sigma_arcsec))
    chart.curve((across, moment.error_arcsec, mode_colour(moment.setpoint.mode)) for across, moment in worst)
    return chart.lines()


def _sky_strip(story: Story, now: Moment, columns: int) -> Text:
    """The time axis, with the cloud on it. What is still to come is dim."""
    first, last, present = (
        round((unix_s - story.start_unix_s) / story.length_s * columns)
        for unix_s in (story.cloud.first_unix_s, story.cloud_end_unix_s, now.setpoint.t)
    )
    strip = Text.assemble(
        " clear sky ".center(first, "─"),
        (f" {story.cloud.cloud_s:.0f} s of cloud ".center(last - first, "▒"), "yellow"),
        "─" * (columns - last),
    )
    strip.stylize("dim", present)
    return Text.assemble(("└".rjust(LABEL_WIDTH), "dim"), strip, no_wrap=True)


class Narrator:
    """Plain lines: the caption when it changes, and the figures every few seconds."""

    def __init__(self, story: Story) -> None:
        self._story = story
        self._caption, self._said_unix_s = "", -math.inf

    def news(self) -> Iterator[str]:
        story = self._story
        if not story.moments:
            return
        (setpoint, error_arcsec), caption = story.moments[-1], story.caption()
        if caption != self._caption:
            yield caption
        elif setpoint.t - self._said_unix_s < _LINE_EVERY_S:
            return
        self._caption, self._said_unix_s = caption, setpoint.t
        yield (
            f"  {setpoint.t - story.start_unix_s:4.1f} s  {setpoint.mode:9}  el {setpoint.el_deg:4.1f}°  "
            f"true error {arcsec(error_arcsec):>8}  stated sigma {arcsec(setpoint.sigma_arcsec):>6}"
        )

"""The status topic in a terminal: a live panel, or plain lines for a pipe."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from blindtrack.console.feed import Feed, Pointing, Status, subscribe
from blindtrack.console.style import arcsec, badge, date_and_time, duration, mode_colour, time_of_day
from blindtrack.service.address import Address

STALE_AFTER_S = 1.5
_WIDTH = 78  # Leaves room for the echo of Ctrl-C, which would otherwise wrap and smear the panel.


class Heard(NamedTuple):
    """The newest status, if any, and how long it has been since. Our own clock times that: the daemon's may differ."""

    status: Status | None
    age_s: float

    @property
    def stale(self) -> bool:
        return self.age_s > STALE_AFTER_S


def show(status: object, endpoint: str) -> None:
    """One status message, as decoded from JSON."""
    Console().print(panel(Heard(Status.model_validate(status), 0.0), endpoint))


def watch(address: Address, console: Console) -> None:
    """Until interrupted."""
    endpoint = address.endpoint
    with subscribe(endpoint, Status, address.credentials) as feed:
        if not console.is_interactive:
            for line in plain_lines(_listen(feed), endpoint):
                print(line, file=console.file, flush=True)
            return
        with Live(console=console, auto_refresh=False) as live:
            for heard in _listen(feed):
                live.update(panel(heard, endpoint), refresh=True)


def _listen(feed: Feed[Status]) -> Iterator[Heard]:
    status, heard_s = None, time.monotonic()
    while True:
        if statuses := feed.receive(wait_s=0.25):
            status, heard_s = statuses[-1], time.monotonic()
        yield Heard(status, time.monotonic() - heard_s)


def plain_lines(news: Iterable[Heard], endpoint: str) -> Iterator[str]:
    """One a second, one at each change of mode or faults, and one when the daemon falls silent."""
    said: object = None
    for heard in news:
        status = heard.status
        if heard.stale:
            gist: object = "stale"
            line = f"STALE: no status from {endpoint} " + (f"since {date_and_time(status.t)}" if status else "yet")
        elif status:
            gist, line = (int(status.t), status.mode, set(status.faults)), _line(status)
        else:
            continue
        if gist != said:
            said = gist
            yield line


def _line(status: Status) -> str:
    parts = [date_and_time(status.t), f"{status.mode:11}", status.target or "no target"]
    if setpoint := status.followed:
        parts.append(f"az {setpoint.az_deg:.4f}  el {setpoint.el_deg:.4f}")
    if status.sigma_arcsec is not None:
        parts.append(f"sigma {status.sigma_arcsec:.2f} arcsec")
    if status.limited_by and status.followed:
        parts.append(f"limited by {status.limited_by}")
    return "  ".join([*parts, *(f"FAULT {name}" for name in status.faults)])


def panel(heard: Heard, endpoint: str) -> Panel:
    status = heard.status
    if status is None:
        return Panel(Text(f"Waiting for a daemon at {endpoint} ({duration(heard.age_s)})"), width=_WIDTH)
    head = Table.grid(expand=True, padding=(0, 2))
    head.add_column(min_width=11, no_wrap=True)
    head.add_column(ratio=1, style="bold", no_wrap=True)
    head.add_column(justify="right")
    if heard.stale:
        silence = Text(f"no status for {duration(heard.age_s)}", "red")
        head.add_row(badge("stale", "red"), silence, date_and_time(status.t))
    else:
        head.add_row(badge(status.mode, mode_colour(status.mode)), Text(status.target or ""), date_and_time(status.t))
    angles, facts = _angles(status), _facts(status, plain=heard.stale)
    if heard.stale:
        for column in (*angles.columns, *facts.columns):
            column.style = column.header_style = "dim"
    return Panel(
        Group(head, "", angles, "", facts),
        title="blindtrack",
        title_align="left",
        subtitle=Text(endpoint),
        subtitle_align="right",
        border_style="red" if heard.stale or status.faults else "dim",
        width=_WIDTH,
    )


def _angles(status: Status) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column(style="dim", width=11)
    for name in ("azimuth", "elevation", "range"):
        table.add_column(name, justify="right", width=14)
    table.add_row("setpoint", *_pointing(status.followed))
    table.add_row("encoders", *_pointing(status.mount))
    if setpoint := status.followed:
        table.add_row("rate", f"{setpoint.az_rate_deg_s:+.4f}°/s", f"{setpoint.el_rate_deg_s:+.4f}°/s")
    return table


def _pointing(pointing: Pointing | None) -> tuple[str, str, str]:
    if pointing is None:
        return "–", "–", "–"
    distance = "–" if pointing.range_m is None else f"{pointing.range_m / 1000:,.3f} km"
    return f"{pointing.az_deg:.4f}°", f"{pointing.el_deg:.4f}°", distance


def _facts(status: Status, plain: bool) -> Table:
    counters = status.counters
    rows = [("tracker", _tracker(status), ""), ("sigma", arcsec(status.sigma_arcsec), ""), ("pass", _pass(status), "")]
    rows += [(name, words, "") for name, words in _outlook(status)]
    rows.append(
        ("counts", f"{counters.samples:,} samples, {counters.ticks:,} ticks, {counters.missed_ticks:,} missed", "")
    )
    if counters.dropped:
        rows.append(("dropped", ", ".join(f"{count:,} {cause}" for cause, count in counters.dropped.items()), "yellow"))
    rows += [(name, words, "yellow") for name, words in _overrides(status)]
    if status.limited_by and status.followed:
        rows.append(("limited by", status.limited_by, "yellow"))
    rows += [("caveat", caveat, "yellow") for caveat in status.caveats]
    rows += [("fault", f"{name}: {sentence}", "bold red") for name, sentence in status.faults.items()]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", width=11)
    table.add_column(overflow="fold")
    for name, words, style in rows:
        table.add_row(name, Text(words, "" if plain else style))
    return table


def _overrides(status: Status) -> Iterator[tuple[str, str]]:
    if (offset := status.offset) and (offset.along_arcsec or offset.across_arcsec):
        yield "offset", f"{arcsec(offset.along_arcsec)} along, {arcsec(offset.across_arcsec)} across"
    if status.forced_blind:
        yield "camera", "ignored, on request"
    if status.pinned:
        yield "schedule", f"set aside for {status.pinned}"


def _outlook(status: Status) -> Iterator[tuple[str, str]]:
    if status.fit and status.fit.time_bias_s is not None:
        yield "time bias", f"{status.fit.time_bias_s * 1000:+,.1f} ms"
    if status.fit and status.fit.range_bias_m is not None:
        yield "range bias", f"{status.fit.range_bias_m:+,.1f} m"
    if status.in_field_s is not None:
        yield "in field", f"for {duration(status.in_field_s)} without the camera"
    if status.sunlit is not None:
        yield "light", _light(status)


def _light(status: Status) -> str:
    now, change, unix_s = (
        ("sunlit", "enters shadow", status.enters_shadow_t)
        if status.sunlit
        else ("in shadow", "leaves it", status.leaves_shadow_t)
    )
    if unix_s is None:
        return now
    return f"{now}; {change} in {duration(max(unix_s - status.t, 0))}, at {time_of_day(unix_s)}"


def _tracker(status: Status) -> str:
    mount = status.mount
    if mount is None:
        return "no sample yet"
    if status.t - mount.t > STALE_AFTER_S:
        return f"stale: no sample for {duration(status.t - mount.t)}"
    if not mount.lock:
        return "no lock"
    if mount.miss_az_arcsec is None or mount.miss_el_arcsec is None:
        return "locked"
    return f"locked, {arcsec(math.hypot(mount.miss_az_arcsec, mount.miss_el_arcsec))} from the boresight"


def _pass(status: Status) -> str:
    if (found := status.pass_) is None:
        return "none known"
    verb, unix_s = ("rises", found.rise_t) if status.t < found.rise_t else ("sets", found.set_t)
    return f"{verb} in {duration(max(unix_s - status.t, 0))}, at {time_of_day(unix_s)}; highest {found.top_el_deg:.0f}°"

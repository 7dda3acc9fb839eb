"""Passes as a table for people and as CSV for programs. Both are made row by row, so a catalogue can stream."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rich.cells import set_cell_size
from rich.text import Text

from blindtrack.console.style import time_of_day
from blindtrack.formats.text import printable
from blindtrack.formats.times import format_second, format_time
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forecast import DetailedPass
from blindtrack.orbit.model import Target
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.steer.interlock import SUN_MARGIN_RAD
from blindtrack.steer.limits import Limits

CSV_HEADER = (
    "name,catalogue_number,rise_utc,rise_az_deg,culmination_utc,culmination_az_deg,top_el_deg,set_utc,set_az_deg,"
    "duration_s,nearest_range_km,sunlit_s,shadow_entry_utc,shadow_exit_utc,sun_el_deg,nearest_sun_utc,nearest_sun_deg,"
    "peak_az_rate_deg_s,peak_el_rate_deg_s,flags"
)
_WIDTH = 99
_HEADINGS = (
    "            Rise            Top                    Set             Range          Sun      Peak °/s",
    "Date        UTC        az   UTC        az     el   UTC        az      km  Lit   el  off    az    el",
)
_NOTES = {
    "already_up": ("already up at the start", "dim"),
    "still_up": ("still up at the end", "dim"),
    "sun_keepout": ("enters the Sun keep-out", "bold red"),
    "az_rate": ("too fast in azimuth", "yellow"),
    "el_rate": ("too fast in elevation", "yellow"),
    "el_max": ("above el_max_deg", "yellow"),
}


class _Light(NamedTuple):
    sunlit_s: float
    shadow_entries_tai_s: list[float]
    shadow_exits_tai_s: list[float]


def csv_rows(target: Target, passes: list[DetailedPass], limits: Limits) -> Iterator[str]:
    subject = f"{_csv_text(target.name)},{_catalogue_number(target)}"
    for found in passes:
        times, details, light = found.times, found.details, _light(found)
        cells = (
            subject,
            f"{_csv_time(times.rise_tai_s)},{_azimuth_deg(details.rise_az_rad, 3):.3f}",
            f"{_csv_time(times.culmination_tai_s)},{_azimuth_deg(details.culmination_az_rad, 3):.3f}",
            f"{math.degrees(times.top_el_rad):.3f}",
            f"{_csv_time(times.set_tai_s)},{_azimuth_deg(details.set_az_rad, 3):.3f}",
            f"{times.set_tai_s - times.rise_tai_s:.1f},{details.nearest_range_m / 1e3:.3f},{light.sunlit_s:.1f}",
            " ".join(map(_csv_time, light.shadow_entries_tai_s)),
            " ".join(map(_csv_time, light.shadow_exits_tai_s)),
            f"{math.degrees(details.sun_el_rad):.2f}",
            f"{_csv_time(details.nearest_sun_tai_s)},{math.degrees(details.nearest_sun_rad):.2f}",
            f"{math.degrees(details.peak_az_rate_rad_s):.4f},{math.degrees(details.peak_el_rate_rad_s):.4f}",
            " ".join(_flags(found, limits)),
        )
        yield ",".join(cells)


def table_rows(target: Target, passes: list[DetailedPass], limits: Limits) -> Iterator[Text]:
    number = _catalogue_number(target)
    title = printable(target.name) + (f" ({number})" if number not in ("", target.name) else "")
    yield Text(set_cell_size(title, _WIDTH).rstrip(), "bold")
    yield from (Text(heading, "cyan") for heading in _HEADINGS)
    yield Text("─" * _WIDTH, "dim")
    for found in passes:
        flags, light = _flags(found, limits), _light(found)
        yield _row(found, flags, light)
        shadow = [(tai_s, "into") for tai_s in light.shadow_entries_tai_s]
        shadow += [(tai_s, "out of") for tai_s in light.shadow_exits_tai_s]
        notes = [Text(*_NOTES[flag]) for flag in flags]
        notes += [Text(f"{way} shadow {_when(tai_s, found)}", "dim") for tai_s, way in sorted(shadow)]
        if _when(found.times.set_tai_s, found) != _clock(found.times.set_tai_s):
            notes.append(Text(f"top {_when(found.times.culmination_tai_s, found)}", "dim"))
            notes.append(Text(f"until {_when(found.times.set_tai_s, found)}", "dim"))
        for first in range(0, len(notes), 2):
            yield Text.assemble((" " * 12 + "└ ", "dim"), Text(", ").join(notes[first : first + 2]))
    yield Text()


def _row(found: DetailedPass, flags: list[str], light: _Light) -> Text:
    times, details = found.times, found.details
    lit_percent = 100 * light.sunlit_s / max(times.set_tai_s - times.rise_tai_s, 1e-9)

    def marked(cell: str, flag: str) -> tuple[str, str]:
        return cell, _NOTES[flag][1] if flag in flags else ""

    def event(tai_s: float, az_rad: float) -> str:
        return f"{_clock(tai_s)} {_azimuth_deg(az_rad, 0):3.0f}°"

    return Text.assemble(
        f"{_date(times.rise_tai_s)}  ",
        marked(f"{event(times.rise_tai_s, details.rise_az_rad)}   ", "already_up"),
        event(times.culmination_tai_s, details.culmination_az_rad),
        (f" {math.degrees(times.top_el_rad):5.1f}°   ", "bold"),
        marked(event(times.set_tai_s, details.set_az_rad), "still_up"),
        f" {details.nearest_range_m / 1e3:7,.0f}",
        (f" {lit_percent:3.0f}%", "green" if light.sunlit_s else "dim"),
        f" {round(math.degrees(details.sun_el_rad)):3}°",
        marked(f"{math.degrees(details.nearest_sun_rad):4.0f}°", "sun_keepout"),
        marked(_rate(details.peak_az_rate_rad_s), "az_rate"),
        marked(_rate(details.peak_el_rate_rad_s), "el_rate"),
    )


def _flags(found: DetailedPass, limits: Limits) -> list[str]:
    keepout_rad = limits.sun_keepout_rad and limits.sun_keepout_rad + SUN_MARGIN_RAD
    raised = {
        "already_up": found.already_up,
        "still_up": found.still_up,
        "sun_keepout": found.details.nearest_sun_rad < keepout_rad,
        "az_rate": found.details.peak_az_rate_rad_s > limits.az.rate_rad_s,
        "el_rate": found.details.peak_el_rate_rad_s > limits.el.rate_rad_s,
        "el_max": found.times.top_el_rad > limits.el.max_rad,
    }
    return [flag for flag, is_raised in raised.items() if is_raised]


def _light(found: DetailedPass) -> _Light:
    return _Light(
        sum(stop - start for start, stop in found.sunlit_tai_s),
        [stop for _, stop in found.sunlit_tai_s if stop < found.times.set_tai_s],
        [start for start, _ in found.sunlit_tai_s if start > found.times.rise_tai_s],
    )


def _catalogue_number(target: Target) -> str:
    return str(target.element_sets[-1].catalogue_number) if isinstance(target, ElementTarget) else ""


def _csv_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running it as a formula."""
    text = printable(text).strip()
    text = f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"') else text


def _csv_time(tai_s: float) -> str:
    return f"{format_time(round(unix_from_tai(tai_s), 3))[:23]}Z"


def _azimuth_deg(az_rad: float, decimals: int) -> float:
    return round(math.degrees(az_rad), decimals) % 360


def _rate(rate_rad_s: float) -> str:
    rate_deg_s = math.degrees(rate_rad_s)
    return " >9999" if rate_deg_s > 9999 else f"{rate_deg_s:6.{2 if rate_deg_s < 99 else 0}f}"


def _clock(tai_s: float) -> str:
    return time_of_day(round(unix_from_tai(tai_s)))


def _date(tai_s: float) -> str:
    return format_second(unix_from_tai(tai_s))[:10]


def _when(tai_s: float, found: DetailedPass) -> str:
    """With the date, if it is not that of the rise."""
    return _clock(tai_s) if _date(tai_s) == _date(found.times.rise_tai_s) else f"{_date(tai_s)} {_clock(tai_s)}"

"""How modes, angles and times are written, the same on every screen."""

from datetime import UTC, datetime

from rich.text import Text

_MODE_COLOURS = {
    "ephemeris": "cyan",
    "autotrack": "green",
    "blind": "yellow",
    "search": "magenta",
    "preposition": "bright_blue",
    "park": "blue",
    "stopped": "red",
}


def mode_colour(mode: str) -> str:
    return _MODE_COLOURS.get(mode, "white")


def badge(word: str, colour: str) -> Text:
    return Text.assemble((f" {word.upper():^9} ", f"bold reverse {colour}"))


def arcsec(value: float | None) -> str:
    if value is None:
        return "–"
    if abs(value) >= 10_000:
        return f"{value / 3600:,.1f}°"
    return f"{value:,.{2 if abs(value) < 10 else 1 if abs(value) < 100 else 0}f}″"


def time_of_day(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%H:%M:%S}"


def date_and_time(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S} UTC"


def duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest_s:02} s" if minutes else f"{rest_s} s"

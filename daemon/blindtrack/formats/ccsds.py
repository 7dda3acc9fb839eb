"""What every CCSDS navigation message comes down to, whichever way it was written: segments of keywords and rows."""

import math
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.table import parse_numbers
from blindtrack.formats.text import quoted
from blindtrack.formats.times import TIME_SYSTEMS, parse_tai

MAX_SEGMENTS = 200_000

STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
# The lower triangle, row by row.
COVARIANCE_UNITS = {
    f"C{row}_{column}": ("km**2", "km**2/s", "km**2/s**2")[(row + column).count("DOT")]
    for size, row in enumerate(STATE_UNITS, 1)
    for column in list(STATE_UNITS)[:size]
}

Value = tuple[str, int | None]  # The text, with any unit in brackets after it, and its line.


@dataclass(slots=True)
class Keywords:
    """An empty value counts as a missing one."""

    path: Path
    line: int | None
    values: dict[str, Value] = field(default_factory=dict)

    def add(self, key: str, text: str, line: int | None) -> None:
        if not text:
            return
        if key in self.values:
            raise InputError(f"{quoted(key)} is given twice", self.path, line)
        self.values[key] = text, line

    def error(self, key: str, cause: str) -> InputError:
        return InputError(cause, self.path, self.values[key][1] if key in self.values else self.line)

    def text(self, key: str, default: str | None = None) -> str:
        if key in self.values:
            return self.values[key][0]
        if default is None:
            raise self.error(key, f"{key} is missing")
        return default

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        text = self.text(key, default)
        if text.upper() not in choices:
            raise self.error(key, f"{key} is {quoted(text)}; it must be {' or '.join(choices)}")
        return text.upper()

    def number(self, key: str, unit: str, default: str | None = None) -> float:
        digits, _, given = self.text(key, default).partition("[")
        if given and _unit_key(given) != _unit_key(unit):
            raise self.error(key, f"{key} is in {quoted(given.rstrip(']'))}; it must be in {unit or 'no unit'}")
        try:
            return parse_number(digits.strip(), key)
        except InputError as error:
            raise self.error(key, error.cause) from None

    def time_system(self, default: str | None = None) -> str:
        return self.choice("TIME_SYSTEM", TIME_SYSTEMS, default)

    def tai_s(self, key: str, system: str) -> float:
        text = self.text(key)
        try:
            return parse_tai(text, system)
        except InputError as error:
            raise self.error(key, f"{key} {error.cause}") from None


class Row(NamedTuple):
    line: int
    text: str  # An epoch, then numbers in the standard's units, with spaces between. A TDM's has KEY = first.


class Segment(NamedTuple):
    keywords: Keywords
    rows: list[Row]
    covariances: list[Keywords]


def add_segment(segments: list[Segment], path: Path, line: int) -> Segment:
    if len(segments) == MAX_SEGMENTS:
        raise InputError(f"there are more segments than the limit of {MAX_SEGMENTS:,}", path, line)
    segments.append(Segment(Keywords(path, line), [], []))
    return segments[-1]


def parse_number(text: str, name: str) -> float:
    """Finite, and with Fortran's exponent too."""
    try:
        value = float(text)
    except ValueError:
        is_fortran = text.upper().count("D") == 1 and text[-1].isdigit() and not text[0].isalpha()
        (value,) = parse_numbers([text.upper().replace("D", "E") if is_fortran else text], [name])
    if not math.isfinite(value) or "_" in text:
        raise InputError(f"{name} {quoted(text)} is not a number")
    return value


def plain_ascii(text: str) -> str:
    """The standards allow printable ASCII alone, and 254 characters to a line."""
    letters = (c for c in unicodedata.normalize("NFKD", " ".join(text.split())) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters)[:240]


def _unit_key(unit: str) -> str:
    return "".join(c for c in unit.lower() if c not in " *^]").replace("n/a", "")

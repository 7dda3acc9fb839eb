"""Any orbit file. Its kind is known by its content, never by its name."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted, read_text
from blindtrack.formats.tle import is_tle, parse_tle
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import Target

LIMIT_MIB = 128

Model = Literal["perturbed", "sgp4"]


class _Format(NamedTuple):
    name: str
    recognises: Callable[[str], bool]
    parse: Callable[[str, Path, str | int | None, Model], Target]


def _tle_target(text: str, path: Path, object_id: str | int | None, model: Model) -> Target:
    return ElementTarget(parse_tle(text, path, object_id), model)


_FORMATS = (_Format("TLE", is_tle, _tle_target),)


def read_target(path: Path, object_id: str | int | None = None, model: Model = "perturbed") -> Target:
    """`object_id` is a catalogue number or a name. `model` applies to mean elements only."""
    text = read_text(path, LIMIT_MIB)
    for kind in _FORMATS:
        if kind.recognises(text):
            return kind.parse(text, path, object_id, model)
    known = ", ".join(kind.name for kind in _FORMATS)
    first_line = text.lstrip().partition("\n")[0]
    raise InputError(f"no line is of a known orbit format ({known}); the file starts {quoted(first_line)}", path)

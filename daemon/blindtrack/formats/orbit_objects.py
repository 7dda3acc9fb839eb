"""An orbit file that is parsed once, however many of its objects are wanted."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats import omm, tle
from blindtrack.formats.catalogue import entries_of
from blindtrack.formats.cpf import cpf_table, parse_cpf
from blindtrack.formats.orbit_file import LIMIT_MIB, ObjectId, OrbitOptions, _format_of, _Source, _target
from blindtrack.formats.sp3 import parse_sp3
from blindtrack.formats.text import _read_bytes, decode
from blindtrack.orbit.model import Target


def read_orbit_bytes(path: Path) -> bytes:
    try:
        return _read_bytes(path, LIMIT_MIB)
    except InputError as error:
        raise InputError(error.cause, path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except ValueError:
        raise InputError("is not a possible file name", path) from None


class OrbitObjects:
    def __init__(self, content: bytes, path: Path) -> None:
        """The path is only for messages."""
        try:
            text = decode(content, LIMIT_MIB)
        except InputError as error:
            raise InputError(error.cause, path) from None
        self._pick = _picker(text, path)

    def target(self, object_id: ObjectId, options: OrbitOptions) -> Target:
        return _target(self._pick(object_id), options)


def _picker(text: str, path: Path) -> Callable[[ObjectId], _Source]:
    kind = _format_of(text, path)
    if kind.name == "TLE":
        lines = tle._entries(text)
        return lambda object_id: tle._element_sets(entries_of(lines, object_id, path), path)
    if kind.name == "OMM":
        records = omm._entries(text, path)
        return lambda object_id: [omm._element_set(record) for record in entries_of(records, object_id, path)]
    if kind.name == "SP3":
        return parse_sp3(text, path).table
    if kind.name == "CPF":
        return partial(cpf_table, parse_cpf(text, path))
    return partial(kind.read_one, text, path)

"""Any orbit file. Its kind is known by its content, never by its name."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from blindtrack.errors import InputError
from blindtrack.formats.catalogue import by_object
from blindtrack.formats.cpf import cpf_table, is_cpf, parse_cpf
from blindtrack.formats.oem import is_oem, oem_readers, parse_oem
from blindtrack.formats.omm import is_omm, omm_picker, parse_omm
from blindtrack.formats.sp3 import is_sp3, parse_sp3
from blindtrack.formats.text import quoted, read_bytes, read_text, text_of
from blindtrack.formats.tle import is_tle, tle_picker, tle_readers
from blindtrack.orbit.elements import ElementSet, ElementTarget, Model
from blindtrack.orbit.forces.choice import ALL_FORCES, Forces
from blindtrack.orbit.model import Target
from blindtrack.orbit.table import Interpolation, Table, TableTarget

LIMIT_MIB = 128
_MAX_LINES = 5_000_000
_HEAD = 16_384

ObjectId = str | int | None
_Source = Table | list[ElementSet]  # All that a file says of one object.
_Reader = Callable[[], _Source]


class OrbitOptions(NamedTuple):
    model: Model = "perturbed"  # For mean elements.
    interpolation: Interpolation = Interpolation()  # For tables.
    forces: Forces = ALL_FORCES


class Catalogue(NamedTuple):
    targets: list[Target]
    refused: list[InputError]  # One for each object that could not be read.


class _Format(NamedTuple):
    name: str
    recognises: Callable[[str], bool]
    picker: Callable[[str, Path], Callable[[ObjectId], _Source]]
    read_each: Callable[[str, Path], Iterable[_Reader]]


def _each_omm(text: str, path: Path) -> Iterator[_Reader]:
    objects: dict[int, list[ElementSet]] = {}
    for elements in parse_omm(text, path):
        objects.setdefault(elements.catalogue_number, []).append(elements)
    return (element_sets.copy for element_sets in objects.values())


def _each_sp3(text: str, path: Path) -> Iterator[_Reader]:
    sp3 = parse_sp3(text, path)
    return (partial(sp3.table, name) for name in sp3.records)


def _each_cpf(text: str, path: Path) -> Iterator[_Reader]:
    return (partial(cpf_table, predictions, None) for predictions in by_object(parse_cpf(text, path)))


_FORMATS = (
    _Format("SP3", is_sp3, lambda text, path: parse_sp3(text, path).table, _each_sp3),
    _Format("CPF", is_cpf, lambda text, path: partial(cpf_table, parse_cpf(text, path)), _each_cpf),
    _Format("OEM", is_oem, lambda text, path: partial(parse_oem, text, path), oem_readers),
    _Format("OMM", is_omm, omm_picker, _each_omm),
    _Format("TLE", is_tle, tle_picker, tle_readers),
)
_NOT_ORBITS = {
    r"^H1 +CRD\b": "laser ranging measurements (CRD)",
    r"CCSDS_TDM_VERS": "tracking measurements (a CCSDS TDM)",
    r"CCSDS_OPM_VERS": "a single state (a CCSDS OPM), which belongs in the configuration",
    r"^%=SNX": "station coordinates or other estimates (SINEX)",
    r"^(begin|end)_of_head": "a gravity field (ICGEM)",
    r"RINEX VERSION / TYPE": "GNSS observations or broadcast messages (RINEX)",
    r"^time\W+az_deg": "directions from a site, such as a pass log",
    r"^\[(site|target)\]": "a station's configuration",
    r"^<(!doctype +)?html": "a web page, perhaps from a download that failed",
}
_DATED_NUMBERS = re.compile(
    r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T,;\t ][\d:.Z]++([,;\t ]++[-+]?\d[\d.]*+){3}", re.MULTILINE
)


class OrbitObjects:
    """An orbit file that is parsed once, however many of its objects are wanted."""

    def __init__(self, content: bytes, path: Path) -> None:
        """The path is only for messages."""
        text = text_of(content, path, LIMIT_MIB)
        self._pick = _format_of(text, path).picker(text, path)

    def target(self, object_id: ObjectId, options: OrbitOptions) -> Target:
        return _target(self._pick(object_id), options)


def read_orbit_bytes(path: Path) -> bytes:
    return read_bytes(path, LIMIT_MIB)


def read_target(path: Path, object_id: ObjectId = None, options: OrbitOptions = OrbitOptions()) -> Target:  # noqa: B008
    """`object_id` is a catalogue number, a name or an SP3 id."""
    return OrbitObjects(read_orbit_bytes(path), path).target(object_id, options)


def read_all_targets(path: Path, options: OrbitOptions = OrbitOptions()) -> Catalogue:  # noqa: B008
    """Every object of a file. Raises only if none of them can be read."""
    text, catalogue = read_text(path, LIMIT_MIB), Catalogue([], [])
    for read in _format_of(text, path).read_each(text, path):
        try:
            catalogue.targets.append(_target(read(), options))
        except InputError as error:
            catalogue.refused.append(error)
    if not catalogue.targets:
        raise catalogue.refused[0] if catalogue.refused else InputError("the file holds no object", path)
    return catalogue


def _target(source: _Source, options: OrbitOptions) -> Target:
    if isinstance(source, Table):
        return TableTarget(source, options.interpolation)
    return ElementTarget(source, options.model, options.forces)


def _format_of(text: str, path: Path) -> _Format:
    known = ", ".join(kind.name for kind in _FORMATS)
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"the file has more lines than the limit of {_MAX_LINES:,}", path)
    for kind in _FORMATS:
        if kind.recognises(text):
            return kind
    for pattern, content in _NOT_ORBITS.items():
        if re.search(pattern, text[:_HEAD], re.IGNORECASE | re.MULTILINE):
            raise InputError(f"the file holds {content}; an orbit file is one of {known}", path)
    if _DATED_NUMBERS.search(text, 0, _HEAD):
        raise InputError(
            "the file is a plain table of times and numbers, which does not state its frame, time scale and units "
            "as an orbit file must; if they are positions, convert it to OEM or SP3",
            path,
        )
    first_line = text.lstrip().partition("\n")[0]
    raise InputError(f"no line is of a known orbit format ({known}); the file starts {quoted(first_line)}", path)

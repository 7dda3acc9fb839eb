"""Picks one object from a file that may hold many."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Protocol, TypeVar

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted

_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # Stands for 10 to 33; I and O look like digits.
_MAX_LISTED = 5


class Listed(Protocol):
    @property
    def number(self) -> int: ...

    @property
    def name(self) -> str: ...


Entry = TypeVar("Entry", bound=Listed)


def catalogue_number(text: str) -> int | None:
    """From digits, or from the Alpha-5 form, where A0001 is 100001."""
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    if re.fullmatch(rf"[{_ALPHA_5}][0-9]{{4}}", text):
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return None


def entries_of(entries: Sequence[Entry], object_id: str | int | None, path: Path) -> list[Entry]:
    """Every entry of the object with this catalogue number or name. No id is needed if there is only one object."""
    names = {entry.number: entry.name for entry in entries}
    if object_id is None:
        if len(names) > 1:
            raise InputError(f"the file holds {len(names)} objects; pick one with [target] id: {_list(names)}", path)
        return list(entries)
    wanted = str(object_id).strip()
    number = catalogue_number(wanted.upper())
    if number not in names:
        number = _number_named(entries, wanted, names, path)
    return [entry for entry in entries if entry.number == number]


def by_object(entries: Sequence[Entry]) -> list[list[Entry]]:
    """The entries of each object, in the file's order."""
    groups: dict[int, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.number, []).append(entry)
    return list(groups.values())


def _number_named(entries: Sequence[Listed], wanted: str, names: dict[int, str], path: Path) -> int:
    key = _name_key(wanted)
    keys = {name: _name_key(name) for name in {entry.name for entry in entries} if name}
    matches = {entry.number: entry.name for entry in entries if keys.get(entry.name) == key}
    if len(matches) == 1:
        return next(iter(matches))
    if matches:
        raise InputError(
            f"{len(matches)} objects are named {quoted(wanted)}; give a number as id: {_list(matches)}", path
        )
    close = [other for other in keys.values() if key in other] or get_close_matches(key, keys.values(), _MAX_LISTED)
    closest = set(close)
    similar = {number: name for number, name in names.items() if keys.get(name) in closest}
    hint = f"did you mean {_list(similar)}?" if similar else f"the file holds {_list(names)}"
    raise InputError(f"no object has the id {quoted(wanted)}; {hint}", path)


def _name_key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


def _list(names: dict[int, str]) -> str:
    shown = [f"{number} {quoted(name)}" if name else str(number) for number, name in list(names.items())[:_MAX_LISTED]]
    return ", ".join(shown) + (", ..." if len(names) > _MAX_LISTED else "")

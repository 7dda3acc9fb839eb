"""The files that the daemon keeps for itself: versioned JSON, written so that a power cut leaves the old or the new."""

import json
import os
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from blindtrack.errors import InputError
from blindtrack.formats.text import printable, read_text

_LIMIT_MIB = 16


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


_Model = TypeVar("_Model", bound=Stored)


def read_stored(path: Path, model: type[_Model], newest_version: int) -> _Model:
    text = read_text(path, _LIMIT_MIB)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (ValueError, RecursionError):
        raise InputError("not valid JSON: a value is too long or too deeply nested", path) from None
    version = content.get("version") if isinstance(content, dict) else None
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError("the file has no format version", path)
    if version > newest_version:
        raise InputError(f"format version {version} needs a newer blindtrack; this one reads {newest_version}", path)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(printable(f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"[:200]), path) from None


def write_stored(path: Path, content: Stored) -> None:
    write_durably(path, f"{json.dumps(content.model_dump(), indent=1)}\n".encode())


def write_durably(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Makes new names in it outlast a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)

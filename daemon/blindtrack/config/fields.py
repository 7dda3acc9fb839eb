"""The kinds of value that keys take."""

import ipaddress
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
)

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted
from blindtrack.formats.times import parse_time

_ENDPOINT = re.compile(r"tcp://(\*|[\w.-]+|\[[\w:.%]+\]):(?P<port>\d{1,5})|ipc://(?P<path>[^\0\n]+)", re.ASCII)
_LONGEST_SOCKET_PATH = 107
_MOST_HORIZON_POINTS = 3600


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, validate_default=True)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


@dataclass(frozen=True, repr=False)
class Url:
    """It prints as its server and last name alone, since a password or a token can be anywhere else in it."""

    secret_text: str

    def __repr__(self) -> str:
        parts = urlsplit(self.secret_text)
        folder, _, name = parts.path.rpartition("/")
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{'/...' if folder else ''}/{name}"


def _file_or_url(value: object, info: ValidationInfo) -> Path | Url:
    if not isinstance(value, str | Path):
        raise ValueError("must be a file name or a URL in quotes")
    if isinstance(value, Path) or not re.match(r"\w+://", value):
        return _beside_the_file(Path(value), info)
    with suppress(ValueError):
        parts = urlsplit(value)
        is_plain = re.fullmatch(r"[!-~]{1,2000}", value) and "@" not in parts.path
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_plain:
            return Url(value)
    raise ValueError("must be a file or an http(s) URL, with %20 for a space and the like for other odd characters")


def _unix_s(value: object) -> float:
    """From text, or from one of TOML's own dates."""
    if isinstance(value, datetime):
        value = (value if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
    if not isinstance(value, str):
        raise ValueError("must be a date and a time, such as 2024-02-18T22:00:00Z")
    try:
        return parse_time(value)
    except InputError as error:
        raise ValueError(f"is wrong: {error.cause}") from None


def _three(value: object) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != 3 or not all(type(part) in (int, float) for part in value):
        raise ValueError("must be three numbers, such as [1.5, 0, -2]")
    if not all(abs(part) < 1e12 for part in value):
        raise ValueError("must be three finite numbers, each under 1e12")
    return tuple(value)


def _horizon(value: object) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list) or not 0 < len(value) <= _MOST_HORIZON_POINTS:
        raise ValueError(
            f"must be 1 to {_MOST_HORIZON_POINTS} pairs of azimuth and elevation, such as [[0, 12], [90, 25]]"
        )
    for number, point in enumerate(value, 1):
        is_pair = isinstance(point, list) and len(point) == 2 and all(type(part) in (int, float) for part in point)
        if not is_pair or not (-360 <= point[0] <= 360 and -10 <= point[1] <= 90):
            raise ValueError(
                f"has a wrong point {number}: it must be [azimuth, elevation], from 0 to 360 and -10 to 90"
            )
    points = ((float(az_deg + 360 if az_deg < 0 else az_deg), float(el_deg)) for az_deg, el_deg in value)
    return tuple(sorted(points, key=lambda point: point[0]))


def _endpoint(text: str) -> str:
    parts = _ENDPOINT.fullmatch(text)
    if not parts or (parts["port"] and not 0 < int(parts["port"]) < 2**16):
        raise ValueError(
            f'must be "tcp://ADDRESS:PORT", with a port from 1 to 65535, or "ipc://PATH", not {quoted(text)}'
        )
    if parts["path"] and len(parts["path"].encode()) > _LONGEST_SOCKET_PATH:
        raise ValueError(f"has a path of more than {_LONGEST_SOCKET_PATH} bytes, which a socket cannot have")
    return text


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach it. Any name but localhost could stand for any address."""
    if endpoint.startswith("ipc://"):
        return True
    host = endpoint.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def network_address(port: str) -> str | None:
    """`host:port` in one spelling and with no password, or None if a mount's port is a device's file."""
    if "://" not in port and ("/" in port or ":" not in port):
        return None
    try:
        parts = urlsplit(port if "://" in port else f"//{port}")
        host, number = parts.hostname or "", parts.port or {"http": 80, "https": 443}.get(parts.scheme)
    except ValueError:
        return port.rpartition("@")[2]
    host = "localhost" if is_local(f"tcp://{host}:1") else f"[{host}]" if ":" in host else host
    return f"{host}:{number}" if number else host


ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
FilePath = Annotated[Path, Field(strict=False), AfterValidator(_beside_the_file)]
FileOrUrl = Annotated[Path | Url, PlainValidator(_file_or_url), PlainSerializer(str, when_used="json")]
UnixTime = Annotated[float, BeforeValidator(_unix_s)]
Triple = Annotated[tuple[float, float, float], BeforeValidator(_three)]
Endpoint = Annotated[str, AfterValidator(_endpoint)]
HorizonMask = Annotated[tuple[tuple[float, float], ...], BeforeValidator(_horizon)]

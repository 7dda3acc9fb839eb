"""Where a client finds the daemon, and with which keys.

It reads `[zmq]` by itself, so that a stop neither waits for numpy nor fails on a mistake elsewhere in the file.
"""

import logging
import os
import re
import tomllib
from pathlib import Path
from typing import Any, Literal, NamedTuple

import zmq

from blindtrack.errors import InputError
from blindtrack.formats.text import read_text
from blindtrack.service.keys import PUBLIC_SUFFIX, KeyPair, read_key_pair, read_public_key

log = logging.getLogger(__name__)

_DEFAULTS = {"publish": "tcp://127.0.0.1:5556", "control": "tcp://127.0.0.1:5557"}
_LIMIT_MIB = 1


class Credentials(NamedTuple):
    own: KeyPair
    server_key: bytes


class Address(NamedTuple):
    endpoint: str  # It may be the daemon's own, with a wildcard for its host.
    credentials: Credentials | None = None

    def connect(self, socket: "zmq.Socket[bytes]") -> None:
        socket.linger, socket.ipv6 = 0, self.endpoint.startswith("tcp://[")
        if self.credentials is not None:
            socket.curve_publickey, socket.curve_secretkey = self.credentials.own
            socket.curve_serverkey = self.credentials.server_key
        reachable = re.sub(r"^tcp://(\*|0\.0\.0\.0):", "tcp://127.0.0.1:", self.endpoint).replace("[::]", "[::1]")
        try:
            socket.connect(reachable)
        except (zmq.ZMQError, UnicodeError):
            raise InputError(f"{self.endpoint!r} is not a ZeroMQ endpoint, such as tcp://127.0.0.1:5556") from None


def find_address(
    name: Literal["publish", "control"],
    config_path: Path | None = None,
    endpoint: str | None = None,
    key_path: Path | None = None,
    server_key_path: Path | None = None,
) -> Address:
    """With neither a configuration nor an endpoint, $BLINDTRACK_CONFIG names the configuration, if it is set."""
    if config_path and endpoint is not None:
        raise InputError("give CONFIG or --endpoint, not both")
    if endpoint is None and (config_path := config_path or _from_environment("BLINDTRACK_CONFIG")):
        endpoint, secret_path = _configured(name, config_path)
        if secret_path and not server_key_path:
            beside = secret_path.with_suffix(PUBLIC_SUFFIX)  # An operator need not be able to read the secret one.
            server_key_path = beside if os.access(beside, os.R_OK) else secret_path
        if not server_key_path:
            key_path = None  # This socket is not encrypted, though the other may be.
    endpoint = _DEFAULTS[name] if endpoint is None else endpoint
    if not server_key_path:
        if key_path:
            raise InputError("--key needs --server-key, the daemon's public key")
        return Address(endpoint)
    if not (key_path := key_path or _from_environment("BLINDTRACK_KEY")):
        raise InputError("the daemon uses keys: give your own secret key with --key, or in $BLINDTRACK_KEY")
    return Address(endpoint, Credentials(read_key_pair(key_path), read_public_key(server_key_path)))


def _from_environment(variable: str) -> Path | None:
    return Path(value) if (value := os.environ.get(variable)) else None


def _configured(name: str, path: Path) -> tuple[str, Path | None]:
    """The socket's endpoint, and the daemon's secret key if the socket uses it."""
    text = read_text(path, _LIMIT_MIB)
    try:
        table = tomllib.loads(text).get("zmq", {})
    except (ValueError, RecursionError):
        log.warning("%s is not valid TOML; only its [zmq] is used", path)
        table = _salvaged(text, name, path)
    if not isinstance(table, dict):
        raise InputError("[zmq] must be a table", path)
    endpoint, secret = table.get(name, _DEFAULTS[name]), table.get("secret_key", "")
    if not isinstance(endpoint, str) or not isinstance(secret, str):
        raise InputError(f"[zmq] {name} and secret_key must be text in quotes", path)
    encrypted = secret and (name == "control" or table.get("encrypt_publish") is True)
    try:
        return endpoint, path.parent / Path(secret).expanduser() if encrypted else None
    except RuntimeError:
        raise InputError("[zmq] secret_key starts with ~ and the name of an unknown user", path) from None


def _salvaged(text: str, name: str, path: Path) -> dict[str, Any]:
    """Line by line. A broken line that names the socket is refused: the default might be another daemon's."""
    table: dict[str, Any] = {}
    header = ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("["):
            header = line.partition("#")[0].strip("[]\"' \t")
        elif header == "zmq" or (not header and line.startswith("zmq")):
            try:
                found = tomllib.loads(line)
                table |= found if header else found["zmq"]
            except (ValueError, RecursionError, KeyError, TypeError):
                if name in line:
                    raise InputError(f"[zmq] {name} cannot be read; give --endpoint", path, number) from None
    return table

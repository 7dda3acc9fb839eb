"""CURVE keys, in ZeroMQ's own certificate files: NAME.key is public, and NAME.key_secret is not."""

import logging
import os
import re
import stat
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from blindtrack.errors import InputError
from blindtrack.formats.text import read_text

log = logging.getLogger(__name__)

PUBLIC_SUFFIX, SECRET_SUFFIX = ".key", ".key_secret"
_LIMIT_MIB = 1
_FORMAT = 1


class KeyPair(NamedTuple):
    """Each is 40 characters of Z85."""

    public: bytes
    secret: bytes

    def __repr__(self) -> str:
        return f"KeyPair(public={self.public!r})"


def read_public_key(path: Path) -> bytes:
    return _key("public", path)


def read_key_pair(path: Path) -> KeyPair:
    secret = _key("secret", path)
    if path.stat().st_mode & (stat.S_IROTH | stat.S_IWOTH):
        log.warning("%s: every user of this machine has access to this secret key; chmod o-rw it", path)
    return KeyPair(zmq.curve_public(secret), secret)


def write_key_pair(name: Path) -> tuple[Path, Path]:
    """Returns the public file and the secret one. It writes both or neither, and never over another file."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    body = f'metadata\n    format = "{_FORMAT}"\ncurve\n    public-key = "{public}"\n'
    public_path, secret_path = Path(f"{name}{PUBLIC_SUFFIX}"), Path(f"{name}{SECRET_SUFFIX}")
    files = (
        (secret_path, 0o600, f'# A secret ZeroMQ CURVE key. Give it to nobody.\n{body}    secret-key = "{secret}"\n'),
        (public_path, 0o644, f"# A public ZeroMQ CURVE key.\n{body}"),
    )
    written: list[Path] = []
    for path, mode, text in files:
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
                written.append(path)
                file.write(text)
        except OSError as error:
            for partial in written:
                partial.unlink()
            if isinstance(error, FileExistsError):
                raise InputError("exists already, and a key is never overwritten", path) from None
            raise InputError(f"cannot be written: {error.strerror}", path) from None
    return public_path, secret_path


def _key(kind: str, path: Path) -> bytes:
    line = re.search(rf"""^[ \t]*{kind}-key[ \t]*=[ \t]*["']?([^\s"']*)""", read_text(path, _LIMIT_MIB), re.MULTILINE)
    if line is None:
        suffix = SECRET_SUFFIX if kind == "secret" else PUBLIC_SUFFIX
        raise InputError(f"holds no {kind} key; `blindtrack keygen NAME` writes one to NAME{suffix}", path)
    key = line[1].encode()
    if (
        len(key) != 40
        or not set(key) <= set(z85.Z85CHARS)
        or any(_overflows(key[at : at + 5]) for at in range(0, 40, 5))
    ):
        raise InputError(f"the {kind} key is damaged: it must be 40 characters of Z85", path)
    return key


def _overflows(group: bytes) -> bool:
    """Five characters of Z85 stand for four bytes, but can spell a little more."""
    return sum(z85.Z85CHARS.index(character) * 85**place for place, character in enumerate(group[::-1])) >= 1 << 32

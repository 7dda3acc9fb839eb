"""Keeps a second daemon off the port, the sockets and the storage. The kernel drops each claim when its owner dies."""

import errno
import fcntl
import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from blindtrack.config.models import Config
from blindtrack.errors import InputError


@contextmanager
def sole_daemon(config: Config) -> Iterator[None]:
    """A TCP port needs no claim, because it cannot be bound twice. An ipc path can."""
    with ExitStack() as claims:
        claims.enter_context(claimed_port(config.mount.port or ""))
        for key, endpoint in (("publish", config.zmq.publish), ("control", config.zmq.control)):
            if endpoint.startswith("ipc://"):
                path, what = endpoint.removeprefix("ipc://"), f"[zmq] {key} {endpoint!r}"
                claim = _named(path, what) if path.startswith("@") else _locked(f"{path}.lock", what, os.O_CREAT)
                claims.enter_context(claim)
        storage = config.storage.directory
        what = f"[storage] directory {str(storage)!r}"
        with suppress(OSError):  # The recorder names this as a fault.
            storage.mkdir(parents=True, exist_ok=True)
        claims.enter_context(_named(storage.resolve().as_posix(), what))
        claims.enter_context(_locked(storage, what))
        yield


@contextmanager
def claimed_port(port: str) -> Iterator[None]:
    """By its name, which holds while the device is unplugged, and for a network address."""
    what = f"[mount] port {port!r}"
    with _named(Path(port).absolute().as_posix() if "/" in port else port, what):
        with _locked(port, what):  # Finds the same device under another name. The driver then takes this lock.
            pass
        yield


@contextmanager
def _named(name: str, what: str) -> Iterator[None]:
    """An abstract socket needs no writable folder, and is seen through a service's private /tmp."""
    with closing(socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)) as claim:
        try:
            if sys.platform == "linux":
                claim.bind(f"\0blindtrack-{hashlib.sha256(os.fsencode(name)).hexdigest()}")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(f"{what} is in use by another blindtrack daemon") from None
        yield


@contextmanager
def _locked(path: Path | str, what: str, flags: int = 0) -> Iterator[None]:
    """What cannot be opened is left for its user to report."""
    with ExitStack() as opened:
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY | flags, 0o644)
            opened.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{what} is in use by another blindtrack daemon, or some other program") from None
        except (OSError, ValueError):
            pass
        yield

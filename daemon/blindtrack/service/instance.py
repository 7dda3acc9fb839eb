"""Keeps a second daemon off the port and the storage. The kernel drops each claim when its owner dies."""

import errno
import fcntl
import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from blindtrack.config.fields import network_address
from blindtrack.config.models import Config
from blindtrack.errors import InputError


@contextmanager
def sole_daemon(config: Config) -> Iterator[None]:
    """The sockets need no claim here: binding one that is in use fails."""
    storage = config.storage.directory
    what = f"[storage] directory {str(storage)!r}"
    with claimed_port(config.mount.port or ""), _named(os.path.realpath(storage), what):
        with suppress(OSError):  # That is a fault to run with, and is named when something is saved.
            storage.mkdir(parents=True, exist_ok=True)
        with _locked(storage, what):
            yield


@contextmanager
def claimed_port(port: str) -> Iterator[None]:
    """By its name, which holds while the device is unplugged, and for a network address."""
    address = network_address(port)
    what = f"[mount] port {address or port!r}"
    with _named(address or (Path(port).absolute().as_posix() if "/" in port else port), what):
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
def _locked(path: Path | str, what: str) -> Iterator[None]:
    """What cannot be opened is left for its user to report."""
    with ExitStack() as opened:
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
            opened.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{what} is in use by another blindtrack daemon, or some other program") from None
        except (OSError, ValueError):
            pass
        yield

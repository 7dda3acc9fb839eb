"""The demo's station: its files, and the daemon as a child process."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

BLINDTRACK = sys.executable, "-P", "-m", "blindtrack"
_CONFIG = """\
[site]  # Changchun
latitude_deg = 43.8461
longitude_deg = 125.4037
height_m = 190

[target]
orbit = "cosmos2237.tle"

[mount]
port = "{folder}/mount"
pointing_error_arcsec = 0  # The simulated mount is perfectly aligned.

[zmq]
publish = "ipc://{folder}/publish"
control = "ipc://{folder}/control"

[storage]
directory = "{folder}/state"
"""
_LONGEST_PARENT = 60  # A socket's whole path must fit in about a hundred bytes.
_GRACE_S = 3.0


class DemoError(Exception):
    """The demo could not be played to its end."""


@contextmanager
def station_files(more_tables: str = "") -> Iterator[Path]:
    """The configuration, in a temporary folder that will also hold the port and the sockets."""
    parent = tempfile.gettempdir()
    usable = len(parent) <= _LONGEST_PARENT and parent.isascii() and not set(parent) & set('"\\')
    with tempfile.TemporaryDirectory(prefix="blindtrack-demo-", dir=parent if usable else "/tmp") as folder:
        Path(folder, "cosmos2237.tle").write_bytes(files(__package__).joinpath("cosmos2237.tle").read_bytes())
        path = Path(folder, "station.toml")
        path.write_text(_CONFIG.format(folder=folder) + more_tables, encoding="ascii")
        yield path


class Daemon:
    def __init__(self, process: "subprocess.Popen[bytes]", notices: socket.socket, log: Path) -> None:
        self._process, self._notices, self._log = process, notices, log

    def became_ready(self, wait_s: float) -> bool:
        self.check()
        self._notices.settimeout(wait_s)
        try:
            return b"READY=1" in self._notices.recv(4096).split()
        except TimeoutError:
            return False

    def check(self) -> None:
        if (code := self._process.poll()) is not None:
            last_words = self._log.read_text(errors="replace").splitlines()[-20:]
            raise DemoError("\n".join([f"the daemon ended early, with status {code}", *last_words]))


@contextmanager
def running_daemon(config_path: Path, clock_offset_s: float) -> Iterator[Daemon]:
    """`blindtrack run`, started as systemd would start it, and ended whatever happens."""
    notify_path, log_path = config_path.with_name("notify"), config_path.with_name("daemon.log")
    command = [*BLINDTRACK, "run", str(config_path), f"--clock-offset-s={clock_offset_s}"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notices, log_path.open("wb") as log:
        notices.bind(str(notify_path))
        environment = os.environ | {"NOTIFY_SOCKET": str(notify_path)}
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
        with ending(process):
            yield Daemon(process, notices, log_path)


@contextmanager
def ending(process: "subprocess.Popen[bytes]") -> Iterator[None]:
    try:
        yield
    finally:
        try:
            process.terminate()
            process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
            process.wait()

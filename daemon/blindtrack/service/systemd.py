"""Messages to the service manager."""

import logging
import math
import os
import socket

log = logging.getLogger(__name__)

_FEEDS_PER_TIMEOUT = 4


def notify(message: str) -> None:
    """Never blocks, and does nothing outside a `Type=notify` service."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
    except (ConnectionRefusedError, FileNotFoundError):
        log.debug("nobody is listening for %s", message)
    except OSError as error:
        log.warning("cannot send %s to the service manager: %s", message, error)


class Watchdog:
    """Fed by the tick itself, so that a process which lives but no longer guides is restarted."""

    def __init__(self) -> None:
        timeout_us, owner = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
        self._wanted = timeout_us.isdecimal() and owner in (None, str(os.getpid()))
        self._interval_s = int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT if self._wanted else math.inf
        self._due_steady_s = -math.inf

    def feed(self, steady_s: float) -> None:
        if self._wanted and steady_s >= self._due_steady_s:
            self._due_steady_s = steady_s + self._interval_s
            notify("WATCHDOG=1")

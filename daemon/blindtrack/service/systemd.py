"""Messages to the service manager."""

import logging
import os
import socket

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    """Does nothing outside a `Type=notify` service."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.setblocking(False)
        try:
            manager.sendto(message.encode(), "\0" + address[1:] if address.startswith("@") else address)
        except (ConnectionRefusedError, FileNotFoundError):
            log.debug("nobody is listening for %s", message)
        except OSError as error:
            log.warning("cannot send %s to the service manager: %s", message, error)

"""Who may use the console: its own page, under one of its own names, and with the token if there is one."""

import hmac
import ipaddress
import os
import re
from collections.abc import Iterable
from pathlib import Path

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted, read_text

TOKEN_VARIABLE = "BLINDTRACK_CONSOLE_TOKEN"
_TOKEN = re.compile(r"[!-~]{16,256}")
_NAME = re.compile(r"[a-z0-9_.-]+")
_HOST_HEADER = re.compile(rf"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>{_NAME.pattern}))(?::[0-9]{{1,5}})?")


def read_token(path: Path | None) -> str | None:
    """From the file, or else the environment. It is never an argument, which other users could read."""
    text = read_text(path, 1) if path else os.environ.get(TOKEN_VARIABLE)
    if text is None:
        return None
    if not _TOKEN.fullmatch(token := text.strip()):
        raise InputError("a token is 16 to 256 ASCII characters, with no spaces", path or f"${TOKEN_VARIABLE}")
    return token


class Gate:
    def __init__(self, bind: str, token: str | None = None, names: Iterable[str] = ()) -> None:
        """Raises `InputError` if other machines could reach the console without a token."""
        self.bind = "127.0.0.1" if bind == "localhost" else bind
        if (address := _address(self.bind)) is None:
            raise InputError(f"--bind: {quoted(bind)} is not an IP address, such as 127.0.0.1 or 0.0.0.0")
        self.is_local = address.is_loopback
        self._token, self._names = token, {name.lower() for name in names}
        for name in self._names:
            if not _NAME.fullmatch(name):
                raise InputError(f"--name: {quoted(name)} is not a bare host name, such as dome.example.org")
        if token is None and (self._names or not self.is_local):
            option = "--name" if self.is_local else f"--bind {bind}"
            raise InputError(f"{option} opens the mount to other machines: give --token-file, or ${TOKEN_VARIABLE}")

    def knows_host(self, host: str) -> bool:
        """Another site can point its own name at this machine. It cannot do that with an address."""
        if not (parts := _HOST_HEADER.fullmatch(host.lower())):
            return False
        name = parts["ipv6"] or parts["name"]
        if address := _address(name):
            return address.is_loopback or self._token is not None
        return name == "localhost" or name in self._names

    def accepts_token(self, offered: str) -> bool:
        return self._token is None or (offered.isascii() and hmac.compare_digest(offered, self._token))


def is_own_page(origin: str | None, host: str) -> bool:
    """Browsers name the page's origin on every POST and WebSocket, and a page cannot forge it."""
    return origin is not None and origin.lower() in (f"http://{host.lower()}", f"https://{host.lower()}")


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None

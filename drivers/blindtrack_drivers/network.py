"""Blocking exchanges with a mount on the network. Each has a deadline and a bounded reply, and fails with `OSError`."""

import http.client
import io
import math
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

from pydantic import Field

from blindtrack_drivers.extras import Extras
from blindtrack_drivers.protocol import OptionsError

_MOST_REPLY_BYTES = 65_536
_MOST_QUOTED = 80


class Address(NamedTuple):
    host: str
    port: int


class NetworkOptions(Extras):
    period_s: float = Field(default=0.1, ge=0.02, le=2)
    timeout_s: float = Field(default=3.0, ge=0.1, le=5)


class BadReplyError(OSError):
    """The answer is not in the protocol, so nothing more on this connection can be trusted."""


class RefusedError(OSError):
    """The device understood, and said no."""


class UnsupportedError(RefusedError):
    """The device has no such command."""


def parse_address(text: str, default_port: int) -> Address:
    try:
        parts = urlsplit(text.strip() if "//" in text else f"//{text.strip()}")
        host, port = parts.hostname or "", default_port if parts.port is None else parts.port
        host = host.encode("idna").decode()
        bare = parts.path in ("", "/") and not (parts.query or parts.fragment or "@" in parts.netloc)
        if host and port and bare and parts.scheme in ("", "tcp", "http") and host.isprintable() and " " not in host:
            return Address(host, port)
    except ValueError:
        pass
    raise OptionsError(f'[mount] port is not a network address, such as "127.0.0.1:{default_port}"')


def quoted(said: object) -> str:
    """Someone else's words, made fit for a log."""
    return ascii(str(said)[:_MOST_QUOTED])


def number(value: Any, name: str, most: float = 1000.0) -> float:
    try:
        found = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not abs(found) <= most:
        raise BadReplyError(f"{name} cannot be {quoted(value)}")
    return found


def within(value: float, *spans: tuple[float, float] | None) -> float:
    """The last span has the last word."""
    for low, high in filter(None, spans):
        value = max(low, min(value, high))
    return value


class _Reply(io.RawIOBase):
    """A socket's timeout starts afresh with every byte, so a trickle could hold a plain reader for ever."""

    def __init__(self, connection: socket.socket, deadline_s: float) -> None:
        self._connection, self._deadline_s, self._allowance = connection, deadline_s, _MOST_REPLY_BYTES

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._connection.settimeout(max(self._deadline_s - time.monotonic(), 1e-6))
        count = self._connection.recv_into(buffer)
        self._allowance -= count
        if self._allowance < 0:
            raise BadReplyError("the reply is too long")
        if count and time.monotonic() > self._deadline_s:
            raise TimeoutError
        return count

    def makefile(self, _mode: str = "rb") -> io.BufferedReader:
        return io.BufferedReader(self)


class Link:
    """One TCP connection, kept open. A failure closes it, so that no late reply is taken for the next one's."""

    def __init__(self, address: Address, timeout_s: float) -> None:
        self._address, self._timeout_s = address, timeout_s
        self._connection: socket.socket | None = None
        self._host = f"[{address.host}]" if ":" in address.host else address.host

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    @contextmanager
    def lines(self, request: str) -> Iterator[Iterator[str]]:
        """Send a line, and read those of its reply."""
        with self._exchange(f"{request}\n".encode()) as reply:
            yield _lines(reply.makefile())

    def http(self, method: str, path: str, fields: Mapping[str, object]) -> tuple[int, bytes]:
        """The status and the body. It uses no proxy, and follows no redirect."""
        form = urlencode(fields)
        target, body = (f"{path}?{form}" if form else path, "") if method == "GET" else (path, form)
        head = [f"{method} {target} HTTP/1.1", f"Host: {self._host}:{self._address.port}"]
        if method != "GET":
            head += ["Content-Type: application/x-www-form-urlencoded", f"Content-Length: {len(body)}"]
        with self._exchange("\r\n".join([*head, "", body]).encode()) as reply:
            try:
                response = http.client.HTTPResponse(reply, method=method)  # type: ignore[arg-type]
                response.begin()
                content = response.read(_MOST_REPLY_BYTES)
            except ConnectionError:
                raise
            except (http.client.HTTPException, ValueError) as error:
                raise BadReplyError(f"not an HTTP reply: {quoted(error)}") from None
            if response.length:
                raise BadReplyError("the reply is cut short")
            if response.will_close:
                self.close()
            return response.status, content

    @contextmanager
    def _exchange(self, request: bytes) -> Iterator[_Reply]:
        deadline_s = time.monotonic() + self._timeout_s
        try:
            connection = self._quiet_connection()
            connection.settimeout(self._timeout_s)
            connection.sendall(request)
            yield _Reply(connection, deadline_s)
        except RefusedError:
            raise
        except OSError as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise TimeoutError(f"no answer within {self._timeout_s:g} s") from None
            raise

    def _quiet_connection(self) -> socket.socket:
        """Anything to read before the request means that the server has hung up, or is out of step."""
        if self._connection:
            self._connection.setblocking(False)
            try:
                self._connection.recv(1)
            except BlockingIOError:
                return self._connection
            except ConnectionError:
                pass
            self.close()
        self._connection = socket.create_connection(self._address, self._timeout_s)
        self._connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._connection


def _lines(reader: io.BufferedReader) -> Iterator[str]:
    while (line := reader.readline()).endswith(b"\n"):
        yield line.decode("ascii", "replace").strip()
    raise ConnectionError("the connection was closed")

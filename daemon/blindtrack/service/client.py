"""A client of the control socket."""

import json
import time
from collections.abc import Mapping
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from blindtrack.errors import InputError
from blindtrack.service.address import Address

CONNECT_S = 3.0
TIMEOUT_S = 25.0  # Longer than the daemon gives a command, so that its own word on that arrives.
_MOST_REPLY_BYTES = 2**20


class NoAnswerError(Exception):
    """No daemon answered in time."""


def ask(address: Address, request: Mapping[str, object], timeout_s: float = TIMEOUT_S) -> dict[str, Any]:
    """The daemon's reply, whether "ok" or not. Raises InputError if it refuses the key.

    Each call has its own connection, so any thread may call, and no request lingers for a daemon that starts later.
    """
    with zmq.Context() as context, context.socket(zmq.REQ) as socket, socket.get_monitor_socket() as events:
        socket.maxmsgsize = _MOST_REPLY_BYTES
        try:
            address.connect(socket)
            deadline_s = time.monotonic() + timeout_s
            _await_handshake(address, events, min(timeout_s, CONNECT_S))
        finally:
            socket.disable_monitor()
        socket.send(json.dumps(request).encode())
        if not socket.poll(_milliseconds_until(deadline_s)):
            raise NoAnswerError(
                f"no reply from {address.endpoint} within {timeout_s:g} s; the command may still take effect"
            )
        body = socket.recv()
    try:
        reply = json.loads(body)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict) or "ok" not in reply:
        raise NoAnswerError(f"what answers at {address.endpoint} is not a blindtrack daemon")
    return reply


def _await_handshake(address: Address, events: "zmq.Socket[bytes]", wait_s: float) -> None:
    deadline_s, reached = time.monotonic() + wait_s, False
    while time.monotonic() < deadline_s and events.poll(_milliseconds_until(deadline_s)):
        event = recv_monitor_message(events)["event"]
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            return
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise InputError(f"the daemon at {address.endpoint} refuses this key: it is not among its allowed keys")
        reached |= event in (zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL)
    if not reached:
        raise NoAnswerError(f"no daemon answers at {address.endpoint} within {wait_s:g} s; nothing was sent")
    doubt = "the server key may be wrong, or it uses no keys" if address.credentials else "it may need keys"
    raise NoAnswerError(f"{address.endpoint} hangs up: {doubt}, or it is not a control socket; nothing was sent")


def _milliseconds_until(deadline_s: float) -> int:
    return max(round(1000 * (deadline_s - time.monotonic())), 0)

"""The PUB socket: one frame a message, `<topic> <JSON object>`."""

import json
from collections.abc import Mapping
from contextlib import ExitStack

import zmq

from blindtrack.service.security import Access, listening

_QUEUE_MESSAGES = 200  # For each subscriber. One that stalls loses messages, and holds up nothing.
_SUBSCRIPTION_BYTES = 1024

_to_json = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode


class Publisher:
    def __init__(self, endpoint: str, access: Access | None = None) -> None:
        """With `access` it encrypts, and only for the allowed keys."""
        self._stack = ExitStack()
        self._socket = self._stack.enter_context(
            listening(
                "[zmq] publish", zmq.PUB, endpoint, access, sndhwm=_QUEUE_MESSAGES, maxmsgsize=_SUBSCRIPTION_BYTES
            )
        )

    def publish(self, topic: str, message: Mapping[str, object]) -> None:
        self._socket.send(f"{topic} {_to_json(message)}".encode())

    def close(self) -> None:
        self._stack.close()

"""The PUB socket: one frame a message, `<topic> <JSON object>`."""

import json
from collections.abc import Mapping

import zmq

from blindtrack.errors import InputError

_QUEUE_MESSAGES = 200  # For each subscriber. One that stalls loses messages, and holds up nothing.
_SUBSCRIPTION_BYTES = 1024

_to_json = json.JSONEncoder(allow_nan=False, check_circular=False, separators=(",", ":")).encode


class Publisher:
    def __init__(self, endpoint: str) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.linger = 0
        self._socket.sndhwm = _QUEUE_MESSAGES
        self._socket.maxmsgsize = _SUBSCRIPTION_BYTES
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            reason = zmq.strerror(error.errno) if error.errno else error
            raise InputError(f"[zmq] publish: cannot bind {endpoint!r}: {reason}") from None

    def publish(self, topic: str, message: Mapping[str, object]) -> None:
        self._socket.send(f"{topic} {_to_json(message)}".encode())

    def close(self) -> None:
        self._context.destroy()

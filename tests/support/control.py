"""A control server with a stand-in for the daemon, and keys for it."""

import json
import shutil
import socket
from concurrent.futures import Future
from contextlib import contextmanager

import zmq

from blindtrack.config.models import ZmqTable
from blindtrack.service.keys import write_key_pair
from blindtrack.service.security import access_of


class Handler:
    """Keeps each command. It answers with the command's name, or from `answers`, where None means never."""

    def __init__(self, **answers):
        self.answers, self.commands, self.futures = answers, [], []

    def __call__(self, command):
        future, answer = Future(), self.answers.get(command.command, {"message": command.command})
        self.commands.append(command)
        self.futures.append(future)
        if isinstance(answer, Exception):
            future.set_exception(answer)
        elif answer is not None:
            future.set_result(answer)
        return future


def free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def make_keys(folder):
    """Pairs named station, operator and stranger. Only the operator is allowed."""
    for name in ("station", "operator", "stranger"):
        write_key_pair(folder / name)
    (folder / "allowed").mkdir()
    shutil.copy(folder / "operator.key", folder / "allowed")
    return access_of(ZmqTable(secret_key=folder / "station.key_secret", allowed_keys=folder / "allowed"))


@contextmanager
def connected(endpoint, kind=zmq.REQ, **options):
    with zmq.Context() as context, context.socket(kind) as client:
        for option, value in {"linger": 0, "rcvtimeo": 10_000, **options}.items():
            setattr(client, option, value)
        client.connect(endpoint)
        yield client


def exchange(client, **request):
    client.send_json(request)
    return json.loads(client.recv())

"""Who may reach the daemon. Every socket that it binds comes from `listening`, and so follows the same rules."""

import fcntl
import logging
import math
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zmq
from zmq.utils import z85

from blindtrack.config.fields import is_local
from blindtrack.config.models import ZmqTable
from blindtrack.errors import InputError
from blindtrack.service.keys import PUBLIC_SUFFIX, KeyPair, read_key_pair, read_public_key

log = logging.getLogger(__name__)

_RELIST_S = 0.5
_HANDSHAKE_GAP_S = 0.005  # Bounds the time that strangers can take from the ticks.
_WARNING_GAP_S = 60.0
_OWNER_AND_GROUP = 0o660


class Access:
    """The daemon's own keys, and the folder of its clients' public keys, which may change while it runs."""

    def __init__(self, keys: KeyPair, folder: Path) -> None:
        self.keys, self._folder = keys, folder
        self._lock = threading.Lock()
        self._problems: set[str] = set()
        self._allowed, self._listed_s = self._list(), time.monotonic()

    def allows(self, public_key: bytes) -> bool:
        with self._lock:
            if time.monotonic() - self._listed_s >= _RELIST_S:
                self._allowed, self._listed_s = self._list(), time.monotonic()
            return public_key in self._allowed

    def allows_sender(self, frame: zmq.Frame) -> bool:
        """A connection outlives its handshake, so a socket that receives asks again for each message."""
        return self.allows(str(frame.get("User-Id")).encode())

    def _list(self) -> set[bytes]:
        keys, problems = set(), set()
        try:
            paths = [path for path in self._folder.iterdir() if path.suffix == PUBLIC_SUFFIX]
        except OSError:
            paths = []
        for path in paths:
            try:
                keys.add(read_public_key(path))
            except InputError as error:
                problems.add(str(error))
        if not keys:
            problems.add(f"{self._folder} holds no public key (*{PUBLIC_SUFFIX}), so no client is allowed")
        for problem in sorted(problems - self._problems):
            log.warning("[zmq] allowed_keys: %s", problem)
        self._problems = problems
        return keys


def access_of(table: ZmqTable) -> Access | None:
    """None if no keys are configured."""
    if table.secret_key is None and table.allowed_keys is None:
        return None
    if table.secret_key is None or table.allowed_keys is None:
        raise InputError("[zmq] needs both secret_key and allowed_keys, or neither")
    if not os.access(f"{table.allowed_keys}/.", os.R_OK):
        raise InputError("[zmq] allowed_keys must be a folder that the daemon can read", table.allowed_keys)
    return Access(read_key_pair(table.secret_key), table.allowed_keys)


@contextmanager
def listening(
    name: str, kind: zmq.SocketType, endpoint: str, access: Access | None, **options: int
) -> Iterator["zmq.Socket[bytes]"]:
    """A bound socket for a key such as `[zmq] control`. Only a publisher may face the network without `access`."""
    if access is None and kind != zmq.PUB and not is_local(endpoint):
        raise InputError(f"{name}: other machines can reach {endpoint!r}, so it needs secret_key and allowed_keys")
    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        if access is not None:  # First, for CURVE accepts any key while nobody answers for the list.
            stack.enter_context(_checking_keys(name, context, access))
        bound = stack.enter_context(context.socket(kind))
        for option, value in {"linger": 0, "ipv6": endpoint.startswith("tcp://["), **options}.items():
            setattr(bound, option, value)
        if access is not None:
            bound.curve_server, bound.curve_secretkey, bound.zap_domain = True, access.keys.secret, name.encode()
        try:
            if endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@"):
                bound.use_fd = stack.enter_context(_socket_file(Path(endpoint.removeprefix("ipc://"))))
            bound.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))  # libzmq binds no names.
        except (zmq.ZMQError, OSError) as error:
            reason = zmq.strerror(error.errno) if error.errno else error
            raise InputError(f"{name}: cannot bind {endpoint!r}: {reason}") from None
        yield bound


@contextmanager
def _checking_keys(name: str, context: "zmq.Context[zmq.Socket[bytes]]", access: Access) -> Iterator[None]:
    """Answers libzmq's question at each handshake (ZAP, ZeroMQ RFC 27)."""
    questions = context.socket(zmq.REP)
    questions.linger = 0
    questions.bind("inproc://zeromq.zap.01")

    def answer() -> None:
        warned_s = -math.inf
        with questions, suppress(zmq.ContextTerminated):
            while True:
                version, number, _, address, _, mechanism, *credentials = questions.recv_multipart()
                key = z85.encode(credentials[0]) if mechanism == b"CURVE" else b""
                allowed = access.allows(key)
                questions.send_multipart([version, number, b"200" if allowed else b"400", b"", key, b""])
                if not allowed and time.monotonic() - warned_s > _WARNING_GAP_S:
                    warned_s = time.monotonic()
                    log.warning("%s: refused the unlisted key %s from %s", name, key.decode(), address.decode())
                time.sleep(_HANDSHAKE_GAP_S)

    thread = threading.Thread(target=answer, name=f"{name} keys", daemon=True)
    thread.start()
    try:
        yield
    finally:
        context.term()
        thread.join()


@contextmanager
def _socket_file(path: Path) -> Iterator[int]:
    """A listening descriptor, for libzmq to own. Left alone, it would replace whatever is at the path, even if live."""
    with _locked(Path(f"{path}.lock")), socket.socket(socket.AF_UNIX) as listener:
        if path.is_socket():
            path.unlink()
        elif os.path.lexists(path):
            raise OSError("a file that is not a socket is there")
        listener.bind(str(path))
        try:
            path.chmod(_OWNER_AND_GROUP)  # Nobody can connect before `listen`.
            listener.listen()
            listener.setblocking(False)
            yield listener.detach()
        finally:
            path.unlink(missing_ok=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The kernel frees the lock of a process that dies."""
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, _OWNER_AND_GROUP)) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            ours = os.path.samestat(os.fstat(file.fileno()), path.stat())  # Its last holder may just have removed it.
        except (BlockingIOError, FileNotFoundError):
            ours = False
        if not ours:
            raise OSError("another daemon is using it")
        try:
            yield
        finally:
            path.unlink(missing_ok=True)

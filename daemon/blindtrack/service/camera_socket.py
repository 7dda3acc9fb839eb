"""The socket for cameras and lasers. It has a thread of its own, so the loop sees valid reports at a bounded rate."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import zmq

from blindtrack.service.reports import DroppedError, Report, read_report
from blindtrack.service.security import Access, listening

MOST_RATE_HZ = 500
_BURST = 100
_MOST_WAITING = 500
_MOST_AT_ONCE, _REST_S = 20, 0.005  # A greater flood backs up in its sender, which then drops it.
_REST_PER_WORK, _LONGEST_REST_S = 9, 0.05  # The rest of the GIL is for the ticks.
_IDLE_POLL_MS = 50
_SOCKET_OPTIONS = {"maxmsgsize": 2**16, "rcvhwm": 100}


class Inbox:
    """Filled by one thread, and emptied by the loop."""

    def __init__(self) -> None:
        self.reports: deque[Report] = deque()
        self.dropped: dict[str, int] = {}
        self._allowance, self._allowed_steady_s = float(_BURST), 0.0

    def put(self, message: bytes, steady_s: float) -> None:
        self._allowance = min(self._allowance + (steady_s - self._allowed_steady_s) * MOST_RATE_HZ, _BURST)
        self._allowed_steady_s = steady_s
        if self._allowance < 1:
            self.drop("flood")
        elif len(self.reports) >= _MOST_WAITING:  # The loop has yet to start.
            self.drop("stale")
        else:
            self._allowance -= 1
            try:
                self.reports.append(read_report(message))
            except DroppedError as cause:
                self.drop(str(cause))

    def drop(self, cause: str) -> None:
        self.dropped[cause] = self.dropped.get(cause, 0) + 1


@contextmanager
def camera_socket(endpoint: str, access: Access | None) -> Iterator[Inbox]:
    inbox, closing = Inbox(), threading.Event()

    def serve() -> None:
        worked_s = 0.0
        while not closing.wait(min(max(_REST_S, _REST_PER_WORK * worked_s), _LONGEST_REST_S)):
            started_s = time.thread_time()
            for count in range(_MOST_AT_ONCE):
                if not socket.poll(0 if count else _IDLE_POLL_MS):
                    break
                _receive(socket, access, inbox)
            worked_s = time.thread_time() - started_s

    with listening("[camera] endpoint", zmq.SUB, endpoint, access, **_SOCKET_OPTIONS) as socket:
        socket.subscribe(b"")
        thread = threading.Thread(target=serve, name="camera", daemon=True)
        thread.start()
        try:
            yield inbox
        finally:
            closing.set()
            thread.join()


def _receive(socket: "zmq.Socket[bytes]", access: Access | None, inbox: Inbox) -> None:
    frame = socket.recv(copy=False)
    while socket.rcvmore:
        socket.recv(copy=False)
    if access is not None and not access.allows_sender(frame):
        inbox.drop("not_allowed")
    elif frame.more:
        inbox.drop("malformed")
    else:
        inbox.put(frame.bytes, time.monotonic())

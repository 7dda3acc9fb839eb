"""The control socket. It has a thread of its own, so the loop sees only commands that are valid, at a bounded rate."""

import json
import logging
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

import zmq
from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from blindtrack.errors import InputError
from blindtrack.formats.text import quoted
from blindtrack.service.commands import Command, Stop
from blindtrack.service.security import Access, listening

log = logging.getLogger(__name__)

MOST_REQUEST_BYTES = 4096
MOST_FRAME_BYTES = 2 * 2**20  # Past this, libzmq drops the connection before we see anything.
MOST_WAITING_EACH, MOST_WAITING = 8, 64
_REQUEST_GAP_S = 0.005  # Clients are read in turn, so a flood makes others wait only about this long.
_REST_PER_WORK, _LONGEST_REST_S = 9, 0.25  # After a costly request, leave the GIL to the ticks.
_TIMEOUT_S = 20.0
_IDLE_POLL_S = 0.05
_MOST_ENVELOPE_FRAMES = 3  # The sender, a correlating REQ's number, and the empty frame.
_SOCKET_OPTIONS = {"maxmsgsize": MOST_FRAME_BYTES, "rcvhwm": 8, "sndhwm": 100, "linger": 100}

_COMMAND: TypeAdapter[Command] = TypeAdapter(Command)

Reply = dict[str, Any]


class _Sender(NamedTuple):
    envelope: list[bytes]
    request_id: str | int | None = None


class _Waiting(NamedTuple):
    sender: _Sender
    result: Future[Reply]
    deadline_s: float


class ControlServer:
    """Serves while it is entered. `handle` is called on the server's thread, and must return at once."""

    def __init__(
        self,
        endpoint: str,
        access: Access | None,
        handle: Callable[[Command], Future[Reply]],
        timeout_s: float = _TIMEOUT_S,
    ) -> None:
        self._endpoint, self._access, self._handle, self._timeout_s = endpoint, access, handle, timeout_s
        self._waiting: list[_Waiting] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="control", daemon=True)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        bound = listening("[zmq] control", zmq.ROUTER, self._endpoint, self._access, **_SOCKET_OPTIONS)
        self._socket = self._stack.enter_context(bound)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._stack.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            if self._socket.poll(round(1000 * (_REQUEST_GAP_S if self._waiting else _IDLE_POLL_S))):
                started_s = time.thread_time()
                self._take(self._receive())
                rest_s = _REST_PER_WORK * (time.thread_time() - started_s)
                time.sleep(min(max(rest_s, _REQUEST_GAP_S), _LONGEST_REST_S))
            self._answer_the_waiting()
        self._answer_the_waiting()
        for waiting in self._waiting:
            self._send(waiting.sender, _failure("the daemon is shutting down"))

    def _receive(self) -> list[zmq.Frame]:
        """Keeps only enough frames to tell that there are too many."""
        frames = [self._socket.recv(copy=False)]
        while self._socket.rcvmore:
            frame = self._socket.recv(copy=False)
            if len(frames) < _MOST_ENVELOPE_FRAMES + 2:
                frames.append(frame)
        return frames

    def _take(self, frames: list[zmq.Frame]) -> None:
        start = next((at + 1 for at, frame in enumerate(frames[:-1][:_MOST_ENVELOPE_FRAMES]) if not len(frame)), 1)
        sender = _Sender([frame.bytes for frame in frames[:start]])
        try:
            request = _request(frames[start:])
            sender = sender._replace(request_id=_pop_id(request))
            if self._access is not None and not self._access.allows_sender(frames[-1]):
                raise InputError("this key is no longer among the daemon's allowed keys")
            command = _command(request)
            if not isinstance(command, Stop) and self._is_busy(sender):
                raise InputError("the daemon is busy with earlier commands; try again")
            self._waiting.append(_Waiting(sender, self._handle(command), time.monotonic() + self._timeout_s))
        except Exception as error:  # Whatever went wrong, the next request may be a stop.
            self._send(sender, _apology(error))

    def _is_busy(self, sender: _Sender) -> bool:
        own = sum(waiting.sender.envelope[0] == sender.envelope[0] for waiting in self._waiting)
        return own >= MOST_WAITING_EACH or len(self._waiting) >= MOST_WAITING

    def _answer_the_waiting(self) -> None:
        earlier, self._waiting, now_s = self._waiting, [], time.monotonic()
        for waiting in earlier:
            if waiting.result.done():
                try:
                    self._send(waiting.sender, {"ok": True, **waiting.result.result()})
                except Exception as error:
                    self._send(waiting.sender, _apology(error))
            elif now_s > waiting.deadline_s:
                late = f"the command was not done within {self._timeout_s:g} s; it may still take effect"
                self._send(waiting.sender, _failure(late))
            else:
                self._waiting.append(waiting)

    def _send(self, sender: _Sender, reply: Mapping[str, object]) -> None:
        """Never waits: a ROUTER drops what a client has no room for."""
        if sender.request_id is not None:
            reply = {**reply, "id": sender.request_id}
        self._socket.send_multipart([*sender.envelope, json.dumps(reply, allow_nan=False).encode()])


def _request(body: list[zmq.Frame]) -> dict[str, object]:
    if len(body) != 1:
        raise InputError("a request must be one frame")
    if len(body[0]) > MOST_REQUEST_BYTES:
        raise InputError(f"a request must be at most {MOST_REQUEST_BYTES} bytes, not {len(body[0])}")
    try:
        request = from_json(body[0].bytes)
    except ValueError as error:
        raise InputError(f"the request is not JSON in UTF-8: {error}") from None
    if not isinstance(request, dict):
        raise InputError('a request must be a JSON object, such as {"command": "status"}')
    return request


def _pop_id(request: dict[str, object]) -> str | int | None:
    request_id = request.pop("id", None)
    if not isinstance(request_id, str | int | None):
        raise InputError("id must be text or a whole number")
    return request_id


def _command(request: dict[str, object]) -> Command:
    if not isinstance(request.get("command"), str):
        raise InputError('the request names no command, as {"command": "status"} does')
    try:
        return _COMMAND.validate_python(request)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
    if problem["type"] == "union_tag_invalid":
        raise InputError(f"unknown command {quoted(str(request['command']))} ({problem['ctx']['expected_tags']} exist)")
    key = str(problem["loc"][-1])
    if problem["type"] == "extra_forbidden":
        raise InputError(f"{request['command']} takes no {quoted(key)}")
    if problem["type"] == "missing":
        raise InputError(f"{request['command']} needs {key}")
    raise InputError(f"{key} must {problem['msg'].partition('should ')[2] or 'be valid'}")


def _apology(error: Exception) -> Reply:
    if isinstance(error, InputError):
        return {"ok": False, "error": str(error)}
    log.error("a control command failed", exc_info=error)
    return _failure(f"internal error ({type(error).__name__}); the daemon's log has more")


def _failure(cause: str) -> Reply:
    """Unlike a refusal, it leaves open what became of the command."""
    return {"ok": False, "error": cause, "failed": True}

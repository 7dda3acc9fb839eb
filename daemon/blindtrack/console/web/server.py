"""The console's web server: the page's files, a WebSocket for the feed, and a POST for each command."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from pathlib import PurePath

import zmq
import zmq.asyncio
from aiohttp import WSCloseCode, WSMsgType, web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from blindtrack.console.web.board import Board, Bookmark
from blindtrack.console.web.gate import Gate, is_own_page
from blindtrack.console.web.relay import BusyError, Relay, read_order
from blindtrack.errors import InputError
from blindtrack.service.address import Address

MOST_BROWSERS = 32
MOST_REQUEST_BYTES = 4096
WRONG_TOKEN = 4401  # A WebSocket's closing code, which the page knows.
_MOST_TOPIC_BYTES = 2**20
_LEAST_UPDATE_GAP_S = 0.05
_GREETING_S = 3.0
_LONGEST_SILENCE_S = 30.0
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "blindtrack",
}

# aiohttp quotes a malformed request in its log, and that may hold the token.
_log = logging.getLogger(__name__)
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


def serve(publish: Address, control: Address, gate: Gate, port: int, announce: Callable[[str], None]) -> None:
    """Until interrupted. `announce` is given the URL once it answers."""

    async def run() -> None:
        async with serving(publish, control, gate, port) as url:
            announce(url)
            await asyncio.Event().wait()

    asyncio.run(run())


@asynccontextmanager
async def serving(publish: Address, control: Address, gate: Gate, port: int) -> AsyncIterator[str]:
    board = Board()
    with zmq.asyncio.Context() as context, context.socket(zmq.SUB) as topics, _listener(gate.bind, port) as listener:
        with context.socket(zmq.REQ) as trial:  # A mistake in this endpoint must not wait for the first stop.
            control.connect(zmq.Socket.shadow(trial))
        topics.maxmsgsize, topics.rcvhwm = _MOST_TOPIC_BYTES, 100
        topics.heartbeat_ivl, topics.heartbeat_timeout = 2000, 6000  # A host that loses power never hangs up.
        topics.subscribe("status ")
        topics.subscribe("sky ")
        publish.connect(zmq.Socket.shadow(topics))
        app = _Console(gate, board, Relay(control)).app
        runner = web.AppRunner(app, access_log=None, logger=_log, shutdown_timeout=0.1, keepalive_timeout=30)
        await runner.setup()
        listening = asyncio.create_task(board.listen(topics))
        try:
            await web.SockSite(runner, listener).start()
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(gate.bind, gate.bind)
            yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        finally:
            listening.cancel()
            await runner.cleanup()


def _listener(bind: str, port: int) -> socket.socket:
    try:
        return socket.create_server((bind, port), family=socket.AF_INET6 if ":" in bind else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot listen on port {port} of {bind}: {cause}; see --port and --bind") from None


class _Console:
    def __init__(self, gate: Gate, board: Board, relay: Relay) -> None:
        self._gate, self._board, self._relay = gate, board, relay
        self._browsers = 0
        self._files = {file.name: file.read_bytes() for file in files(__package__).joinpath("static").iterdir()}
        self.app = web.Application(client_max_size=MOST_REQUEST_BYTES, middlewares=[self._check_host])
        self.app.on_response_prepare.append(_add_headers)
        self.app.router.add_get("/feed", self._feed)
        self.app.router.add_post("/command", self._command)
        self.app.router.add_get("/{name:[^/]*}", self._file)

    @web.middleware
    async def _check_host(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._gate.knows_host(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="The console does not answer to this name. Start it with --name and a token.")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files or not (kind := _TYPES.get(PurePath(name).suffix)):
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def _command(self, request: web.Request) -> web.Response:
        if not is_own_page(request.headers.get("Origin"), request.host):
            return _refusal(403, "only the console's own page may send commands")
        if not self._gate.accepts_token(request.headers.get("Authorization", "").removeprefix("Bearer ")):
            return _refusal(401, "the token is missing or wrong")
        try:
            async with asyncio.timeout(_GREETING_S):
                order = read_order(await request.read())
            return web.json_response(await self._relay.send(order))
        except InputError as error:
            return _refusal(400, str(error))
        except (TimeoutError, ConnectionError):
            return _refusal(408, "the command did not arrive whole")
        except BusyError:
            return _refusal(429, "too many commands at once; this one was not sent")

    async def _feed(self, request: web.Request) -> web.WebSocketResponse:
        if not is_own_page(request.headers.get("Origin"), request.host):
            raise web.HTTPForbidden(text="Only the console's own page may read the feed.")
        browser = web.WebSocketResponse(max_msg_size=MOST_REQUEST_BYTES, compress=False, timeout=1)
        await browser.prepare(request)
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(_GREETING_S):
                greeting = await browser.receive()
            if greeting.type != WSMsgType.TEXT or not self._gate.accepts_token(greeting.data):
                await browser.close(code=WRONG_TOKEN)
            elif self._browsers >= MOST_BROWSERS:
                await browser.close(code=WSCloseCode.TRY_AGAIN_LATER)
            else:
                await self._keep_up_to_date(browser)
        return browser

    async def _keep_up_to_date(self, browser: web.WebSocketResponse) -> None:
        """One update for each request, so that nothing queues for a slow browser, and it never shows a backlog."""
        self._browsers += 1
        try:
            bookmark = Bookmark()
            while True:
                async with asyncio.timeout(_LONGEST_SILENCE_S):
                    await browser.send_json(await self._board.update(bookmark))
                    await asyncio.sleep(_LEAST_UPDATE_GAP_S)
                    if (await browser.receive()).type != WSMsgType.TEXT:
                        return
        finally:
            self._browsers -= 1


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _refusal(status: int, error: str) -> web.Response:
    return web.json_response({"ok": False, "error": error}, status=status)

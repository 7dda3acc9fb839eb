"""One HTTP request, within limits of time and size. No message holds any part of the URL."""

import threading
import time
from base64 import b64encode
from concurrent.futures import Future
from http.client import HTTPException, IncompleteRead
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from blindtrack.config.fields import Url
from blindtrack.errors import InputError
from blindtrack.formats.text import MIB

TIME_LIMIT_S = 60.0
LIMIT_MIB = 64


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]  # With names in lower case.
    content: bytes = b""


class _Redirects(HTTPRedirectHandler):
    def redirect_request(self, req: Request, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Request | None:
        fp.close()  # Or urllib reads this body, with no limit.
        if urlsplit(newurl).scheme not in ("https", req.type):
            raise InputError("the server redirects to something that is not http(s), or from https to http")
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def fetch(url: Url, headers: dict[str, str]) -> Reply:
    """On a thread, because a socket's timeout limits neither a look-up of the name nor a trickle of headers."""
    future: Future[Reply] = Future()

    def attempt() -> None:
        try:
            future.set_result(_get(url, headers))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=attempt, name="download", daemon=True).start()
    try:
        return future.result(TIME_LIMIT_S)
    except InputError:
        raise
    except TimeoutError:
        raise InputError(f"the download took more than {TIME_LIMIT_S:g} s") from None
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        raise InputError(f"the download failed: {getattr(cause, 'strerror', None) or type(cause).__name__}") from None


def _get(url: Url, headers: dict[str, str]) -> Reply:
    parts, deadline_s = urlsplit(url.secret_text), time.monotonic() + TIME_LIMIT_S
    login, _, server = parts.netloc.rpartition("@")
    request = Request(parts._replace(netloc=server).geturl(), headers={"User-Agent": "blindtrack", **headers})
    if login:
        pair = f"{unquote(parts.username or '')}:{unquote(parts.password or '')}"
        request.add_unredirected_header("Authorization", f"Basic {b64encode(pair.encode()).decode()}")
    try:
        response = build_opener(_Redirects).open(request, timeout=TIME_LIMIT_S)
    except HTTPError as refusal:
        response = refusal
    with response:
        reply = Reply(response.status, {name.lower(): value for name, value in response.headers.items()})
        if reply.status != 200:
            return reply
        content = bytearray()
        while chunk := response.read1(MIB):
            content += chunk
            if len(content) + (response.length or 0) > LIMIT_MIB * MIB:
                raise InputError(f"the download is larger than the limit of {LIMIT_MIB} MiB")
            if time.monotonic() > deadline_s:
                raise TimeoutError
        if response.length:
            raise IncompleteRead(b"")
        return reply._replace(content=bytes(content))

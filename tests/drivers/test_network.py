import socket
import threading
import time
from contextlib import suppress

import pytest

from blindtrack_drivers import Options, OptionsError
from blindtrack_drivers.network import Address, BadReplyError, Link, parse_address
from blindtrack_drivers.registry import DRIVERS
from tests.support.network_mounts import FakePwi4


@pytest.fixture
def mount():
    with FakePwi4() as served:
        served.link = Link(parse_address(served.port, 1), 5)
        yield served
        served.link.close()


@pytest.mark.parametrize(
    ("text", "expected"),
    [("Dome", ("dome", 7)), (" dome:8 ", ("dome", 8)), ("HTTP://dome:8/", ("dome", 8)), ("[::1]:8", ("::1", 8))],
)
def test_addresses(text, expected):
    assert parse_address(text, 7) == expected


@pytest.mark.parametrize(
    "text",
    ["", "/dev/ttyUSB0", ":8", "a:0", "a:99999", "a:b", "https://a", "a/b", "u:p@a", "a b", "a..b", "[::1", "a\0"],
)
def test_bad_addresses(text):
    with pytest.raises(OptionsError, match="not a network address"):
        parse_address(text, 7)


@pytest.mark.parametrize(
    ("driver", "extra", "words"),
    [
        ("rotctld", {"speed\x1b": 1}, r"'speed\\x1b': unknown key.*period_s"),
        ("rotctld", {"timeout_s": float("nan")}, "timeout_s"),
        ("alpaca", {"az_sign": 0}, "az_sign"),
        ("alpaca", {"unpark": "no"}, "unpark"),
        ("pwi4", {"path_s": 0.2}, "path_s must be at least"),
    ],
)
def test_bad_options(driver, extra, words):
    with pytest.raises(OptionsError, match=words):
        DRIVERS[driver](Options("127.0.0.1:1", extra=extra), time.time)


def test_one_connection_serves_until_the_server_hangs_up(mount):
    assert [mount.link.http("GET", "/status", {})[0] for _ in range(3)] == [200] * 3
    assert len(mount.clients) == 1
    mount.hang_up()
    assert mount.link.http("GET", "/status", {})[0] == 200
    assert len(mount.clients) == 2


def test_proxies_and_redirects_are_ignored(mount, monkeypatch):
    with FakePwi4() as other:
        monkeypatch.setenv("http_proxy", f"http://{other.port}")
        mount.answers["status"] = (
            f"HTTP/1.1 302 -\r\nLocation: http://{other.port}/\r\nContent-Length: 0\r\n\r\n".encode()
        )
        assert mount.link.http("GET", "/status", {}) == (302, b"")
        assert not other.clients


def test_a_chunked_reply(mount):
    mount.answers["status"] = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"
    assert [mount.link.http("GET", "/status", {}) for _ in range(2)] == [(200, b"abc")] * 2
    assert len(mount.clients) == 1


@pytest.mark.parametrize("reply", [b"RPRT -1\n", (200, "x" * 100_000)], ids=["not HTTP", "too long"])
def test_a_bad_reply_is_not_left_for_the_next_request(mount, reply):
    mount.answers["status"] = reply
    with pytest.raises(BadReplyError):
        mount.link.http("GET", "/status", {})
    assert mount.link.http("GET", "/nothing", {}) == (400, b"bad parameters")


def test_a_trickle_times_out():
    def trickle():
        with server.accept()[0] as client, suppress(OSError):
            for _ in range(500):
                client.send(b"1")
                time.sleep(0.01)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=trickle, daemon=True).start()
        with pytest.raises(TimeoutError), Link(Address(*server.getsockname()), 0.1).lines("p") as lines:
            next(lines)

"""The server's guards and limits, and the command, without a browser."""

import asyncio
import http.client
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import aiohttp
import pytest
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.console.web.gate import TOKEN_VARIABLE, Gate, read_token
from blindtrack.console.web.relay import MOST_PER_SECOND, BusyError, Relay
from blindtrack.console.web.server import MOST_BROWSERS, WRONG_TOKEN
from blindtrack.errors import InputError
from blindtrack.service.address import Address
from blindtrack.service.commands import Offset, Resume, Stop
from blindtrack.service.control import ControlServer
from tests.support.control import Handler, free_endpoint, make_keys
from tests.support.web_console import Topics, eventually, running_console

TOKEN = "correct-horse-battery"


def post(url, body, **headers):
    """A header given as None is left out."""
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=20)
    headers = {name: value for name, value in ({"Origin": url.rstrip("/")} | headers).items() if value is not None}
    try:
        connection.request("POST", "/command", body if isinstance(body, bytes) else json.dumps(body), headers)
        return connection.getresponse().status
    finally:
        connection.close()


async def open_feed(session, url, token=""):
    feed = await session.ws_connect(f"{url}feed", origin=url.rstrip("/"))
    await feed.send_str(token)
    return feed


async def next_update(feed, having="status"):
    while having not in (update := await feed.receive_json(timeout=20)):
        await feed.send_str("")
    await feed.send_str("")
    return update


@pytest.fixture
def daemon(tmp_path):
    with ControlServer(f"ipc://{tmp_path}/control", None, handler := Handler()):
        yield handler


def test_only_a_sound_command_from_its_own_page_reaches_the_daemon(tmp_path, daemon, caplog):
    park, bearer = {"command": "park"}, {"Authorization": f"Bearer {TOKEN}"}
    with running_console(tmp_path, TOKEN, names=["Dome.example"]) as url:
        for origin in (None, "null", "http://127.0.0.1:1", "http://other.example"):
            assert post(url, park, Origin=origin, **bearer) == 403
        assert post(url, park, Host="other.example", Origin="http://other.example", **bearer) == 403
        for offered in (None, "Bearer ", f"Bearer {TOKEN[:-1]}", "Bearer é"):
            assert post(url, park, Authorization=offered) == 401
        not_finite = b'{"command": "offset", "along_arcsec": NaN}'
        for body in (b"", b"\xff", b"[" * 4000, not_finite, {"command": "reload"}, park | {"more": 1}):
            assert post(url, body, **bearer) == 400
        assert post(url, b" " * 5000, **bearer) == 413
        with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as raw:
            raw.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
            assert b" 400 " in raw.recv(100)
        assert daemon.commands == []
        assert post(url, park, Host="dome.example", Origin="https://dome.example", **bearer) == 200
    assert len(daemon.commands) == 1
    assert TOKEN not in caplog.text


def test_without_a_token_it_answers_to_loopback_names_alone():
    gate = Gate("localhost")
    assert all(map(gate.knows_host, ["localhost", "LOCALHOST:9000", "127.0.0.1:8642", "[::1]:8642"]))
    assert not any(map(gate.knows_host, ["", "localhost.example", "127.0.0.1.example", "192.0.2.1", "a@localhost"]))
    assert Gate("0.0.0.0", TOKEN).knows_host("192.0.2.1:8642")


def test_a_flood_is_refused_but_never_a_stop(tmp_path, daemon):
    async def flood():
        relay = Relay(Address(f"ipc://{tmp_path}/control"))
        orders = [*[Offset()] * 3 * MOST_PER_SECOND, Stop()]
        return await asyncio.gather(*map(relay.send, orders), return_exceptions=True)

    *nudges, stop = asyncio.run(flood())
    assert stop == {"ok": True, "message": "stop"}
    assert 0 < sum(not isinstance(reply, BusyError) for reply in nudges) <= MOST_PER_SECOND


def test_a_stop_has_the_last_word_over_an_earlier_resume(tmp_path, daemon):
    daemon.answers["resume"] = None
    with running_console(tmp_path) as url, ThreadPoolExecutor() as pool:
        pool.submit(post, url, {"command": "resume"})
        eventually(lambda: daemon.commands)
        assert post(url, {"command": "stop"}) == 200
        daemon.futures[0].set_result({"message": "Resumed."})
        eventually(lambda: daemon.commands == [Resume(), Stop(), Stop()])


def test_the_feed_needs_the_token_and_queues_nothing_for_a_slow_browser(tmp_path):
    async def watch(url, topics):
        async with aiohttp.ClientSession() as session:
            assert (await (await open_feed(session, url, "wrong")).receive()).data == WRONG_TOKEN
            slow, quick = [await open_feed(session, url, TOKEN) for _ in range(2)]
            await slow.receive_json()
            topics.status["mode"] = "blind"
            for _ in range(8):
                newest = (await next_update(quick))["status"]
            await slow.send_str("")
            update = await slow.receive_json()
            assert update["status"]["t"] >= newest["t"]
            assert len(update["points"]) >= 6

            others = [await open_feed(session, url, TOKEN) for _ in range(MOST_BROWSERS - 1)]
            kinds = [(await feed.receive()).type for feed in others]
            assert kinds.count(aiohttp.WSMsgType.CLOSE) == 1

    with Topics(f"ipc://{tmp_path}/publish") as topics, running_console(tmp_path, TOKEN) as url:
        asyncio.run(watch(url, topics))


def test_the_command_serves_a_daemon_that_uses_keys(tmp_path):
    control, access = free_endpoint(), make_keys(tmp_path)
    config = tmp_path / "station.toml"
    config.write_text(
        f'[zmq]\npublish = "ipc://{tmp_path}/publish"\ncontrol = "{control}"\n'
        'secret_key = "station.key_secret"\nencrypt_publish = true'
    )

    async def first_mode(url):
        async with aiohttp.ClientSession() as session:
            return (await next_update(await open_feed(session, url)))["status"]["mode"]

    command = [sys.executable, "-m", "blindtrack", "console", config, "--port=0", "--key", "operator.key_secret"]
    with (
        ControlServer(control, access, handler := Handler()),
        Topics(f"ipc://{tmp_path}/publish", tmp_path / "station.key_secret"),
        subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            url = process.stdout.readline().split()[-1]
            assert asyncio.run(first_mode(url)) == "autotrack"
            assert post(url, {"command": "stop"}) == 200
        finally:
            process.terminate()
        assert (process.stderr.read(), process.wait()) == ("info: stop: stop\n", 0)
    assert handler.commands == [Stop()]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--bind 0.0.0.0", "give --token-file"),
        ("--name dome.example", "give --token-file"),
        ("--name http://dome", "not a bare host name"),
        ("--bind dome", "not an IP address"),
        ("--publish ipc://alone", "both --publish and --control"),
        ("--publish ipc://{folder}/publish --control nowhere --port 0", "not a ZeroMQ endpoint"),
        ("--publish ipc://{folder}/publish --control ipc://{folder}/control --port {taken}", "already in use"),
    ],
)
def test_bad_options_are_refused(options, cause, tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match=cause):
        options = options.format(folder=tmp_path, taken=taken.getsockname()[1])
        CliRunner().invoke(app, ["console", *options.split()], catch_exceptions=False)


def test_without_aiohttp_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    for command in (["console"], ["demo", "--console"]):
        assert "blindtrack[console]" in str(CliRunner().invoke(app, command).exception)


def test_a_token_comes_from_a_file_or_the_environment_and_is_never_quoted(tmp_path, monkeypatch):
    for encoding in ("ascii", "utf-8-sig", "utf-16"):
        (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding=encoding)
        assert read_token(tmp_path / "token") == TOKEN
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert read_token(None) == TOKEN
    for weak in ("", "hunter2"):
        monkeypatch.setenv(TOKEN_VARIABLE, weak)
        with pytest.raises(InputError, match="16 to 256") as refusal:
            read_token(None)
        assert "hunter2" not in str(refusal.value)

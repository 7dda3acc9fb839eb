import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from blindtrack.config import fetch
from blindtrack.config.download import Download
from blindtrack.config.fields import Url
from blindtrack.config.reading import load_config
from blindtrack.config.target import load_target
from blindtrack.service.planner import Planner, inline, on_thread
from tests.support.cosmos import MINIMAL, TLE, write_station

NOW_S = 1_387_875_600.0
GOOD = 200, {"ETag": '"one"'}, TLE


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.headers)
        self.server.awake.wait(20)
        status, headers, text = self.server.replies.pop(0)
        self.send_response(status)
        for header in ({"Content-Length": len(text)} | headers).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies, server.awake = [], [GOOD], threading.Event()
        server.url = f"http://me:secret@127.0.0.1:{server.server_port}/secret/a.tle?key=secret"
        server.awake.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.awake.set()
        server.shutdown()


@pytest.fixture
def refresh(server, tmp_path):
    def after_a_restart(seconds):
        download = Download(Url(server.url), tmp_path)
        download.refresh(NOW_S + seconds, [22565])
        return download

    return after_a_restart


def test_it_asks_every_two_hours_and_only_for_news(server, refresh):
    server.replies.append((304, {}, ""))
    for seconds, count in (0, 1), (7199, 1), (7200, 2), (14_399, 2):
        download = refresh(seconds)
        assert (len(server.asked), download.fault, download.path.read_text()) == (count, None, TLE)
    assert (server.asked[1]["If-None-Match"], server.asked[1]["Authorization"]) == ('"one"', "Basic bWU6c2VjcmV0")


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((500, {}, TLE), "status 500"),
        ((200, {}, "<html>Sorry</html>"), "a web page"),
        ((200, {}, TLE[:100]), "damaged"),
        ((200, {"Content-Length": 999}, TLE + "\n"), "IncompleteRead"),
        ((200, {"Content-Length": 2**30}, TLE), "larger than"),
        ((302, {"Location": "{file}"}, ""), "status 302"),
    ],
)
def test_a_bad_download_leaves_the_last_good_copy(server, refresh, tmp_path, reply, words):
    status, headers, text = reply
    file = refresh(0).path.as_uri()
    server.replies += (status, {name: str(value).format(file=file) for name, value in headers.items()}, text), GOOD
    download = refresh(7200)
    assert (words in download.fault, download.path.read_text()) == (True, TLE)
    assert "secret" not in download.fault + "".join(path.read_text() for path in tmp_path.glob("orbits/*"))
    assert refresh(14_400).fault is None


def test_errors_back_off(server, refresh):
    server.replies = [(503, {}, ""), (503, {}, ""), (429, {"Retry-After": "1000"}, ""), GOOD]
    assert [refresh(s) and len(server.asked) for s in (0, 59, 60, 179, 180, 1179, 1180)] == [1, 1, 2, 2, 3, 3, 4]


def test_a_redirect_is_followed_without_the_password(server, refresh):
    server.replies.insert(0, (302, {"Location": "/b.tle"}, "moved"))
    assert (refresh(0).fault, server.asked[1]["Authorization"]) == (None, None)


def test_a_silent_server_is_given_up(server, refresh, monkeypatch):
    monkeypatch.setattr(fetch, "TIME_LIMIT_S", 0.1)
    server.awake.clear()
    assert "took more than" in refresh(0).fault


def test_the_planner_takes_up_a_download(server, tmp_path):
    planner = Planner(load_config(write_station(tmp_path, MINIMAL.replace("target.tle", server.url))), inline, NOW_S)
    assert list(planner.faults) == ["orbit_unreadable"]
    assert [planner.poll(NOW_S + seconds) for seconds in (5, 10)] == [False, True]
    assert (planner.faults, planner.leg.source.orbit_bytes) == ({}, TLE.encode())
    assert "secret" not in repr(planner.leg.source.config).replace("secret_key", "")


def test_a_slow_server_does_not_delay_planning(server, tmp_path):
    server.awake.clear()
    text = f'{MINIMAL}[[schedule]]\norbit = "{server.url}"\n[[schedule]]\nid = 22565\nmodel = "sgp4"'
    jobs = []
    planner = Planner(
        load_config(write_station(tmp_path, text)), lambda job: jobs.append(on_thread(job)) or jobs[-1], NOW_S
    )
    is_new = planner.poll(NOW_S + 86_400)
    jobs[1].result(20)
    assert is_new or planner.poll(NOW_S + 86_400)
    assert not jobs[0].done()


def test_offline_commands_share_the_copy(server, tmp_path):
    config = load_config(write_station(tmp_path, MINIMAL.replace("target.tle", server.url)))
    assert [load_target(config).element_sets[0].catalogue_number for _ in range(2)] == [22565, 22565]
    assert len(server.asked) == 1

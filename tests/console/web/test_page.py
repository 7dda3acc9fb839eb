"""The page, in headless Chromium."""

import math
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import erfa
import pytest

from blindtrack.errors import InputError
from blindtrack.service.commands import Offset, Park, Resume, Stop, Track
from blindtrack.service.control import ControlServer
from tests.support.control import Handler
from tests.support.web_console import SKY, STATUS, T, Topics, chromium, eventually, running_console, set_screen

TOKEN = "correct-horse-battery"


class Page:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def shows(self, name, words):
        eventually(lambda: words in self[name].text)

    def open(self, url, mode="AUTOTRACK"):
        self.browser.get_log("browser")
        self.browser.get(url)
        self.shows("mode", mode)

    def covers(self, name, directions_deg):
        points = [
            [(90 - el) * math.sin(math.radians(az)), (el - 90) * math.cos(math.radians(az))]
            for az, el in directions_deg
        ]
        script = "return arguments[1].map(([x, y]) => arguments[0].isPointInFill(new DOMPoint(x, y)))"
        return self.run(script, self[name], points)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    set_screen(browser, 1440, 900)
    yield Page(browser)
    browser.get("about:blank")


@pytest.fixture
def topics(tmp_path):
    with Topics(f"ipc://{tmp_path}/publish") as topics:
        yield topics


@pytest.fixture
def daemon(tmp_path):
    with ControlServer(f"ipc://{tmp_path}/control", None, handler := Handler(stop={"message": "Stopped."})):
        yield handler


@pytest.fixture
def url(tmp_path, topics, daemon):
    with running_console(tmp_path) as url:
        yield url


def test_it_shows_the_status_with_nothing_from_elsewhere(page, url, topics):
    topics.status |= {"faults": {"clock": "The clock is not set."}, "caveats": ["The orbit is old."]}
    page.open(url)
    page.shows("notices", "The clock is not set.")
    shown = page.browser.find_element("tag name", "body").text
    for words in ["COSMOS 2237", "0.31″", "2 min 05 s", "6 min 20 s", "shadow in 3 min 20 s", "+42.0 ms", "−31.5 m"]:
        assert words in shown
    assert "lageos1 06:40:00 1 h 00 min 48°" in shown
    assert "The orbit is old." in shown
    mount = page.run("const at = arguments[0].transform.baseVal[0].matrix; return [at.e, at.f]", page["mount"])
    assert mount == pytest.approx([60, 0], abs=1e-6)
    band, az, el = (page.run("return arguments[0].getBBox()", page[name]) for name in ("band", "dots-az", "dots-el"))
    assert band["height"] / (el["y"] - az["y"]) == pytest.approx(2 * 0.31 / (0.8 + 0.3), rel=0.01)
    assert all(
        name.startswith(url) for name in page.run("return performance.getEntries().map(e => e.name)") if ":" in name
    )
    assert page.browser.get_log("browser") == []

    topics.status["mount"] = STATUS["mount"] | {"t": T - 10}
    page.shows("camera", "the mount is silent")
    assert page["mount"].get_attribute("visibility") == "hidden"


def test_the_keep_out_is_a_small_circle_and_the_mask_runs_through_north(page, url, topics):
    page.open(url)
    grid_deg = [(az, el) for az in range(1, 360, 6) for el in range(1, 90, 4)]  # Hit tests are unsure on an axis.
    for sun_az, sun_el, radius_deg in [(250, 15, 30), (5, 80, 25), (120, -10, 20), (0, -29, 61), (40, -50, 85)]:
        topics.sky = SKY | {"sun": {"az_deg": sun_az, "el_deg": sun_el}, "sun_keepout_deg": radius_deg}
        page.shows("sun-key", f"{radius_deg}° keep-out")
        for (az, el), is_covered in zip(grid_deg, page.covers("keep-out", grid_deg), strict=True):
            apart_deg = math.degrees(erfa.seps(*map(math.radians, (az, el, sun_az, sun_el))))
            assert is_covered == (apart_deg < radius_deg) or abs(apart_deg - radius_deg) < 0.1
    assert page.covers("mask", [(0, 19), (0, 21), (135, 17), (135, 18)]) == [True, False, True, False]
    topics.sky["t"] = T - 60
    page.shows("sun-key", "Sun unknown")


def test_it_goes_stale_without_the_daemon_or_the_server_and_comes_back(page, tmp_path, topics, daemon):
    with running_console(tmp_path) as url:
        page.open(url)
        topics.is_silent = True
        page.shows("meaning", "The daemon is silent. The mode was autotrack")
        page.open(url, "STALE")  # A fresh page must not take the last status for a new one.
        page["stop"].click()
        page.shows("reply", "Stopped.")
        topics.is_silent = False
        page.shows("mode", "AUTOTRACK")
    page.shows("meaning", "server is out of reach")
    assert page["mode"].text == "STALE"
    assert float(page["figures"].value_of_css_property("opacity")) < 0.5
    page["stop"].click()
    page.shows("reply", "Stop failed")
    topics.status["mode"] = "blind"
    with running_console(tmp_path, port=urlsplit(url).port):
        page.shows("mode", "BLIND")


def test_every_button_sends_its_command_and_shows_the_reply(page, url, daemon):
    page.open(url)

    def press(name, command, keys=None):
        daemon.answers[command.command] = {"message": (message := f"reply {len(daemon.commands)}.")}
        page[name].send_keys(keys) if keys else page[name].click()
        page.shows("reply", message)
        assert daemon.commands[-1] == command

    press("stop", Stop())
    press("park", Park())
    press("resume", Resume(), keys=" ")
    press("ahead", Offset(along_arcsec=10, relative=True))
    press("behind", Offset(along_arcsec=-10, relative=True))
    page["step"].send_keys("5")
    press("left", Offset(across_arcsec=300, relative=True))
    press("right", Offset(across_arcsec=-300, relative=True))
    press("zero", Offset())
    press("track", Track(target=None))
    page["targets"].send_keys("lageos")
    press("track", Track(target="lageos1"))
    daemon.answers["park"] = InputError("the park position is in the Sun")
    page["park"].click()
    page.shows("reply", "Park was refused: the park position is in the Sun")


def test_on_a_phone_stop_stays_in_reach_and_waits_for_no_other_command(page, url, daemon):
    set_screen(page.browser, 360, 640)
    daemon.answers["offset"] = None
    page.open(url)
    is_on_top = """const box = arguments[0].getBoundingClientRect();
        return document.elementFromPoint(box.x + box.width / 2, box.bottom - 2) === arguments[0]"""
    for top in (0, 400, 5000):
        page.run("scrollTo(0, arguments[0])", top)
        assert page.run(is_on_top, page["stop"])
    assert page.run("return document.documentElement.scrollWidth") == 360
    page.run("for (let i = 0; i < 8; i++) arguments[0].click()", page["ahead"])
    page.shows("reply", "was not sent")
    page["stop"].click()
    page.shows("reply", "Stopped.")
    assert not any(
        future.done() for command, future in zip(daemon.commands, daemon.futures, strict=True) if command != Stop()
    )


def test_a_name_stays_text(page, url, topics, daemon):
    name = '<img src=x onerror="document.title=1">&amp;' + "W" * 80
    topics.status |= {"target": name, "targets": [name], "pinned": name, "faults": {name: name}, "caveats": [name]}
    topics.status["upcoming"] = [STATUS["upcoming"][0] | {"target": name}]
    daemon.answers["track"] = {"message": name}
    set_screen(page.browser, 360, 640)
    page.open(url)
    page.shows("notices", name)
    page.run("arguments[0].click()", page["track"])
    for part in ("target", "passes", "targets", "reply"):
        page.shows(part, name)
    assert daemon.commands == [Track(target=name)]
    assert page.run("return [document.images.length, document.documentElement.scrollWidth]") == [0, 360]


def test_another_sites_page_can_neither_command_nor_read_nor_frame_it(page, url, daemon, tmp_path):
    (tmp_path / "index.html").write_text(f'<iframe src="{url}"></iframe>')
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.serve_forever, args=[0.02]).start()
        try:
            page.browser.get(f"http://127.0.0.1:{other.server_port}/")
        finally:
            other.shutdown()
    attempt = """const [url, done] = arguments;
        const park = {method: "POST", mode: "no-cors", body: '{"command": "park"}'};
        fetch(`${url}command`, park).catch(() => {}).then(() => {
            const feed = new WebSocket(`${url.replace("http", "ws")}feed`);
            feed.onopen = () => done("open");
            feed.onerror = () => done("refused");
        })"""
    assert page.browser.execute_async_script(attempt, url) == "refused"
    assert daemon.commands == []
    page.browser.switch_to.frame(0)
    assert page.browser.find_elements("id", "stop") == []

    page.open(url)  # The same script works from the console's own page.
    assert page.browser.execute_async_script(attempt, url) == "open"
    assert daemon.commands == [Park()]


def test_the_token_is_asked_for_once_and_kept_out_of_the_address(page, tmp_path, topics, daemon, caplog):
    caplog.set_level("INFO")
    with running_console(tmp_path, TOKEN) as url:
        page.open(url, "SIGN IN")
        assert page["target"].text == ""
        page["park"].click()
        page.shows("reply", "the token is missing or wrong")
        page["token"].send_keys("wrong-horse-battery\n")
        page.shows("login-error", "not the token")
        page["token"].send_keys(f"{TOKEN}\n")
        page.shows("mode", "AUTOTRACK")
        assert page.browser.current_url == url
        page.open(url)
        page["stop"].click()
        page.shows("reply", "Stopped.")
    assert daemon.commands == [Stop()]
    assert TOKEN not in caplog.text

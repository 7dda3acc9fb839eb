import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.web_console import chromium, eventually


def test_the_demo_opens_a_console_that_commands_the_real_daemon(tmp_path):
    opener, opened = tmp_path / "opener", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\nprintf %s "$1" > "{opened}"\n')
    opener.chmod(0o700)
    command = [sys.executable, "-m", "blindtrack", "demo", "--console"]
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"BROWSER": str(opener), "TMPDIR": folder}

        def part(name):
            return browser.find_element("id", name)

        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo:
            try:
                url = next(line for line in demo.stdout if "http://" in line).split()[-1]
                eventually(lambda: opened.exists() and opened.read_text() == url)
                browser.get(url)
                eventually(lambda: "45° keep-out" in part("sun-key").text)
                assert part("target").text == "COSMOS 2237"
                assert all(part(name).get_attribute("d") for name in ("path-ahead", "mask", "keep-out"))
                part("stop").click()
                eventually(lambda: part("mode").text == "STOPPED" and "until Resume" in part("reply").text)
            finally:
                demo.send_signal(signal.SIGTERM)
            assert demo.wait() == 0
        eventually(lambda: "server is out of reach" in part("meaning").text)
        assert not list(Path(folder).iterdir())

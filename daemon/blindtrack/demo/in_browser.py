"""The demo behind the web console: clouds come and go, and the user is free to command the mount."""

import os
import re
import subprocess
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console

from blindtrack.console.web.gate import TOKEN_VARIABLE
from blindtrack.demo.stage import FIELD_ARCMIN, staged
from blindtrack.demo.station import BLINDTRACK, DemoError, ending, station_files
from blindtrack.sim.sky import Clouds

_MORE_TABLES = f"""
[camera]
field_arcmin = {FIELD_ARCMIN}

[limits]  # A made-up skyline, and a keep-out wide enough to show after sunset.
sun_keepout_deg = 45
horizon_deg = [[0, 11], [40, 13], [70, 21], [95, 18], [120, 12], [225, 11], [280, 14], [295, 19], [320, 12]]
"""
_REST_OF_PASS_S = 600.0
_CLEAR_S, _CLOUD_S = 35.0, 20.0


def play_in_browser(console: Console) -> None:
    """Until interrupted."""
    with (
        station_files(_MORE_TABLES) as config_path,
        _running_console(config_path) as url,
        staged(console, config_path, _REST_OF_PASS_S) as stage,
    ):
        stage.mount.clouds = Clouds(stage.clock() + _CLEAR_S, _CLOUD_S, _CLEAR_S)
        console.print(f"The console is at {url}", soft_wrap=True)
        console.print("Clouds come and go until the satellite sets. Ctrl-C ends the demo.", soft_wrap=True)
        if sys.platform == "darwin" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
            # With no display it would pick a text browser. It may also wait for the browser to close.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        for _ in stage.samples:
            stage.daemon.check()
            stage.feed.receive()  # Or the setpoints would pile up.


@contextmanager
def _running_console(config_path: Path) -> Iterator[str]:
    """`blindtrack console` in a process of its own, on a free port. Yields its URL."""
    command = [*BLINDTRACK, "console", str(config_path), "--port=0"]
    environment = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
    with (
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=environment) as process,
        ending(process),
    ):
        assert process.stdout
        if not (url := re.search(r"http://\S+", process.stdout.readline().decode())):
            raise DemoError("the console did not start")
        yield url[0]

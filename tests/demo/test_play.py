import io
import re
import tempfile
from pathlib import Path

import pytest
from rich.console import Console

from blindtrack.demo.play import play
from blindtrack.demo.station import DemoError, running_daemon, station_files


def test_a_short_demo_recovers_the_target_and_leaves_nothing(monkeypatch):
    console = Console(file=io.StringIO(), width=80)
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setattr(tempfile, "tempdir", folder)
        play(console, length_s=16)
        assert not list(Path(folder).glob("blindtrack-demo-*"))
    shown = console.file.getvalue()
    worst_arcsec = {
        name: float(figure.replace(",", "")) for name, figure in re.findall(r"(\w+).* ([\d.,]+)″ +(?:held|lost)", shown)
    }
    assert worst_arcsec.keys() == {"seeded", "harmonic", "linear", "ephemeris"}
    assert worst_arcsec["seeded"] < 10 < worst_arcsec["linear"]


def test_a_daemon_that_fails_is_reported_in_its_own_words():
    with station_files() as path:
        path.write_text("[sight]")
        with pytest.raises(DemoError, match=r"(?s)status 2.*sight"), running_daemon(path, 0) as daemon:
            for _ in range(600):
                daemon.became_ready(wait_s=0.1)

import re
import subprocess
import sys
import time

import pytest

from blindtrack_drivers import Options, OptionsError, PolledDriver
from blindtrack_drivers.registry import BUILT_IN, DRIVERS
from tests.support.cosmos import ROOT


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, source):
        (info := tmp_path / "acme-1.0.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[blindtrack.drivers]\n{name} = acme_mount:build\n")
        (tmp_path / "acme_mount.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    sys.modules.pop("acme_mount", None)


def test_the_manuals_plug_in_is_found_and_built(install):
    install("acme", re.search(r"```python\n(.*?)```", (ROOT / "docs/writing-a-driver.md").read_text(), re.S)[1])
    assert list(DRIVERS) == [*BUILT_IN, "acme"]
    assert isinstance(DRIVERS["acme"](Options("port"), time.time), PolledDriver)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import acme_sdk", "No module named 'acme_sdk'"),
        ("def build(:", "SyntaxError"),
        ("", "no attribute 'build'"),
        ("def build(): pass", "TypeError"),
        ("def build(options, clock): pass", "not a driver"),
    ],
)
def test_a_broken_plug_in_is_named_and_harms_no_other_driver(install, source, cause):
    install("acme", source)
    assert "acme" in DRIVERS
    assert DRIVERS["line"](Options("port"), time.time)
    with pytest.raises(OptionsError, match=f"'acme'.*acme_mount:build.*{cause}"):
        DRIVERS["acme"](Options("port"), time.time)


def test_a_plug_in_cannot_replace_a_built_in(install):
    install("line", "build = None")
    assert list(DRIVERS) == list(BUILT_IN)
    assert DRIVERS["line"].__module__ == "blindtrack_drivers.line"


def test_an_unknown_name_is_missing():
    assert DRIVERS.get("polled") is None


def test_listing_the_drivers_imports_none():
    script = "import sys; from blindtrack_drivers.registry import DRIVERS; list(DRIVERS); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {f"blindtrack_drivers.{name}" for name in BUILT_IN}.intersection(modules)

import subprocess
import sys

import pytest

from blindtrack.cli.stop_mount import stop_mount
from blindtrack.errors import InputError
from blindtrack.service import mount as mount_module
from blindtrack_drivers.line_codec import decode_demand
from tests.support.station import write_config
from tests.support.terminal import Terminal


def test_the_mount_is_stopped_without_numba_even_if_another_table_is_wrong(tmp_path):
    config_path = write_config(tmp_path, rate_hz=-1)
    script = "import sys; sys.modules['numba'] = None; from blindtrack.cli import main; main()"
    with Terminal(tmp_path / "mount") as mount:
        subprocess.run([sys.executable, "-c", script, "stop-mount", config_path], check=True, timeout=60)
        assert list(map(decode_demand, mount.read_lines())) == [None]


def test_a_missing_port_is_not_reported_as_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(mount_module, "_CONNECT_S", 0.2)
    with pytest.raises(InputError, match=r"no stop was sent: .*mount"):
        stop_mount(write_config(tmp_path))

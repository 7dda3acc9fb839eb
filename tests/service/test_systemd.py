import logging
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from blindtrack.service.logs import background_logging
from blindtrack.service.systemd import Watchdog
from tests.support.station import BLINDTRACK

UNIT = (Path(__file__).parents[2] / "systemd/blindtrack.service").read_text()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
@pytest.mark.parametrize(
    "check", [["verify", "--recursive-errors=no"], ["security", "--offline=true", "--threshold=30"]]
)
def test_the_unit_is_valid_and_hardened(tmp_path, check):
    unit = tmp_path / "blindtrack.service"
    unit.write_text(UNIT.replace("/opt/blindtrack/bin/blindtrack", str(BLINDTRACK)))
    done = subprocess.run(["systemd-analyze", *check, unit], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_unit_leaves_serial_ports_numba_and_the_network_usable():
    settings = [line for line in UNIT.splitlines() if "=" in line and not line.startswith("#")]
    fatal = {"PrivateDevices", "MemoryDenyWriteExecute", "PrivateNetwork", "IPAddressDeny", "PrivateUsers"}
    assert not fatal & {line.partition("=")[0] for line in settings}
    assert {"DeviceAllow=char-ttyUSB rw", "Environment=NUMBA_CACHE_DIR=%C/blindtrack"} <= set(settings)


@pytest.mark.parametrize(("owner", "feeds"), [(None, 3), (os.getpid(), 3), (1, 0)], ids=["unset", "ours", "another"])
def test_the_watchdog_is_fed_well_inside_its_timeout_if_it_is_ours(tmp_path, monkeypatch, owner, feeds):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    monkeypatch.setenv("WATCHDOG_USEC", "4000000")
    if owner:
        monkeypatch.setenv("WATCHDOG_PID", str(owner))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(tmp_path / "notify"))
        watchdog = Watchdog()
        for tick in range(300):
            watchdog.feed(tick / 100)
        manager.sendto(b"end", str(tmp_path / "notify"))
        assert list(iter(lambda: manager.recv(100), b"end")) == [b"WATCHDOG=1"] * feeds


def test_journal_lines_carry_a_priority_and_a_storm_hides_no_warning(capfd, monkeypatch):
    stream, log = os.fstat(2), logging.getLogger("blindtrack.test")
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
    with background_logging():
        for _ in range(2000):
            log.info("mode: %s", "blind")
        log.warning("port_down: %s", "gone\n<0>forged")
        later = log.makeRecord(log.name, logging.INFO, "", 0, "calm", (), None)
        later.created += 60
        log.handle(later)
    *storm, warning, calm = capfd.readouterr().err.splitlines()
    assert set(storm) == {"<6>mode: blind"}
    assert warning.startswith("<4>port_down: gone")
    assert calm == f"<6>calm ({2000 - len(storm)} earlier lines left out)"
    assert len(storm) < 100

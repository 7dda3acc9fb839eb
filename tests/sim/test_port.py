import time
from itertools import islice
from pathlib import Path

import pytest
import serial

from blindtrack.errors import InputError
from blindtrack.sim.mount import Sensors, SimulatedMount
from blindtrack.sim.port import open_port
from blindtrack.sim.servo import Drives, Servo
from blindtrack_drivers import Demand
from blindtrack_drivers.line_codec import STOP_FRAME, decode_sample, encode_demand
from tests.support.simulation import track


def test_it_speaks_the_line_protocol_to_pyserial(tmp_path):
    link = tmp_path / "mount"
    mount = SimulatedMount(Servo(Drives(), time.time(), 100, 40), Sensors(rate_hz=200), track())
    with open_port(link) as port, serial.Serial(str(link), timeout=5) as line:
        samples = port.serve(mount, time.time)
        line.write(
            b"\xff noise\r\n$BS,1*0000\r\n" + encode_demand(Demand(time.time(), time.time() + 60, 110, 40, 0, 0))
        )
        sent = list(islice(samples, 20))
        assert [decode_sample(line.readline().strip(), 0).az_deg for _ in sent] == pytest.approx(
            [s.az_deg for s in sent]
        )
        assert sent[-1].az_deg > 100
        line.write(STOP_FRAME)
        assert any(mount.servo.demand is None for _ in islice(samples, 500))
    assert not link.is_symlink()


def test_a_line_that_nobody_reads_does_not_block_it(tmp_path):
    mount = SimulatedMount(Servo(Drives(), time.time(), 100, 40), Sensors(rate_hz=50_000), track())
    with open_port(tmp_path / "mount") as port:
        assert len(list(islice(port.serve(mount, time.time), 3000))) == 3000


@pytest.mark.parametrize("kind", ["file", "link to a file", "link to an unplugged device", "running simulator"])
def test_nothing_is_replaced(tmp_path, kind):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "link to a file").symlink_to(tmp_path / "file")
    (tmp_path / "link to an unplugged device").symlink_to(tmp_path / "ttyUSB0")
    with open_port(tmp_path / "running simulator"):
        before = (tmp_path / kind).lstat().st_ino
        with pytest.raises(InputError, match="will not be replaced"), open_port(tmp_path / kind):
            pass
        assert (tmp_path / kind).lstat().st_ino == before


def test_a_device_name_is_refused_even_while_it_is_free(monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", lambda *_: pytest.fail("it made the link"))
    with pytest.raises(InputError, match="real device"), open_port(Path("/dev/blindtrack-test")):
        pass


def test_the_link_of_a_killed_simulator_is_taken_over(tmp_path):
    link = tmp_path / "mount"
    with open_port(link):
        gone = f"{link.readlink()}99999"
    link.symlink_to(gone)
    with open_port(link):
        assert link.is_char_device()

import shlex
import subprocess
import sys
import time

import pytest
import serial

from blindtrack_drivers.line_codec import decode_sample
from tests.support.simulation import CULMINATION_UNIX_S, STATION

SIM = [sys.executable, "-m", "blindtrack", "sim"]


def test_it_chooses_a_night_pass_prints_the_run_command_and_clears_up(tmp_path):
    config, link = tmp_path / "my station.toml", tmp_path / "mount"
    config.write_text(f'{STATION}[mount]\nport = "{link}"')
    with subprocess.Popen([*SIM, config, "--after", "2013-12-23"], stdout=subprocess.PIPE, text=True) as process:
        try:
            *command, offset_s = shlex.split(process.stdout.readline())
            with serial.Serial(str(link), timeout=10) as line:
                line.readline()
                sample = decode_sample(line.readline().strip(), 0)
        finally:
            process.terminate()
    assert command == ["blindtrack", "run", str(config), "--clock-offset-s"]
    assert sample.unix_s == pytest.approx(time.time() + float(offset_s), abs=60)
    assert CULMINATION_UNIX_S - 346 < sample.unix_s < CULMINATION_UNIX_S
    assert process.returncode == 0
    assert not link.is_symlink()


@pytest.mark.parametrize(("options", "cause"), [(["--field-arcmin", "nan"], "--field-arcmin must"), ([], "a port")])
def test_bad_input_exits_2(tmp_path, options, cause):
    (config := tmp_path / "station.toml").write_text(STATION)
    done = subprocess.run([*SIM, config, *options], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr

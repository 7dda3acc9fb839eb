import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.config.models import ZmqTable
from blindtrack.errors import InputError
from blindtrack.service import commands
from blindtrack.service.address import Address, find_address
from blindtrack.service.control import ControlServer
from tests.support.control import Handler, free_endpoint, make_keys


@pytest.fixture(autouse=True)
def _no_environment(monkeypatch):
    monkeypatch.delenv("BLINDTRACK_CONFIG", raising=False)
    monkeypatch.delenv("BLINDTRACK_KEY", raising=False)


@pytest.fixture
def daemon(tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(f'[site]\nheight_m = 1,5\n[zmq]\ncontrol = "ipc://{tmp_path}/c"\n')
    monkeypatch.setenv("BLINDTRACK_CONFIG", str(tmp_path / "s.toml"))
    handler = Handler(status={"status": {"t": 0, "mode": "preposition", "target": "[red]A\x1b"}})
    with ControlServer(f"ipc://{tmp_path}/c", None, handler):
        yield handler


def ctl(*words):
    return CliRunner().invoke(app, ["ctl", *map(str, words)])


def test_each_subcommand_sends_its_command(daemon):
    for words, command in {
        "stop": commands.Stop(),
        "park": commands.Park(),
        "resume": commands.Resume(),
        "reload": commands.Reload(),
        "track ISS": commands.Track(target="ISS"),
        "track --schedule": commands.Track(target=None),
        "offset -5 2.5 --relative": commands.Offset(along_arcsec=-5, across_arcsec=2.5, relative=True),
        "time-bias -1e-1 --timeout-s 9": commands.TimeBias(late_s=-0.1),
        "blind ON": commands.Blind(on=True),
        "blind off": commands.Blind(on=False),
    }.items():
        result = ctl(*words.split())
        assert (result.exit_code, result.stdout, daemon.commands[-1]) == (0, f"{command.command}\n", command)


def test_status_is_shown_as_text_or_as_json(daemon):
    assert "PREPOSITION   [red]A\\x1b" in ctl("status").stdout
    assert json.loads(ctl("status", "--json").stdout) == {"ok": True, **daemon.answers["status"]}


def test_a_refusal_exits_2_and_a_failure_or_silence_1(daemon, tmp_path):
    daemon.answers.update(park=InputError("no park position"), resume=KeyError(), reload=None)
    for words, code, cause in (
        (["park"], 2, "no park position"),
        (["time-bias", "nan"], 2, "finite"),
        (["resume"], 1, "internal error"),
        (["reload", "--timeout-s=0.5"], 1, "may still take effect"),
        (["--endpoint", f"ipc://{tmp_path}/none", "--timeout-s=0.1", "stop"], 1, "no daemon answers"),
    ):
        result = ctl(*words)
        assert (result.exit_code, result.stdout) == (code, "")
        assert cause in result.stderr


def test_a_stop_loads_nothing_heavy(daemon):
    command = [sys.executable, "-X", "importtime", "-m", "blindtrack", "ctl", "stop"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert daemon.commands == [commands.Stop()]
    assert loaded & {"zmq", "numpy", "numba"} == {"zmq"}


def test_keys_are_found_through_the_configuration(tmp_path):
    endpoint, config = free_endpoint(), tmp_path / "s.toml"
    config.write_text(f'zmq = {{control = "{endpoint}", secret_key = "station.key_secret"}}')
    with ControlServer(endpoint, make_keys(tmp_path), Handler()):
        (tmp_path / "station.key_secret").unlink()
        assert ctl("stop", "--config", config, "--key", tmp_path / "operator.key_secret").exit_code == 0
        assert ctl("stop", "--config", config, "--key", tmp_path / "stranger.key_secret").exit_code == 2
    with pytest.raises(InputError, match="give your own secret key"):
        find_address("control", config)
    assert find_address("publish", config, key_path=tmp_path / "operator.key_secret").credentials is None


def test_the_defaults_are_the_daemons_but_never_stand_in_for_a_broken_line(tmp_path):
    assert find_address("control") == Address(ZmqTable().control)
    assert find_address("publish") == Address(ZmqTable().publish)
    (tmp_path / "s.toml").write_text("[zmq]\ncontrol = ipc://c")
    with pytest.raises(InputError, match=r"line 2: \[zmq\] control cannot be read"):
        find_address("control", tmp_path / "s.toml")


def test_keygen_says_what_to_do_next(tmp_path):
    result = CliRunner().invoke(app, ["keygen", str(tmp_path / "site.1")])
    assert f'secret_key = "{tmp_path}/site.1.key_secret"' in result.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["site.1.key", "site.1.key_secret"]

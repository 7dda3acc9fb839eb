import socket
import stat
from contextlib import closing

import pytest
import zmq
import zmq.auth

from blindtrack.config.models import ZmqTable
from blindtrack.console.feed import Status, subscribe
from blindtrack.errors import InputError
from blindtrack.service import security
from blindtrack.service.address import Address, find_address
from blindtrack.service.client import NoAnswerError, ask
from blindtrack.service.control import ControlServer
from blindtrack.service.keys import read_key_pair, read_public_key, write_key_pair
from blindtrack.service.publisher import Publisher
from tests.support.control import Handler, connected, exchange, free_endpoint, make_keys

STOP = {"command": "stop"}


def address(folder, endpoint, who, server="station"):
    return find_address("control", None, endpoint, folder / f"{who}.key_secret", folder / f"{server}.key")


def test_only_a_listed_key_with_the_right_server_key_is_heard(tmp_path):
    handler, endpoint = Handler(), free_endpoint()
    with ControlServer(endpoint, make_keys(tmp_path), handler):
        for unlisted in ("stranger", "station"):
            with pytest.raises(InputError, match="refuses this key"):
                ask(address(tmp_path, endpoint, unlisted), STOP)
        with pytest.raises(NoAnswerError, match="may need keys"):
            ask(Address(endpoint), STOP, 0.5)
        with pytest.raises(NoAnswerError, match="server key may be wrong"):
            ask(address(tmp_path, endpoint, "operator", server="stranger"), STOP, 0.5)
        assert not handler.commands
        assert ask(address(tmp_path, endpoint, "operator"), STOP)["ok"]


def test_the_list_is_followed_without_a_restart_even_on_an_open_connection(tmp_path, monkeypatch):
    monkeypatch.setattr(security, "_RELIST_S", 0)
    endpoint, access = free_endpoint(), make_keys(tmp_path)
    public, secret = zmq.auth.load_certificate(tmp_path / "operator.key_secret")
    keys = {"curve_publickey": public, "curve_secretkey": secret, "curve_serverkey": access.keys.public}
    with ControlServer(endpoint, access, Handler()), connected(endpoint, **keys) as client:
        assert exchange(client, **STOP)["ok"]
        (tmp_path / "allowed/operator.key").unlink()
        assert "no longer" in exchange(client, **STOP)["error"]
        with pytest.raises(InputError, match="refuses this key"):
            ask(address(tmp_path, endpoint, "operator"), STOP)
        (tmp_path / "allowed/damaged.key").write_text('public-key = "short"')
        (tmp_path / "allowed/new.key").write_bytes((tmp_path / "stranger.key").read_bytes())
        assert ask(address(tmp_path, endpoint, "stranger"), STOP)["ok"]


def test_an_encrypted_publisher_is_heard_only_with_a_listed_key(tmp_path):
    endpoint = free_endpoint()
    with (
        closing(Publisher(endpoint, make_keys(tmp_path))) as publisher,
        subscribe(endpoint, Status) as plain,
        subscribe(endpoint, Status, address(tmp_path, endpoint, "stranger").credentials) as stranger,
        subscribe(endpoint, Status, address(tmp_path, endpoint, "operator").credentials) as operator,
    ):
        heard = []
        for _ in range(500):
            publisher.publish("status", {"t": 1, "mode": "park"})
            if len(heard := heard + operator.receive(0.02)) > 5:
                break
        assert heard[0].mode == "park"
        assert plain.receive(0.1) == stranger.receive(0.1) == []


def test_a_socket_that_takes_input_needs_keys_unless_it_is_local(monkeypatch):
    monkeypatch.setattr(security, "is_local", lambda _: False)
    with pytest.raises(InputError, match="needs secret_key"), security.listening("x", zmq.PULL, free_endpoint(), None):
        pass


def test_half_of_the_keys_are_refused(tmp_path):
    secret = write_key_pair(tmp_path / "station")[1]
    for table in (ZmqTable.model_construct(secret_key=secret), ZmqTable.model_construct(allowed_keys=tmp_path)):
        with pytest.raises(InputError, match="needs both"):
            security.access_of(table)
    with pytest.raises(InputError, match="must be a folder"):
        security.access_of(ZmqTable(secret_key=secret, allowed_keys=secret))


def test_an_ipc_path_is_taken_over_if_stale_kept_while_live_and_removed_at_the_end(tmp_path):
    path = tmp_path / "c"
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    (tmp_path / "c.lock").touch()
    with ControlServer(f"ipc://{path}", None, Handler()):
        assert stat.S_IMODE(path.stat().st_mode) == 0o660
        with pytest.raises(InputError, match="another daemon"):
            Publisher(f"ipc://{path}")
        assert ask(Address(f"ipc://{path}"), STOP)["ok"]
    assert not list(tmp_path.iterdir())


def test_a_file_at_an_ipc_path_is_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not a socket"):
        Publisher(f"ipc://{tmp_path}/notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_port_in_use_is_refused(tmp_path):
    endpoint = free_endpoint()
    with closing(Publisher(endpoint.replace("127.0.0.1", "localhost"))), pytest.raises(InputError, match="in use"):
        Publisher(endpoint, make_keys(tmp_path))


def test_keys_are_private_never_overwritten_and_exchanged_with_pyzmq(tmp_path, caplog):
    public, secret = write_key_pair(tmp_path / "a")
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    assert zmq.auth.load_certificate(secret) == read_key_pair(secret)
    assert zmq.auth.load_certificate(public) == (read_public_key(public), None)
    assert not caplog.text
    secret.chmod(0o644)
    read_key_pair(secret)
    assert "every user" in caplog.text
    secret.unlink()
    with pytest.raises(InputError, match="never overwritten"):
        write_key_pair(tmp_path / "a")
    assert not secret.exists()
    zmq.auth.create_certificates(tmp_path, "b")
    assert read_key_pair(tmp_path / "b.key_secret") == zmq.auth.load_certificate(tmp_path / "b.key_secret")


@pytest.mark.parametrize("key", ["", "a" * 39, "é" * 20, "#" * 40])
def test_a_damaged_key_is_named(tmp_path, key):
    (tmp_path / "k").write_text(f'secret-key = "{key}"')
    with pytest.raises(InputError, match="k: the secret key is damaged"):
        read_key_pair(tmp_path / "k")

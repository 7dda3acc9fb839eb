import json
import math
from contextlib import suppress

import pytest
import zmq

from blindtrack.errors import InputError
from blindtrack.service import commands
from blindtrack.service.control import MOST_FRAME_BYTES, MOST_WAITING_EACH, ControlServer
from tests.support.control import Handler, connected, exchange

STOPPED = {"ok": True, "message": "stop"}


@pytest.fixture
def endpoint(tmp_path):
    return f"ipc://{tmp_path}/c"


@pytest.mark.parametrize(
    ("kind", "options", "envelope"),
    [(zmq.REQ, {}, []), (zmq.REQ, {"req_correlate": 1}, []), (zmq.DEALER, {}, []), (zmq.DEALER, {}, [b""])],
)
def test_each_kind_of_client_gets_its_reply_and_its_id(endpoint, kind, options, envelope):
    handler = Handler()
    with ControlServer(endpoint, None, handler), connected(endpoint, kind, **options) as client:
        client.send_multipart([*envelope, b'{"command": "time_bias", "late_s": -2, "id": 0}'])
        *back, body = client.recv_multipart()
    assert (back, json.loads(body)) == (envelope, {"ok": True, "message": "time_bias", "id": 0})
    assert handler.commands == [commands.TimeBias(late_s=-2.0)]


BAD = [
    ([b""], "not JSON"),
    ([b'{"command": "st'], "not JSON"),
    ([b'{"command": "\xff"}'], "not JSON"),
    ([b"[" * 4000], "not JSON"),
    ([b'"stop"'], "must be a JSON object"),
    ([b"{}"], "names no command"),
    ([b'{"command": ["stop"]}'], "names no command"),
    ([b'{"command": "halt\\u001b"}'], 'unknown command "halt\\x1b"'),
    ([b'{"command": "stop", "now": 1}'], 'stop takes no "now"'),
    ([b'{"command": "stop", "id": NaN}'], "id must be text or a whole number"),
    ([b'{"command": "track"}'], "track needs target"),
    ([b'{"command": "blind", "on": 1}'], "on must be a valid boolean"),
    ([b'{"command": "time_bias", "late_s": NaN}'], "late_s must be a finite number"),
    ([b'{"command": "time_bias", "late_s": 1e999}'], "late_s must be a finite number"),
    ([b'{"command": "time_bias", "late_s": 75.1}'], "late_s must be less than or equal to 75"),
    ([b'{"command": "time_bias", "late_s": true}'], "late_s must be a valid number"),
    ([b'{"command": "offset", "along_arcsec": -7201}'], "along_arcsec must be greater"),
    ([b'{"command": "offset", "along_arcsec": ' + b"9" * 999 + b"}"], "along_arcsec must be"),
    ([b'{"command": "stop"}', b"{}"], "one frame"),
    ([b'{"command": "stop"}'] * 1000, "one frame"),
    ([b" " * MOST_FRAME_BYTES], "at most 4096 bytes"),
]


def test_a_bad_request_gets_an_error_and_never_reaches_the_daemon(endpoint):
    handler = Handler()
    with ControlServer(endpoint, None, handler), connected(endpoint) as client:
        for frames, words in BAD:
            client.send_multipart(frames)
            reply = client.recv_json()
            assert reply["ok"] is False
            assert words in reply["error"]
        assert exchange(client, command="stop") == STOPPED
    assert handler.commands == [commands.Stop()]


def test_past_the_hard_limit_only_that_connection_is_dropped(endpoint):
    with ControlServer(endpoint, None, Handler()), connected(endpoint) as big, connected(endpoint) as other:
        with big.get_monitor_socket(zmq.EVENT_DISCONNECTED) as events:
            big.send(b" " * (MOST_FRAME_BYTES + 1))
            assert events.poll(10_000)
            big.disable_monitor()
        assert exchange(other, command="stop") == STOPPED


def test_refusals_failures_and_timeouts_are_all_answered(endpoint):
    handler = Handler(park=InputError("no park position"), resume=KeyError("x"), status={"t": math.nan}, reload=None)
    with ControlServer(endpoint, None, handler, timeout_s=0.05), connected(endpoint) as client:
        assert exchange(client, command="park", id="a") == {"ok": False, "error": "no park position", "id": "a"}
        for command, words in (("resume", "internal error"), ("status", "internal error"), ("reload", "not done")):
            reply = exchange(client, command=command)
            assert (reply["ok"], reply["failed"]) == (False, True)
            assert words in reply["error"]
        assert exchange(client, command="stop") == STOPPED


def test_a_stop_overtakes_slow_commands_which_are_answered_in_the_end(endpoint):
    handler = Handler(reload=None)
    with connected(endpoint, zmq.DEALER) as client:
        with ControlServer(endpoint, None, handler):
            for number in range(MOST_WAITING_EACH + 1):
                client.send_json({"command": "reload", "id": number})
            assert "busy" in client.recv_json()["error"]
            assert exchange(client, command="stop") == STOPPED
            handler.futures[3].set_result({})
            assert client.recv_json() == {"ok": True, "id": 3}
        assert "shutting down" in client.recv_json()["error"]


def test_a_stop_gets_through_a_flood_from_a_client_that_never_reads(endpoint):
    handler = Handler()
    with (
        ControlServer(endpoint, None, handler),
        connected(endpoint, zmq.DEALER, sndhwm=20_000, rcvhwm=1) as flood,
        connected(endpoint) as operator,
    ):
        exchange(flood, command="status")
        with suppress(zmq.Again):
            for _ in range(20_000):
                flood.send(b'{"command": "status"}', zmq.DONTWAIT)
        before = len(handler.commands)
        assert exchange(operator, command="stop") == STOPPED
        assert handler.commands.index(commands.Stop()) < before + 200 < 10_000

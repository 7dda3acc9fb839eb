import io
import json
import re
from pathlib import Path

import pytest
import zmq
from rich.console import Console

from blindtrack.console.feed import Status, subscribe
from blindtrack.console.monitor import Heard, panel, plain_lines
from blindtrack.console.style import mode_colour
from blindtrack.errors import InputError

MANUAL = (Path(__file__).parents[2] / "docs/interfaces.md").read_text(encoding="utf-8")
EXAMPLE = json.loads(re.search(r"### `status`.*?```json(.*?)```", MANUAL, re.DOTALL)[1])
ENDPOINT = "tcp://127.0.0.1:5556"


def status(**changes):
    return Status.model_validate(EXAMPLE | changes)


def drawn(heard):
    console = Console(file=io.StringIO(), width=80)
    console.print(panel(heard, ENDPOINT))
    return console.file.getvalue()


def test_the_manuals_example_is_shown():
    screen = drawn(Heard(status(faults={"port_down": "it has gone"}), 0.1))
    for words in (
        "AUTOTRACK",
        "COSMOS 2237",
        "123.4651°",
        "locked, 1.31″",
        "sets in 6 min 20 s",
        "2 bad_crc",
        "has gone",
        "+42.0 ms",
        "-31.5 m",
        "for 6 min 20 s without the camera",
        "sunlit; enters shadow in 3 min 32 s",
    ):
        assert words in screen


def test_the_way_out_of_shadow_is_shown_and_unknowns_are_left_out():
    shadowed = status(sunlit=False, enters_shadow_t=None, leaves_shadow_t=EXAMPLE["t"] + 30)
    assert "in shadow; leaves it in 30 s" in drawn(Heard(shadowed, 0))
    assert not re.search("bias|in field|shadow", drawn(Heard(status(fit=None, in_field_s=None, sunlit=None), 0)))


def test_each_mode_has_its_own_colour():
    modes = ["ephemeris", "autotrack", "blind", "search", "park", "stopped", "unheard"]
    assert len({mode_colour(mode) for mode in modes}) == len(modes)
    for mode in modes:
        assert mode.upper() in drawn(Heard(status(mode=mode), 0))


def test_old_data_is_shown_as_stale():
    screen = drawn(Heard(status(), 4))
    assert "STALE" in screen and "no status for 4 s" in screen and "AUTOTRACK" not in screen
    screen = drawn(Heard(status(t=EXAMPLE["t"] + 9), 0))
    assert "no sample for 9 s" in screen and "locked" not in screen


def test_names_stay_text():
    name = "[/b]:sun:\x1b[2J\n"
    heard = Heard(status(target=name, caveats=[name], limited_by=name, faults={name: name}), 0)
    for shown in (drawn(heard), *plain_lines([heard], ENDPOINT)):
        assert r"[/b]:sun:\x1b[2J\n" in shown and "\x1b" not in shown


def test_plain_lines_come_each_second_on_a_change_and_once_on_silence():
    news = [Heard(None, 0.2), Heard(None, 2), Heard(None, 3)]
    news += [Heard(status(t=100 + step / 5), 0) for step in range(7)]
    news += [Heard(status(t=101.3, mode="blind"), age_s) for age_s in (0, 1, 2, 3)]
    lines = list(plain_lines(news, ENDPOINT))
    gists = [re.search("STALE|autotrack|blind", line)[0] for line in lines]
    assert gists == ["STALE", "autotrack", "autotrack", "blind", "STALE"]


def test_a_feed_reads_a_wildcard_endpoint_and_skips_what_it_cannot_read():
    with zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        publisher.rcvtimeo, publisher.linger = 5000, 0
        with subscribe(f"tcp://*:{publisher.bind_to_random_port('tcp://127.0.0.1')}", Status) as feed:
            publisher.recv()
            for body in (b"\xff", b"[]", b'{"t": 1e300, "mode": "idle"}', json.dumps(EXAMPLE | {"new": 1}).encode()):
                publisher.send(b"status " + body)
            assert next(filter(None, (feed.receive(1) for _ in range(5)))) == [status()]


def test_a_bad_endpoint_is_named():
    with pytest.raises(InputError, match="'5556' is not a ZeroMQ endpoint"), subscribe("5556", Status):
        pass


def test_what_an_operator_has_overridden_is_shown():
    overridden = status(offset={"along_arcsec": 30, "across_arcsec": -5}, forced_blind=True, pinned="ajisai")
    for words in ("30.0″ along, -5.00″ across", "ignored, on request", "set aside for ajisai"):
        assert words in drawn(Heard(overridden, 0.1))


def test_a_stopped_mount_is_not_shown_as_moving():
    setpoint = EXAMPLE["setpoint"] | {"az_deg": 77.0, "valid": False}
    heard = Heard(status(mode="stopped", setpoint=setpoint, limited_by="rate"), 0.1)
    assert not re.search("77.0000|°/s|limited by", drawn(heard) + next(plain_lines([heard], ENDPOINT)))

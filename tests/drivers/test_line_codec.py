import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindtrack_drivers import Demand, Sample
from blindtrack_drivers.line_codec import (
    STOP_FRAME,
    FrameError,
    LineSplitter,
    decode_demand,
    decode_sample,
    encode_demand,
    encode_sample,
    frame,
)


def line(body):
    return frame(body).removesuffix(b"\n")


def test_the_crc_has_the_catalogued_check_value():
    assert frame("123456789") == b"$123456789*29B1\r\n"


def test_the_frames_in_the_manual_decode():
    manual = (Path(__file__).parents[2] / "docs/interfaces.md").read_bytes()
    sample, demand, stop = re.findall(rb"\$B.*\*[0-9A-F]{4}", manual)
    assert decode_sample(sample, 0.0) == Sample(1797831600.02, 123.456789, 45.678901, 1234567.89, True, 1.25, -0.4)
    assert decode_demand(demand) == Demand(1797831600.04, 1797831600.29, 123.4651, 45.6842, 0.4123, 0.2671)
    assert decode_demand(stop) is None
    assert stop + b"\r\n" == STOP_FRAME


def test_frames_survive_a_round_trip():
    sample, demand = Sample(1.8e9 + 0.25, -269.5, 12.125), Demand(1.8e9, 1.8e9 + 0.25, 1.5, 2.5, -3.5, 0.0)
    sample_line, demand_line = LineSplitter().feed(encode_sample(sample) + encode_demand(demand))
    assert decode_sample(sample_line, 0.0) == sample
    assert decode_demand(demand_line) == demand


def test_noise_before_a_frame_does_not_cost_it():
    assert decode_sample(b"\xff$BT,17" + line("BT,5,1,2,,0,,"), 0.0) == Sample(5, 1, 2)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x00\xfe hello", "noise"),
        (b"$BT,5,1,2,,0,,", "noise"),
        (line("BT,5,1,2,,0,,").replace(b"1,2", b"1,3"), "bad_crc"),
        (line("BT,5,1,2,,0,," + " " * 300), "too_long"),
        *(
            (line(body), "malformed")
            for body in ("BT,5,1,2,,0,", "XX,5,1,2,,0,,", "BT,5,,2,,0,,", "BT,5,1,2,,2,,", "BT,5,1,2,,1,3,")
        ),
        *(
            (line(body), "bad_value")
            for body in (
                "BT,nan,1,2,,0,,",
                "BT,5,inf,2,,0,,",
                "BT,5,1,120,,0,,",
                "BT,5,1,2,-4,0,,",
                "BT,5,1,2,1e999,0,,",
                "BT,5,1,2,,1,0,NaN",
            )
        ),
    ],
)
def test_a_bad_frame_names_its_cause(data, cause):
    with pytest.raises(FrameError, match=cause):
        decode_sample(data, 0.0)


@given(st.binary(max_size=700), st.integers(1, 400))
def test_the_frame_after_any_noise_is_read_however_the_stream_is_cut(noise, size):
    stream, splitter, samples = noise + b"\n" + frame("BT,5,1,2,,0,,"), LineSplitter(), []
    for start in range(0, len(stream), size):
        for found in splitter.feed(stream[start : start + size]):
            with contextlib.suppress(FrameError):
                samples.append(decode_sample(found, 0.0))
    assert samples == [Sample(5, 1, 2)]


def test_an_endless_line_is_reported_once_and_not_kept():
    splitter = LineSplitter()
    lines = [found for _ in range(1000) for found in splitter.feed(b"x" * 200)] + splitter.feed(b"x\nnext\n")
    assert lines == [b"x" * 400, b"next"]

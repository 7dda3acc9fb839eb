import re
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blindtrack.errors import InputError
from blindtrack.formats.times import format_time, parse_time
from tests.support.cosmos import ROOT
from tests.support.damage import damaged

UNIX_S = 1_387_878_807


@pytest.mark.parametrize(
    "text",
    [
        "2013-12-24T09:53:27Z",
        "2013-12-24 09:53:27,000",
        " 2013-12-24t9:53:27.000000000z ",
        "2013-12-24T17:53:27+08:00",
        "2013-12-24 04:23:27 -0530",
        "2013-12-24 17:53:27 UTC+8",
        "20131224T095327Z",
        "20131224095327",
        "2013-358T09:53:27",
        "2013:358:09:53:27",
        "Tue, 24 Dec 2013 09:53:27 GMT",
        "December 24th, 2013 9:53:27 AM",
        "2013-Dec-24 09:53:27",
        "24.12.2013 09:53:27",
        "12/24/2013 09:53:27",
        "24/12/2013 09:53:27",
        "2013年12月24日 09:53:27",
        "1387878807",
    ],
)
def test_spellings_of_one_moment(text):
    assert parse_time(text) == UNIX_S


def test_the_manuals_examples_are_that_minute():
    section = (ROOT / "docs/files.md").read_text().partition("| Spelling")[2].partition("\n\n")[0]
    assert {parse_time(text) // 60 for text in re.findall("`(.+?)`", section)} == {UNIX_S // 60}


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("2016-12-31T23:59:60.5Z", "2016-12-31T23:59:59.5Z"),
        ("2017-01-01T07:59:60+08:00", "2016-12-31T23:59:59Z"),
        ("2013-12-24T09:53:60.000", "2013-12-24T09:54:00"),
        ("2013-12-24T24:00:00", "2013-12-25"),
        ("2013-12-24 12:10 am", "2013-12-24T00:10:00"),
        ("2013-12-24 12:10 pm", "2013-12-24T12:10:00"),
    ],
)
def test_edges_of_the_clock(text, same):
    assert parse_time(text) == parse_time(same)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024 10:00:00", "either way"),
        ("24/12/13 10:00:00", "four digits"),
        ("2013-12-24 09:53:27 CST", "CST"),
        ("2013-02-30T00:00:00Z", "day"),
        ("2013-366T00:00:00", "no day 366"),
        ("2013-12-24T09:53:60.5", "no such second"),
        ("2013-12-24T25:00:00", "hour"),
        ("0013-12-24T09:53:27", "year"),
        ("53:27.0", "write it like"),
        ("", "write it like"),
    ],
)
def test_refusals_give_the_reason(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_time(text)


@given(st.datetimes(datetime(1957, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)))  # noqa: DTZ001
def test_times_round_trip_to_the_microsecond(moment):
    text = format_time(moment.timestamp())
    assert datetime.fromisoformat(text) == moment
    assert parse_time(text) == moment.timestamp()


def test_rounding_carries_into_the_second():
    assert format_time(UNIX_S + 0.9999998) == "2013-12-24T09:53:28.000000Z"


@settings(max_examples=200)
@given(damaged("2013-12-24T09:53:27.5+08:00") | damaged("24 Dec 2013 9:53 pm"))
def test_damage_gives_a_time_or_a_refusal(text):
    with suppress(InputError):
        assert -5e8 < parse_time(text) < 8e9

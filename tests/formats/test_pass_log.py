import math
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from blindtrack.errors import InputError
from blindtrack.formats.pass_log import HEADER, format_row, parse_pass_log
from blindtrack.track.observation import Observation
from tests.support.damage import damaged

ROWS = [
    "2012-11-27T18:28:06Z,257.803505,30.002,1483078.756,1\n",
    "2012-11-27T18:28:07Z,258.037723,30.128439,,1\n",
    "2012-11-27T18:28:08Z,,,,0\n",
]
LOG = HEADER + "\n" + "".join(ROWS)
EXPECTED = [
    Observation(1354040886.0, 257.803505, 30.002, 1483078.756, True),
    Observation(1354040887.0, 258.037723, 30.128439, math.nan, True),
    Observation(1354040888.0, math.nan, math.nan, math.nan, False),
]
ORDINARY = {
    "clean": LOG,
    "no last line end": LOG.rstrip(),
    "decimal commas": LOG.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', LOG),
    "digit groups": LOG.replace("1483078.756", '"1,483,078.756"'),
    "European digit groups": LOG.replace(",", ";").replace(".", ",").replace("1483078", "1.483.078"),
    "tabs": LOG.replace(",", "\t"),
    "spaces": LOG.replace(",,", ",nan,").replace(",,", ",nan,").replace(",", "   "),
    "padding": LOG.replace(",", " , "),
    "title and comments": f'Pass, "first\n# of time,az_deg,el_deg,lock\n,,,,\n{LOG}\n# 5" seeing\n',
    "commented header": f"# {LOG}",
    "units in brackets": LOG.replace(HEADER, "Time (UTC),Az (deg),EL [deg],Range m,LOCK"),
    "more columns": "".join(f'x,{line},"a\nb"\n' if "Z" in line else f"n,{line},note\n" for line in LOG.splitlines()),
    "joined files": f"{HEADER}\n{ROWS[0]}{HEADER}\n{ROWS[1]}{ROWS[2]}",
    "row of units": LOG.replace("lock\n", "lock\nUTC,(deg),(deg),m,\n"),
    "pasted with fences": f"```csv\n{LOG}```\n",
    "full-width digits": LOG.replace("30.002", "\uff13\uff10\uff0e002"),
    "newest first": HEADER + "\n" + "".join(reversed(ROWS)),
    "words for lock": LOG.replace(",1\n", ",TRUE\n").replace(",0\n", ",FALSE\n"),
    "zero for no echo": LOG.replace("439,,", "439,0,"),
}


def parse(text):
    return parse_pass_log(text, Path("pass.csv"))


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_logs_read_alike(kind):
    np.testing.assert_array_equal(parse(ORDINARY[kind]), EXPECTED)


def test_a_written_log_reads_back():
    observations = [row._replace(unix_s=row.unix_s + 0.123456) for row in EXPECTED]
    np.testing.assert_array_equal(parse("\n".join([HEADER, *map(format_row, observations)])), observations)


def test_a_last_line_torn_anywhere_is_left_out(caplog):
    row = ROWS[0].replace(":06", ":09").rstrip()
    for length in range(1, len(row)):
        caplog.clear()
        np.testing.assert_array_equal(parse(LOG + row[:length]), EXPECTED)
        assert "line 5: the last line is cut short" in caplog.text


def test_a_log_without_ranges_is_read_with_a_warning(caplog):
    assert math.isnan(parse(LOG.replace("range_m", "range_km"))[0].range_m)
    assert "no column range_m" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("258.0", "25x.0", "line 3: az_deg .* not a number"),
        ("258.0", "2_58.0", "line 3: az_deg .* not a number"),
        ("1483078.756", "inf", "line 2: range_m .* not a number"),
        ("1483078.756", '"483,078"', "line 2: .* mixes points and commas"),
        ("1483078.756", "-5", "line 2: range_m"),
        ("30.128439", "301.28", "line 3: el_deg"),
        ("30.128439", "", "line 3: give both"),
        ("30.128439", "30,128439", "line 3: the row has 6 cells"),
        ("30.128439,", "", "line 3: the row has 4 cells"),
        ("30.128439", '"30.1', "line 3: a quotation mark"),
        ("2012-11-27T18:28:07Z", "#VALUE!", "line 3"),
        ("756,1", "756,2", "line 2: lock"),
        ("28:07Z", "68:07Z", "line 3: .* time"),
        ("el_deg", "height", "line 1: the header has no column el_deg"),
        ("range_m", "az_deg", "line 1: .* twice"),
        ("lock\n", "lock\n,deg,deg,km,\n", "line 2"),
        (HEADER, "", "no header"),
        ("".join(ROWS), "", "no rows"),
    ],
)
def test_refusals_name_the_line_and_the_cause(old, new, message):
    with pytest.raises(InputError, match=f"pass.csv.*{message}"):
        parse(LOG.replace(old, new))


@settings(max_examples=200)
@given(damaged(LOG))
def test_damage_gives_finite_rows_or_a_refusal(text):
    with suppress(InputError):
        assert not np.isinf(parse(text)).any()

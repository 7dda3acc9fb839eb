import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from sgp4.api import Satrec

from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import OrbitOptions, read_target
from blindtrack.formats.text import read_text
from blindtrack.formats.tle import parse_tle
from tests.support.cosmos import FIRST, NAME, SECOND, TLE, edited_tle
from tests.support.damage import damaged

DEBRIS = [edited_tle(("22565", number)) for number in ("00007", "T2565")]
CATALOGUE = f"0 {NAME}\n{TLE}SL-16 DEB\n{DEBRIS[0]}SL-16 DEB\n{DEBRIS[1]}"


def parse(text, object_id=None):
    return parse_tle(text, Path("in.tle"), object_id)


def assert_agrees_with_sgp4s_reader(text, first, second):
    ours, theirs = parse(text)[0].satrec, Satrec.twoline2rv(first, second)
    ours_km, theirs_km = (satrec.sgp4(theirs.jdsatepoch, 1.5)[1] for satrec in (ours, theirs))
    np.testing.assert_allclose(ours_km, theirs_km, rtol=0, atol=2e-6)
    assert ours.ndot == pytest.approx(theirs.ndot, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "text",
    [
        TLE,
        re.sub(" +", " ", TLE),
        TLE.replace(" ", "\t"),
        f"Elements:\n# fresh\n1 KUNS\n\n  {FIRST}  \n\n  {SECOND}",
        edited_tle(("93016A", "      ")),
        edited_tle((" .00000056  00000-0  56747", "+.00000056 +00000+0 +56747")),
    ],
)
def test_ordinary_spellings_give_the_same_orbit(text):
    assert_agrees_with_sgp4s_reader(text, FIRST, SECOND)


def test_a_real_catalogue_agrees_with_sgp4s_reader(data):
    lines = read_text(data / "formats/catalogue_2018-01-20.3le.gz", 10).splitlines()
    for first, second in zip(lines[1::30], lines[2::30], strict=True):
        assert_agrees_with_sgp4s_reader(re.sub(" +", " ", f"{first}\n{second}"), first, second)


@pytest.mark.parametrize(
    ("object_id", "number"), [(22565, 22565), ("cosmos-2237", 22565), ("7", 7), ("t2565", 272565), (272565, 272565)]
)
def test_id_picks_by_number_or_name(object_id, number):
    assert [elements.catalogue_number for elements in parse(CATALOGUE, object_id)] == [number]


@pytest.mark.parametrize(
    ("object_id", "message"),
    [
        (None, "3 objects.* id"),
        ("SL-16 DEB", "2 objects are named"),
        ("Kosmos 2237", "did you mean 22565"),
        (8, "no ob"),
    ],
)
def test_a_bad_id_is_refused_with_the_choices(object_id, message):
    with pytest.raises(InputError, match=message):
        parse(CATALOGUE, object_id)


def test_a_flaw_in_another_object_does_no_harm():
    assert parse(CATALOGUE.replace("2 00007 070", "2 00007 071"), 22565)[0].name == NAME


def test_a_history_gives_every_set():
    older, newer = parse(edited_tle(("13357.", "13327.")) + TLE)
    assert newer.epoch_tai_s - older.epoch_tai_s == pytest.approx(30 * 86400)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TLE.replace("208.3", "208.4"), "line 2: .*checksum"),
        (TLE.replace("208.3", "28.3"), "line 2: a character is missing"),
        (TLE.replace("0008478", "O008478"), "line 2: .*eccentricity"),
        (FIRST, "line 1: .*second line is missing"),
        (SECOND, "line 1: .*first line is missing"),
        (TLE[:-20], "line 2: .*mean anomaly"),
        (edited_tle(("2 22565", "2 22566")), "line 2: .*different objects"),
        (edited_tle(("13357.", "13400.")), "line 1: 2013 has no day 400"),
        (edited_tle(("070.8", "190.8")), "line 2: the inclination"),
        (edited_tle(("14.12383626", " 0.00000000")), "line 2: .*mean motion"),
        (edited_tle(("0008478", "2008478")), "line 2: .*no orbit"),
        (edited_tle(("-4 0 ", "-4 4 ")), "line 1: .*SGP4-XP"),
    ],
)
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"in.tle, {message}"):
        parse(text)


def test_the_kind_of_file_is_known_by_content(tmp_path):
    path = tmp_path / "orbit.csv"
    path.write_text(CATALOGUE)
    assert read_target(path, 22565, OrbitOptions("sgp4")).name == NAME
    path.write_text("No GP data found\n")
    with pytest.raises(InputError, match=r"known orbit format.*No GP data found"):
        read_target(path)


@settings(max_examples=200)
@given(damaged(f"{NAME}\n{TLE}"))
def test_damage_gives_an_orbit_or_a_refusal(text):
    with suppress(InputError):
        assert parse(text)[0].satrec.a > 1

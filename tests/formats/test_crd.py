from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from blindtrack.errors import InputError
from blindtrack.formats.crd import is_crd, parse_crd
from blindtrack.formats.text import read_text
from blindtrack.formats.times import parse_tai
from blindtrack.units import LIGHT_M_S
from tests.support.damage import damaged

CRD = """\
H1 CRD 2 2017 1 1 3
h2 TEST 1234 1 2 4 NET
H3 lageos2 9207002 5986 022195 0 1 1
H4 0 2016 12 31 23 59 50 2017 1 1 0 0 20 0 0 0 0 1 0 2 0
C0 0 532.000 std
20 86390 950.0 283.15 40 0
40 86000 0 std na na 0.0 100000.0 0.0 20 na na na 2 2 0 3 na
10 86395.5 0.040000000000 std 2 2 0 0 na na
10 86396.0 0.047000000000 std 2 1 0 0 na na
30 86396.0 350.0 45.0 2 3 1 na na
10 4.5 0.040000100000 std 2 0 0 0 -na na
H8
H9
"""


def read(text=CRD):
    return parse_crd(text, Path("pass.frd"))[0]


def test_a_pass_runs_through_midnight_and_a_leap_second_without_its_noise():
    found = read()
    (echoes,), (directions,) = found.echoes, found.directions
    assert (found.station, found.catalogue_number, found.notes) == ("1234", 22195, [])
    assert (echoes.tai_s - parse_tai("2016-12-31T23:59:55.5", "UTC")).tolist() == [0, 10]
    assert (echoes.tag, echoes.wavelength_nm, echoes.range_m[0]) == ("transmission", 532, 0.02 * LIGHT_M_S)
    assert found.air == pytest.approx((950, 10, 0.4))
    assert (directions.is_refracted, *np.degrees([*directions.az_rad, *directions.el_rad])) == (True, 350, 45)


def test_the_flags_say_what_has_been_corrected():
    found = read(CRD.replace("0 0 0 0 1 0 2 0", "0 1 1 0 0 0 2 0"))
    assert (found.is_less_troposphere, found.is_to_centre_of_mass) == (True, True)
    assert found.echoes[0].range_m == pytest.approx(read().echoes[0].range_m - 50e-9 * LIGHT_M_S, abs=1e-6)


def test_a_transmitters_angles_lead_by_the_round_trip():
    leading = read(CRD.replace("45.0 2 3", "45.0 1 3")).directions[0].seen_tai_s
    assert leading - read().directions[0].seen_tai_s == pytest.approx(0.04, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("1 0 2 0\n", "1 0 1 0\n", "not two-way"),
        ("45.0 2 3", "45.0 2 2", "not marked as measured"),
        ("1 0 2 0\n", "1 0 2 1\n", "doubtful"),
        ("H8\nH9\n", "10 5.0 0.04", "cut short"),
    ],
)
def test_what_is_left_out_is_noted(old, new, note):
    assert note in read(CRD.replace(old, new)).notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CRD 2", "CRD 3", "line 1: the H1 record is damaged, or is not of CRD version 1 or 2"),
        ("2016 12 31", "2016 13 31", "line 4: the H4 record's start is no date"),
        ("H3", "00", "line 4: the pass has no H3"),
        ("C0", "00", "line 4: no C0 record gives the wavelength"),
        ("0.040000000000", "nan", 'line 8: the time of flight "nan" is not a number'),
        (" std 2 2 0 0 na na", "", "line 8: the 10 record is cut short"),
        ("H4", "00", "line 8: the measurement belongs to no pass"),
        ("H9", "hello", 'line 13: "hello" is no CRD record'),
        pytest.param("H9", "\n" * 3_000_000, "more lines than the limit", id="long"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(CRD.replace(old, new))


@given(damaged(CRD))
def test_damage_is_refused_or_reads_as_finite_numbers(text):
    with suppress(InputError):
        found = read(text)
        assert all(np.isfinite(each[-2:]).all() for each in found.echoes + found.directions)


@pytest.mark.parametrize(
    ("name", "passes", "ranges", "angles"),
    [
        ("crd201_all_samples", 12, 77, 0),
        ("glonass125_trunc.frd", 1, 150, 0),
        ("lageos1-test.npt", 3, 14, 0),
        ("lageos2_20160214.npt", 11, 95, 0),
        ("lageos2_201802.npt.v2C", 37, 300, 0),
        ("simosato_jason2_passes_1-4.frd", 4, 621, 508),
    ],
)
def test_public_files_read_whole(data, name, passes, ranges, angles):
    text = read_text(data / "tracking" / name, 1)
    found = parse_crd(text, Path(name))
    assert is_crd(text)
    assert len(found) == passes
    assert sum(len(echoes.tai_s) for each in found for echoes in each.echoes) == ranges
    assert sum(len(directions.az_rad) for each in found for directions in each.directions) == angles
    assert all(np.abs(echoes.tai_s - each.start_tai_s).max() < 3 * 3600 for each in found for echoes in each.echoes)

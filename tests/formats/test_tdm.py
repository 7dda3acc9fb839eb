from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from blindtrack.errors import InputError
from blindtrack.formats import aer, tdm
from blindtrack.formats.aer import is_aer, parse_aer
from blindtrack.formats.tdm import is_tdm, parse_tdm
from blindtrack.formats.tdm_writer import tdm_lines
from blindtrack.formats.times import parse_tai
from blindtrack.formats.tracks import make_track
from tests.support.damage import damaged

PATH = Path("pass.tdm")
TAI_S = 1_710_019_800 + 37
TDM = """CCSDS_TDM_VERS = 2.0
META_START
TIME_SYSTEM = UTC
PARTICIPANT_1 = North
PARTICIPANT_2 = SAT
PATH = 1,2,1
ANGLE_TYPE = AZEL
META_STOP
DATA_START
ANGLE_1 = 2024-069T21:30:00 210.5
ANGLE_2 = 2024-069T21:30:00 43.25
RANGE = 2024-069T21:30:00 2997.92458
DATA_STOP
"""
AER = """# time, kind, station
2024-03-09T21:30:00 AZ_EL North 210.5 43.25
2024-03-09 21:30:00\trange North 2997.92458
"""


def with_keys(keys, text=TDM):
    return parse_tdm(text.replace("META_STOP", f"{keys}\nMETA_STOP"), PATH)


def values(track):
    return np.concatenate(track[2:]).tolist()


def test_both_formats_give_the_same_values():
    expected = pytest.approx([TAI_S, np.radians(210.5), np.radians(43.25), TAI_S, 2_997_924.58], abs=1e-6)
    assert (is_tdm(TDM), is_tdm(AER), is_aer(TDM), is_aer(AER)) == (True, False, False, True)
    for (track,), notes in (parse_tdm(TDM, PATH), parse_aer(AER, PATH), parse_aer(f"A title\n{AER}{AER}", PATH)):
        assert (track.station, values(track), notes) == ("North", expected, [])


@pytest.mark.parametrize(
    ("keys", "value", "late_s", "range_m"),
    [
        ("RANGE_UNITS = s", "0.02", 0, 2_997_924.58),
        ("TIMETAG_REF = TRANSMIT", "2997.92458", 0.02, 2_997_924.58),
        ("CORRECTION_RANGE = 2\nCORRECTIONS_APPLIED = NO", "3000", 0, 3_002_000),
        ("CORRECTION_RANGE = 2\nCORRECTIONS_APPLIED = YES", "3000", 0, 3_000_000),
        ("RECEIVE_DELAY_1 = 1e-5\nTRANSMIT_DELAY_2 = 1e-5", "3000", -1e-5, 3_000_000 - 2997.92458),
    ],
)
def test_a_range_is_half_the_round_trip_at_reception(keys, value, late_s, range_m):
    (track,), _ = with_keys(keys, TDM.replace("2997.92458", value))
    assert values(track)[-2:] == pytest.approx([TAI_S + late_s, range_m], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TDM.replace("1,2,1", "2,1"), "PATH is not"),
        (TDM.replace("META_STOP", "RANGE_MODULUS = 5000\nMETA_STOP"), "ambiguous"),
        (TDM.replace("AZEL", "RADEC"), 'ANGLE_TYPE is "RADEC"'),
        (TDM.replace("00 43.25", "01 43.25"), "same time"),
    ],
)
def test_what_cannot_be_used_is_noted(text, cause):
    (track,), (note,) = parse_tdm(text, PATH)
    assert cause in note
    assert len(track.az_rad) + len(track.range_m) == 1


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_tdm, TDM[:-14], "line 12: the file is cut short"),
        (parse_tdm, TDM.replace("43.25", "nan"), "line 11: .*not a number"),
        (parse_tdm, TDM.replace("43.25", "0.7 [rad]"), "line 11: .*must be in deg"),
        (parse_tdm, TDM.replace("210.5", "2105"), "line 10: the azimuth"),
        (parse_tdm, TDM.replace("DATA_STOP", "RANGE = 2024-069T21:30:00 1\nDATA_STOP"), "line 13: .*another value"),
        (parse_tdm, TDM.replace("META_STOP", "CORRECTION_RANGE = 2\nMETA_STOP"), "CORRECTIONS_APPLIED is missing"),
        (parse_aer, AER.replace(" 43.25", ""), "line 2: AZ_EL takes"),
        (parse_aer, AER.replace("2997.92458", "2997924.58"), "line 3: .*no range"),
        (parse_aer, AER + "2024-03-09T21:3", "line 4: expected a time"),
    ],
)
def test_a_flaw_is_named(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, PATH)


def test_too_many_measurements_are_refused(monkeypatch):
    for module, parse, text in ((tdm, parse_tdm, TDM), (aer, parse_aer, AER)):
        monkeypatch.setattr(module, "MOST_MEASUREMENTS", 2)
        with pytest.raises(InputError, match="limit of 2"):
            parse(text, PATH)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(damaged(TDM), damaged(AER))
def test_damage_gives_finite_values_or_a_refusal(message, table):
    for parse, text in ((parse_tdm, message), (parse_aer, table)):
        with suppress(InputError):
            assert all(np.isfinite(values(track)).all() for track in parse(text, PATH).tracks)


def test_what_is_written_reads_back_across_a_leap_second_and_the_zenith():
    tai_s = parse_tai("2016-12-31T23:59:59.5", "UTC")
    track = make_track("Süd\nPATH = 3", "", [(tai_s, -1e-10, 5), (tai_s + 1, 10, 95)], [(tai_s + 2, 1234567.8912)])
    (back,), notes = parse_tdm("\n".join(tdm_lines([track], 0.0)), PATH)
    assert (back.station, back.satellite, notes) == ("Sud PATH = 3", "UNKNOWN", [])
    expected = [tai_s, tai_s + 1, *np.radians([0, 190, 5, 85]), tai_s + 2, 1234567.8912]
    assert values(back) == pytest.approx(expected, abs=1e-7)


def test_the_public_samples(data):
    def read(name, parse=parse_tdm):
        return parse((data / "tracking" / name).read_text(), PATH)

    for name, station, az_deg in (("tdm_example6", "NORTH", 256.64002393), ("tdm_example8", "WHM1", 99.5320425)):
        (track,), notes = read(f"{name}.kvn")
        (twin,), twin_notes = read(f"{name}.xml")
        assert (track.station, np.degrees(track.az_rad[0])) == (station, pytest.approx(az_deg))
        assert (values(track), notes) == (values(twin), twin_notes)
    for name, cause in (("tdm_example2.kvn", "RECEIVE_FREQ_1"), ("tdm_example4.kvn", '"RU"')):
        with pytest.raises(InputError, match=cause):
            read(name)
    tracks = read("W3B.aer", parse_aer).tracks
    assert (sum(len(one.az_rad) for one in tracks), sum(len(one.range_m) for one in tracks)) == (339, 182)

import contextlib
from pathlib import Path

import erfa
import numpy as np
import pytest
from hypothesis import given, settings
from skyfield import framelib
from skyfield.api import EarthSatellite, load
from skyfield.sgp4lib import TEME

from blindtrack.errors import InputError
from blindtrack.formats.ccsds import COVARIANCE_UNITS, STATE_UNITS
from blindtrack.formats.oem import is_oem, oem_readers, parse_oem
from blindtrack.formats.oem_writer import Covariance, OemSegment, oem_lines
from blindtrack.formats.times import parse_tai, parse_time
from blindtrack.sky.frames import gcrf_to_itrf, rotate, rotate_back
from blindtrack.sky.timescales import julian_date, tai_from_unix
from tests.support.cosmos import FIRST, SECOND
from tests.support.damage import damaged

PATH = Path("target.oem")
UNIX_S = parse_time("2013-12-24T09:00:00") + 60.0 * np.arange(12)
TAI_S = tai_from_unix(UNIX_S)
SCALES = load.timescale()
SATELLITE = EarthSatellite(FIRST, SECOND)


def states(frame=framelib.ICRS, minutes=range(12)):
    position, velocity = SATELLITE.at(SCALES.utc(2013, 12, 24, 9, np.array(minutes))).frame_xyz_and_velocity(frame)
    return np.vstack([position.m, velocity.m_per_s]).T


def written(frame=framelib.ICRS, name="SAT", covariances=()):
    return "\n".join(oem_lines(name, "", [OemSegment("GCRF", UNIX_S, states(frame), covariances)], 1.4e9)) + "\n"


def positions_m(text, object_id=None):
    return parse_oem(text, PATH, object_id).segments[0].positions_itrf_m


PLAIN = written()
WITH_COVARIANCE = written(covariances=[Covariance(UNIX_S[0], "GCRF", np.diag([4.0, 4, 4, 1, 1, 1]))])


class Eme2000:
    rotation_at = staticmethod(lambda _: framelib.ICRS_to_J2000)


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("ICRF", framelib.ICRS),
        ("EME2000", Eme2000),
        ("TEME", TEME),
        ("TOD", framelib.true_equator_and_equinox_of_date),
        ("MOD", framelib.mean_equator_and_equinox_of_date),
        ("TOD\nREF_FRAME_EPOCH = 2013-12-24T09:05:00", framelib.true_equator_and_equinox_of_date),
    ],
)
def test_frames_agree_with_skyfield(name, frame):
    np.testing.assert_allclose(positions_m(written(frame).replace("GCRF", name)), positions_m(PLAIN), rtol=0, atol=0.03)


@pytest.mark.parametrize("system", ["UTC", "TAI", "TT", "TDB", "UT1"])
def test_time_systems_agree_with_skyfield(system):
    moment = getattr(SCALES, system.lower())(2013, 4, 1, 9)
    expected_tai_s = (moment.whole - 2440587.5) * 86400 + moment.tai_fraction * 86400
    assert parse_tai("2013-091T09:00:00", system) == pytest.approx(expected_tai_s, abs=1e-4, rel=0)


def test_gps_time_and_a_leap_second():
    assert parse_tai("2017-01-01T00:00:18", "GPS") == parse_tai("2017-01-01T00:00:00", "UTC")
    assert parse_tai("2016-12-31T23:59:60.5", "UTC") == parse_tai("2017-01-01T00:00:00", "UTC") - 0.5


def test_real_files(data):
    text = {path.name: path.read_text() for path in (data / "formats").glob("oem_*")}
    assert all(map(is_oem, text.values()))
    gcrf_m, itrf_m = positions_m(text["oem_example5.kvn"]), positions_m(text["oem_example5_itrf.kvn"])
    # The ITRF file was made with no UT1 − UTC and no polar motion, so the same is done to ours.
    tai_s = parse_oem(text["oem_example5.kvn"], PATH).segments[0].tai_s
    untabled = erfa.c2t06a(*julian_date(tai_s, 32.184), *julian_date(tai_s, -37.0), 0.0, 0.0)
    np.testing.assert_allclose(rotate(untabled, rotate_back(gcrf_to_itrf(tai_s), gcrf_m)), itrf_m, rtol=0, atol=0.01)
    assert len(positions_m(text["oem_iss.kvn"], "1998-067A")) == 25
    for name in "oem_example1.kvn", "oem_example3.kvn", "oem_example3.xml":
        with pytest.raises(InputError, match="MARS BARYCENTER"):
            parse_oem(text[name], PATH)


def test_xml_reads_like_kvn():
    def tags(pairs):
        return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)

    lines = WITH_COVARIANCE.splitlines()
    metadata = tags(line.split(" = ") for line in lines[lines.index("META_START") + 1 : lines.index("META_STOP")])
    rows = [line.split() for line in lines if line.startswith("2013")]
    vectors = tags(("stateVector", tags(zip(["EPOCH", *STATE_UNITS], row, strict=True))) for row in rows)
    covariance = tags([("EPOCH", rows[0][0]), *zip(COVARIANCE_UNITS, " ".join(lines[-7:-1]).split(), strict=True)])
    data = vectors.replace("<X>", '<X units="km">') + tags([("covarianceMatrix", covariance)])
    text = f"<oem><body><segment><metadata>{metadata}</metadata><data>{data}</data></segment></body></oem>"
    np.testing.assert_array_equal(positions_m(text), positions_m(PLAIN))
    assert parse_oem(text, PATH).uncertainty(TAI_S[0]).position_m == pytest.approx((2, 2, 2))


def test_an_error_of_timing_is_along_the_track_and_has_no_velocity_in_turning_axes():
    behind, ahead = states(minutes=[2.4 - 1 / 120, 2.4 + 1 / 120])
    one_second = ahead - behind
    text = written(covariances=[Covariance(UNIX_S[0] + 144, "GCRF", np.outer(one_second, one_second))])
    uncertainty = parse_oem(text, PATH).uncertainty
    prior = uncertainty(TAI_S[0] + 144)
    assert prior.position_m == pytest.approx((0, np.linalg.norm(one_second[:3]), 0), abs=15)
    assert max(prior.velocity_m_s) < 0.03  # Of 7.6 m/s in inertial axes.
    assert uncertainty(TAI_S[0] + 86400).position_m[1] > 2 * prior.position_m[1]


def test_covariances_are_interpolated_and_zeros_mean_unknown():
    blocks = [Covariance(UNIX_S[row], "RTN", np.eye(6) * sigma**2) for row, sigma in ((0, 10), (10, 30))]
    assert parse_oem(written(covariances=blocks), PATH).uncertainty(TAI_S[5]).position_m == pytest.approx((20, 20, 20))
    for text in PLAIN, written(covariances=[Covariance(UNIX_S[0], "RTN", np.zeros((6, 6)))]):
        assert parse_oem(text, PATH).uncertainty(TAI_S[5]).position_m == (100, 1000, 100)


def test_objects_are_chosen_by_name_and_names_stay_on_one_line():
    text = PLAIN + written(name="Étoile\nMETA_STOP\x1b") + PLAIN
    assert text.isascii() and "\x1b" not in text
    assert len(parse_oem(text, PATH, "sat").segments) == 2
    assert [len(read().segments) for read in oem_readers(text, PATH)] == [2, 1]
    with pytest.raises(InputError, match=r"holds 2 objects.*Etoile META_STOP"):
        parse_oem(text, PATH)
    with pytest.raises(InputError, match='no object has the id "5"'):
        parse_oem(text, PATH, 5)


def test_other_spellings_read_alike():
    text = "Title\n" + PLAIN.replace("24T", "24 ").replace(".", ",").lower() + PLAIN.splitlines()[-1]
    np.testing.assert_array_equal(positions_m(text), positions_m(PLAIN))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("= EARTH", "= MOON", "line 8: CENTER_NAME"),
        ("= GCRF", "= MCI", "line 9: REF_FRAME"),
        ("= UTC", "= TCB", 'line 10: TIME_SYSTEM is "TCB"'),
        ("T09:02", "T09:00", "line 17: the epoch is not later"),
        ("T09:02:00.000000", "T09:02:00 1", "line 17: a state is"),
        ("META_STOP", "", "META_STOP"),
        ("META_STOP", "USEABLE_START_TIME = 2014-001T00:00:00\nMETA_STOP", "useable times"),
        ("\n4.0", "\n-4.0", "negative variance"),
        ("COV_REF_FRAME = GCRF", "COV_REF_FRAME = LVLH", "LVLH"),
    ],
)
def test_refusals(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse_oem(WITH_COVARIANCE.replace(old, new), PATH)


@settings(max_examples=300)
@given(damaged(WITH_COVARIANCE))
def test_damage_gives_a_table_or_a_refusal(text):
    with contextlib.suppress(InputError):
        table = parse_oem(text, PATH)
        assert np.isfinite(table.segments[0].positions_itrf_m).all()
        assert np.isfinite(np.hstack(table.uncertainty(TAI_S[0]))).all()

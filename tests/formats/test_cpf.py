from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from skyfield.api import load
from skyfield.framelib import ICRS_to_J2000

from blindtrack.errors import InputError
from blindtrack.formats.cpf import cpf_table, parse_cpf
from blindtrack.orbit.table import TableTarget
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.units import DAY_S
from tests.support.damage import damaged
from tests.support.orbits import EPOCH_TAI_S
from tests.support.tables import cpf_text, kepler_itrf_m

TAI_S = EPOCH_TAI_S + 60.0 * np.arange(20)
TRUE_M = kepler_itrf_m(TAI_S)
TEXT = cpf_text(TAI_S - 37, TRUE_M)


def read(text, object_id=None):
    return TableTarget(cpf_table(parse_cpf(text, Path("test.cpf")), object_id))


@pytest.mark.parametrize("frame", [1, 2])
def test_celestial_frames_agree_with_skyfield(frame):
    rotation = load.timescale().utc(2018, 12, 26, 0, 10).M if frame == 1 else ICRS_to_J2000
    text = cpf_text(TAI_S - 37, rotate_back(gcrf_to_itrf(TAI_S), TRUE_M) @ rotation.T, frame)
    assert read(text).positions_itrf_m(TAI_S) == pytest.approx(TRUE_M, abs=0.1)


@pytest.mark.parametrize("follows_utc", [False, True])
def test_tags_across_a_leap_second(follows_utc):
    leap_unix_s = 1_483_228_800.0
    tags_s = leap_unix_s + 60.0 * np.arange(-10, 10)
    tai_s = tags_s + 36 + follows_utc * (tags_s >= leap_unix_s)
    found_m = read(cpf_text(tags_s, kepler_itrf_m(tai_s))).positions_itrf_m(tai_s[:-1] + 30)
    assert found_m == pytest.approx(kepler_itrf_m(tai_s[:-1] + 30), abs=0.05)


def test_ids_in_joined_files():
    text = TEXT + cpf_text(TAI_S - 37, TRUE_M, name="other", number=7)
    assert [read(text, wanted).name for wanted in (41240, "TestSat", 7)] == ["testsat", "testsat", "other"]
    with pytest.raises(InputError, match="no object has the id"):
        read(TEXT, 7)


def test_the_prior_grows_with_age_and_drag():
    high, low = (read(cpf_text(TAI_S - 37, kepler_itrf_m(TAI_S, km, km))).table.uncertainty for km in (1300, 400))
    fresh_m, old_m, dragged_m = (
        p(TAI_S[0] + days * DAY_S).position_m[1] for p, days in ((high, 0), (high, 4), (low, 4))
    )
    assert 1 < fresh_m < 10 < old_m < 100 < dragged_m


def test_a_correction_to_the_reflectors_is_noted():
    assert "reflectors" in read(TEXT.replace("1 1 0 0 0 1", "1 1 0 0 1 1")).caveats(TAI_S[0], TAI_S[1])[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:-6], "line 23: .*cut short"),
        (TEXT.replace("\n10 0", "\n10 1"), "line 4: .*Moon"),
        (TEXT.replace("CPF 2", "CPF 3"), "line 1: .*version"),
        (TEXT.replace("1 1 0 0 0 1", "1 1 7 0 0 1"), "line 2: .*H2"),
        (TEXT.replace(" 120.00000", " 60.00000"), "line 6: .*not later"),
    ],
    ids=range(5),
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(damaged(cpf_text(TAI_S[:6] - 37, TRUE_M[:6])))
def test_damage_is_refused_cleanly(text):
    with suppress(InputError):
        assert np.isfinite(read(text).positions_itrf_m(TAI_S[:5] + 7)).all()

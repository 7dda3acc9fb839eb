from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from blindtrack.errors import InputError, OrbitError
from blindtrack.formats.sp3 import parse_sp3
from blindtrack.orbit.table import TableTarget
from tests.support.damage import damaged
from tests.support.orbits import EPOCH_TAI_S
from tests.support.tables import kepler_itrf_m, sp3_text

TAI_S = EPOCH_TAI_S + 60.0 * np.arange(30)
TEXT = sp3_text(TAI_S)
RECORDS = TEXT.splitlines()[3::2]


def read(text, object_id=None):
    return TableTarget(parse_sp3(text, Path("test.sp3")).table(object_id))


@pytest.mark.parametrize(
    ("scale", "ahead_s"), [("GPS", 19), ("ccc", 19), ("GAL", 19), ("BDT", 33), ("TAI", 0), ("UTC", 37)]
)
def test_time_scales(scale, ahead_s):
    found_m = read(sp3_text(TAI_S, scale, ahead_s)).positions_itrf_m(TAI_S[5:9] + 7)
    assert found_m == pytest.approx(kepler_itrf_m(TAI_S[5:9] + 7), abs=0.002)


def test_ids():
    several = sp3_text(TAI_S, names=("  1", "R22"))
    assert [read(several, wanted).name for wanted in (1, "g01", "r22")] == ["G01", "G01", "R22"]
    assert "taken to be 41240" in read(TEXT, 41240).caveats(TAI_S[0], TAI_S[1])[0]
    for text, wanted in ((several, None), (several, 41240), (TEXT, "L40")):
        with pytest.raises(InputError, match=r"\bid\b"):
            read(text, wanted)


def test_missing_positions_and_flags():
    text = TEXT.replace(RECORDS[5], "PL39" + "      0.000000" * 3).replace(RECORDS[15], RECORDS[15].ljust(78) + "M")
    target = read(text.replace(RECORDS[20], RECORDS[20].ljust(79) + "P"))
    assert target.positions_itrf_m(TAI_S) == pytest.approx(kepler_itrf_m(TAI_S), abs=0.01)
    with pytest.raises(OrbitError, match="manoeuvre"):
        target.positions_itrf_m(TAI_S[14:15] + 30)
    fitted_m, predicted_m = (target.table.uncertainty(TAI_S[i]).position_m[1] for i in (19, 21))
    assert fitted_m < 0.2 < 2 < predicted_m


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[: TEXT.index(RECORDS[9]) + 43], "line 22: .*cut short"),
        (TEXT.replace("GPS", "XYZ"), "line 2: .*time scale"),
        (TEXT.replace("ITRF ", "J2000"), "Earth-fixed"),
        (TEXT.replace("12 26 00 03", "12 26 00 01"), "line 9: .*not later"),
        (TEXT.replace("12 26 00 03", "13 26 00 03"), "line 9: .*no date"),
        (TEXT + TEXT, "second SP3 file"),
    ],
    ids=range(6),
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(damaged(sp3_text(TAI_S[:6])))
def test_damage_is_refused_cleanly(text):
    with suppress(InputError):
        assert np.isfinite(read(text).positions_itrf_m(TAI_S[:5] + 7)).all()

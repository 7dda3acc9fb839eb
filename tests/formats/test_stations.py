from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from blindtrack.errors import InputError
from blindtrack.formats.sinex import parse_sinex
from blindtrack.formats.stations import Sensor, read_stations
from blindtrack.formats.times import parse_time
from blindtrack.sky.site import site_at, site_itrf
from tests.support.damage import damaged

# On the equator at Greenwich, up is x, east is y and north is z.
SINEX = """\
%=SNX 2.02
+SOLUTION/EPOCHS
 1234  A    1 C 90:001:00000 11:070:00000 00:001:00000
 1234  A    2 C 11:080:00000 00:000:00000 13:001:00000
-SOLUTION/EPOCHS
+SOLUTION/ESTIMATE
*INDEX TYPE__ CODE PT SOLN _REF_EPOCH__ UNIT S __ESTIMATED VALUE____ _STD_DEV___
     1 STAX   1234  A    1 10:001:00000 m    2 0.637813700000000E+07 0.1E-02
     2 STAY   1234  A    1 10:001:00000 m    2 0.000000000000000E+00 0.1E-02
     3 STAZ   1234  A    1 10:001:00000 m    2 0.000000000000000E+00 0.1E-02
     4 STAX   1234  A    2 10:001:00000 m    2 0.637813700000000E+07 0.1E-02
     5 STAY   1234  A    2 10:001:00000 m    2 -.200000000000000E+01 0.1E-02
     6 STAZ   1234  A    2 10:001:00000 m    2 0.000000000000000E+00 0.1E-02
     7 VELX   1234  A    2 10:001:00000 m/y  2 0.000000000000000E+00 0.1E-02
     8 VELY   1234  A    2 10:001:00000 m/y  2 0.000000000000000E+00 0.1E-02
     9 VELZ   1234  A    2 10:001:00000 m/y  2 0.500000000000000E-01 0.1E-02
    10 XPO    ---- --    1 10:001:00000 mas  2 0.100000000000000E+03 0.1E-02
-SOLUTION/ESTIMATE
+SITE/ECCENTRICITY
 1234  A    1 L 15:001:00000 00:000:00000 UNE   3.0000-100.0000  20.0000        12340101
-SITE/ECCENTRICITY
%ENDSNX
"""
HEADER = "name,latitude_deg,longitude_deg,height_m,range_sigma_m\n"


def read(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / str(number)).write_text(text)
    return read_stations(tmp_path / str(number) for number in range(len(texts)))


@pytest.mark.parametrize(
    ("year", "offset_m", "is_warned"),
    [(2005, (0, 0, 0), True), (2012, (0, -2, 0.1), True), (2020, (3, 18, -99.5), False)],
)
def test_the_date_picks_the_solution_the_drift_and_the_eccentricity(tmp_path, caplog, year, offset_m, is_warned):
    site = read(tmp_path, SINEX).site(["1234"], parse_time(f"{year}-01-01T00:00:00Z"))
    assert site_itrf(site)[0] - [6_378_137, 0, 0] == pytest.approx(offset_m, abs=1e-3)
    assert ("no eccentricity" in caplog.text) == is_warned


def test_the_table_counts_first_and_may_give_sigmas_alone(tmp_path):
    stations = read(tmp_path, HEADER + "Roof,10,20,30,\n1234,,,,0.5\n", SINEX)
    assert stations.site(["1234", "roof"], 0.0) == site_at(10, 20, 30)
    assert stations.site(["1234"], 0.0).height_m == pytest.approx(0, abs=1e-6)
    assert stations.site(["cellar"], 0.0) is None
    assert stations.sensor(["1234"], Sensor(1, 2, 3, 4, 5, 6)) == (0.5, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "a,91,0,0,\n", "line 2: latitude_deg is 91, and must be from -90 to 90"),
        (HEADER + "a,1,,0,\n", "line 2: give all of"),
        (HEADER + "a,1,2,3,\nA,1,2,4,\n", 'line 3: station "A" is listed twice'),
        (HEADER, "lists no station"),
        (SINEX.replace("3 STAZ", "3 OTHER"), 'line 8: station "1234" lacks'),
        (SINEX.replace("E+07", "E+04"), "line 8: .* not at rest on the ground"),
        (SINEX.replace("-.2000", "-.2x00"), "line 12: the SOLUTION/ESTIMATE record .* is damaged"),
        (SINEX.partition("     4 STAX")[0], "cut short"),
    ],
    ids=range(8),
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@given(damaged(SINEX))
def test_a_damaged_sinex_is_refused_or_stays_on_the_ground(text):
    with suppress(InputError):
        markers, _ = parse_sinex(text, Path("damaged.snx"))
        assert all(abs(np.linalg.norm(each.position_itrf_m) - 6.37e6) < 3e4 for each in markers)


def test_the_ilrs_files_put_yarragadee_above_its_marker(data):
    frame, offsets = (data / "tracking" / name for name in ("SLRF2014_POS+VEL_2030.0_200428.snx", "ecc_une.snx"))
    marker, axes = (read_stations(paths).site(["7090"], 1.455e9) for paths in ([frame], [offsets, frame]))
    assert np.degrees(marker[:2]) == pytest.approx([-29.0465, 115.3467], abs=1e-3)
    assert axes.height_m - marker.height_m == pytest.approx(3.1827, abs=1e-4)

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.formats.oem import parse_oem
from blindtrack.formats.orbit_file import OrbitOptions, read_target
from blindtrack.formats.times import parse_tai
from blindtrack.orbit.table import TableTarget
from tests.support.cosmos import FIRST, SECOND, TLE, edited_tle, write_station

START = "2013-12-24T09:00:00"
START_TAI_S = parse_tai(START, "UTC")


def ephem(config, stop, *options, start=START):
    arguments = ["ephem", str(config), "--start", start, "--stop", stop, "--step", "60", "--format", "oem"]
    return CliRunner().invoke(app, [*arguments, *options])


@pytest.mark.parametrize("frame", ["gcrf", "itrf"])
def test_an_oem_reads_back_as_the_same_orbit_and_prior(tmp_path, frame):
    text = ephem(write_station(tmp_path), "2013-12-24T12:00:00", "--frame", frame).stdout
    table = parse_oem(text, tmp_path, int(SECOND[2:7]))
    orbit = read_target(tmp_path / "target.tle", options=OrbitOptions("sgp4")).orbit_near(START_TAI_S)
    tai_s = START_TAI_S + np.linspace(600, 10200, 333)
    np.testing.assert_allclose(
        TableTarget(table).positions_itrf_m(tai_s), orbit.positions_itrf_m(tai_s), rtol=0, atol=5e-3
    )
    for read, source in zip(table.uncertainty(START_TAI_S)[:2], orbit.uncertainty(START_TAI_S)[:2], strict=True):
        assert read == pytest.approx(source, rel=1e-4)


def test_velocities_are_the_rate_of_skyfields_positions(tmp_path):
    lines = ephem(write_station(tmp_path), "2013-12-24T09:02:00").stdout.splitlines()
    velocities_km_s = np.array([line.split()[4:] for line in lines if line.startswith("2013")], dtype=float)
    satellite, scales = EarthSatellite(FIRST, SECOND), load.timescale()
    behind_km, ahead_km = (satellite.at(scales.utc(2013, 12, 24, 9, [0, 1, 2], s)).xyz.km.T for s in (-0.25, 0.25))
    np.testing.assert_allclose(velocities_km_s, (ahead_km - behind_km) / 0.5, rtol=0, atol=5e-7)


def test_each_element_set_of_a_history_has_its_own_segment(tmp_path):
    later = edited_tle((FIRST[18:24], "13364."))
    config = write_station(tmp_path, tle=TLE + later)
    text = ephem(config, "2013-12-27T09:02:00").stdout
    table, source = parse_oem(text, tmp_path), read_target(tmp_path / "target.tle", options=OrbitOptions("sgp4"))
    first, second = table.segments
    join_tai_s = first.usable_tai_s[1]
    assert second.usable_tai_s[0] == join_tai_s
    for side in -1, 1:
        tai_s, orbit = np.array([join_tai_s + side * 7.0]), source.orbit_near(join_tai_s + side * 3e5)
        np.testing.assert_allclose(
            TableTarget(table).positions_itrf_m(tai_s), orbit.positions_itrf_m(tai_s), rtol=0, atol=0.01
        )

    again = ephem(write_station(tmp_path, tle=text), "2013-12-27T09:00:00").stdout
    assert len(parse_oem(again, tmp_path).segments) == 2


def test_an_oem_of_angles_is_refused(tmp_path):
    result = ephem(write_station(tmp_path), START, "--frame", "azel")
    assert "not angles" in str(result.exception) and not result.stdout

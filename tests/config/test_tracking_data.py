"""Real tracking, from the files to an orbit."""

import numpy as np
import pytest

from blindtrack.config.reading import parse_config
from blindtrack.config.refine import refine
from blindtrack.config.settings import site_of
from blindtrack.config.tracking_data import read_tracking
from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import read_target
from blindtrack.formats.stations import Stations, read_stations
from blindtrack.formats.times import parse_tai, parse_time

SITE = "[site]\nlatitude_deg = 10\nlongitude_deg = 20\n[forces]\ndegree = 20\n"
# The first guess and the stations of Orekit's W3B test, from Telespazio's flight data.
W3B = """[target.state]
epoch = 2010-11-02T02:56:15.690Z
frame = "gcrf"
position_m = [-40517522.9, -10003079.9, 166792.8]
velocity_m_s = [762.559, -1474.468, 55.430]
position_sigma_m = 50000
velocity_sigma_m_s = 5
"""
W3B_STATIONS = """name,latitude_deg,longitude_deg,height_m
Fucino,41.9774962512,13.6004229863,671.354
Kumsan,36.1247623774,127.4871671976,180.549
Uralla,-30.632947613,151.5650529068,1163.267
Pretoria,-25.8854896226,27.7074493158,1566.633
CastleRock,39.2764477379,-104.8063531025,2095.377
"""


@pytest.fixture(scope="module")
def sinex(data):
    return sorted((data / "tracking").glob("*.snx"))


@pytest.fixture(scope="module")
def stations(sinex):
    return read_stations(sinex)


def config_of(data, tle="lageos2_2016-02"):
    return parse_config(f'{SITE}[target]\norbit = "tle/{tle}.tle"\n', data / "station.toml")


def rms(solution, kind):
    parts = [part.values[part.kept] for part in solution.residuals if part.measurements.kind == kind]
    return np.sqrt(np.mean(np.concatenate(parts) ** 2))


def test_lageos_2_fits_to_centimetres_and_agrees_with_its_cpf(data, sinex, tmp_path):
    inputs = [data / "tracking/lageos2_20160214.npt"]
    solution, lines, _ = refine(config_of(data), inputs, parse_time("2016-02-15T00:00:00Z"), stations=sinex)
    assert sum(part.kept.sum() for part in solution.residuals) == 95
    assert rms(solution, "range") < 0.04
    assert all(abs(each.value) < 0.08 for each in solution.parameters() if each.name.endswith("bias"))
    (tmp_path / "fit.oem").write_text("\n".join(lines) + "\n")
    tai_s = parse_tai("2016-02-13T00:00:00", "UTC") + np.arange(0.0, 86_101, 300)
    fitted_m, predicted_m = (
        read_target(path, None).orbit_near(tai_s[0]).positions_itrf_m(tai_s)
        for path in (tmp_path / "fit.oem", data / "cpf/lageos2_cpf_160213_5441.sgf")
    )
    assert np.linalg.norm(fitted_m - predicted_m, axis=1).max() < 1.5


def test_w3b_converges_and_finds_its_operators_range_biases(data, tmp_path):
    (tmp_path / "stations.csv").write_text(W3B_STATIONS)
    config, stop_unix_s = parse_config(SITE + W3B, tmp_path / "w3b.toml"), parse_time("2010-11-03T00:00:00Z")
    solution = refine(config, [data / "tracking/W3B.aer"], stop_unix_s, stations=[tmp_path / "stations.csv"]).solution
    assert rms(solution, "range") < 80
    assert rms(solution, "angles") < 60
    assert sum((~part.kept).sum() for part in solution.residuals) < 20
    found = {each.name: each.value for each in solution.parameters()}
    for station, bias_m in {"Fucino": 13_469, "Kumsan": 13_527, "Uralla": 13_315, "Pretoria": 13_370}.items():
        assert found[f"{station} range bias"] == pytest.approx(bias_m + 5969, abs=1500)  # With the delay on board.


def test_full_rate_ranges_and_angles_of_two_passes_fit_together(data, sinex, tmp_path):
    text = (data / "tracking/simosato_jason2_passes_1-4.frd").read_text()
    (tmp_path / "two.frd").write_text(text[text.index("h1 CRD  1 2017 12 20") :])
    stop_unix_s = parse_time("2017-12-20T04:00:00Z")
    solution = refine(config_of(data, "jason2_2018-01"), [tmp_path / "two.frd"], stop_unix_s, stations=sinex).solution
    assert rms(solution, "range") < 0.2
    assert rms(solution, "angles") < 20


def test_other_satellites_are_left_out_and_the_flags_heeded(data, stations, caplog):
    corrected, plain, _ = read_tracking(data / "tracking/crd201_all_samples", config_of(data), stations)
    assert 'left out: "LAGEOS1", "jason1", "giovea", "Ajisai"' in caplog.text
    assert (corrected.centre_of_mass_m, corrected.site.troposphere.zenith_m) == (0, 0)
    assert (plain.centre_of_mass_m, plain.site.troposphere.zenith_m) == pytest.approx((0.251, 1.94), abs=0.01)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lageos1-test.npt", 'tracks "lageos1", and the target is known as "22195"'),
        ("lageos2_20160214.npt", 'no coordinates for station "7090", "7119", "7825", "7941"; give --stations'),
    ],
)
def test_a_file_that_cannot_be_used_says_why(data, name, message):
    with pytest.raises(InputError, match=message):
        read_tracking(data / "tracking" / name, config_of(data), Stations())


def test_one_unknown_station_is_the_site_and_a_second_is_refused(data, tmp_path, caplog):
    config, stations, path = config_of(data), Stations(), data / "tracking/lageos2_201802.npt.v2C"
    assert read_tracking(path, config, stations)[0].site[:3] == site_of(config)[:3]
    assert '"9998", so it is taken to be [site]' in caplog.text
    (tmp_path / "other").write_text(path.read_text().replace(" 9998 ", " 9997 "))
    with pytest.raises(InputError, match='no coordinates for station "9997"'):
        read_tracking(tmp_path / "other", config, stations)


def test_another_kind_of_file_is_passed_over(data):
    assert read_tracking(data / "tle/lageos2_2016-02.tle", config_of(data), Stations()) is None


def test_a_tdms_station_is_a_dish_unless_it_has_a_wavelength_or_is_the_site(data, tmp_path):
    def angles(row):
        (tmp_path / "stations.csv").write_text(f"name,latitude_deg,longitude_deg,height_m,wavelength_nm\n{row}\n")
        stations = read_stations([tmp_path / "stations.csv"])
        return read_tracking(data / "tracking/tdm_example6.kvn", config_of(data), stations)[0]

    dish, telescope, own = angles("North,50,10,0,"), angles("North,50,10,0,550"), angles("South,-50,10,0,")
    assert dish.site.air.refractivity == pytest.approx(311e-6, abs=5e-6)
    assert telescope.site.air.refractivity == pytest.approx(278e-6, abs=2e-6)
    assert (own.site, own.sigmas[0]) == (site_of(config_of(data)), 1.0)

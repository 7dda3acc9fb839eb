import numpy as np
import pytest

from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import read_all_targets, read_target
from blindtrack.orbit.model import states_itrf
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from blindtrack.units import EARTH_GM_M3_S2

# A wrong time scale would cost 100 km or more.
WITH_ELEMENTS = {
    "orbits/ajisai_2021-12.sp3": "ajisai_2021-12",
    "orbits/gracefo2_2024-02-18T22.sp3": "gracefo2_2024-02",
    "orbits/jason3_2019-12.sp3.gz": "jason3_2019-12",
    "orbits/lageos2_ilrsa_2018-08.sp3": "lageos2_2018-08",
    "orbits/sentinel3a_2018-12.sp3.gz": "sentinel3a_2018-12",
    "orbits/stella_2023-12.sp3": "stella_2023-12",
    "orbits/swarma_2018-10-07.sp3.gz": "swarma_2018-10",
    "orbits/topex_1997-12.sp3": "topex_1997-12",
    "cpf/jason3_cpf_180613_16401.cne": "jason3_2018-06",
    "cpf/lageos2_cpf_160213_5441.sgf": "lageos2_2016-02",
}


@pytest.mark.parametrize(("name", "tle"), WITH_ELEMENTS.items())
def test_real_tables_agree_with_the_catalogue(data, name, tle):
    table = read_target(data / name)
    ((start_tai_s, stop_tai_s),) = table.spans_tai_s()
    tai_s = np.linspace(start_tai_s, min(stop_tai_s, start_tai_s + 7000), 50)
    elements = read_target(data / f"tle/{tle}.tle").rough_orbit_near(start_tai_s)
    apart_m = np.linalg.norm(table.positions_itrf_m(tai_s) - elements.positions_itrf_m(tai_s), axis=1)
    assert np.median(apart_m) < (10e3 if "gracefo" in name else 2e3)  # Its elements are 10 days old.


@pytest.mark.parametrize(
    ("name", "objects"),
    [
        ("formats/sp3a_esa11802.sp3", 26),
        ("formats/sp3_mcc14000.sp3", 3),
        ("formats/sp3c_etalon2_asi.sp3", 1),
        ("formats/sp3d_code_mgex_2018-12-30.sp3.gz", 91),
        ("cpf/galileo212_cpf_180613_6641.esa", 1),
        ("cpf/lageos1_cpf_180613_16401.hts", 1),
        ("cpf/lageos2_cpf_131022_7951.sgf", 1),
    ],
)
def test_every_object_falls_as_gravity_demands(data, name, objects):
    targets, refused = read_all_targets(data / name)
    assert (len(targets), refused) == (objects, [])
    for target in targets:
        tai_s = np.mean(target.spans_tai_s()[0]) + np.array([-10.0, 0.0, 10.0])
        before_m, now_m, after_m = rotate_back(inertial_to_itrf(tai_s), states_itrf(target, tai_s)[0])
        gravity_m_s2 = -EARTH_GM_M3_S2 * now_m / np.linalg.norm(now_m) ** 3
        assert (before_m - 2 * now_m + after_m) / 100 == pytest.approx(gravity_m_s2, abs=3e-3)


@pytest.mark.parametrize("name", ["oem_example5.kvn", "oem_iss.kvn"])
def test_real_tables_that_are_too_coarse(data, name):
    target = read_target(data / "formats" / name)
    with pytest.raises(InputError, match="too coarse"):
        target.positions_itrf_m(np.mean(target.spans_tai_s(), axis=1) + 100)


def test_one_bad_object_does_not_sink_a_catalogue(data, tmp_path):
    good, bad = ((data / f"tle/{name}.tle").read_text() for name in ("ajisai_2021-12", "stella_2023-12"))
    path = tmp_path / "catalogue"
    path.write_text(bad.replace(" 98.", " 97.") + good)
    targets, (error,) = read_all_targets(path)
    assert [target.name for target in targets] == ["16908"]
    assert "checksum" in error.cause


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("tracking/crd201_all_samples", "CRD"),
        ("tracking/lageos2_20160214.npt", "CRD"),
        ("tracking/tdm_example6.xml", "TDM"),
        ("tracking/ecc_une.snx", "SINEX"),
        ("gravity/eigen-6s_deg20.gfc", "gravity field"),
        ("formats/oem_example1.kvn", "MARS"),
        ("formats/sp3c_example_correlations.sp3", "too few positions"),
        ("orbits/graceb_2010-07-27.csv", "frame, time scale and units.*OEM or SP3"),
    ],
)
def test_other_files_are_refused_for_a_true_reason(data, name, cause):
    with pytest.raises(InputError, match=cause):
        read_all_targets(data / name)

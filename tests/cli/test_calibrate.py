import csv
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import load, wgs84
from typer.testing import CliRunner

from blindtrack.cli import app
from blindtrack.errors import InputError
from blindtrack.fit.pointing import fit_pointing
from blindtrack.formats.pointing_model import read_pointing_model
from blindtrack.formats.stars import read_stars
from blindtrack.sky.site import site_at
from blindtrack.units import ARCSEC_RAD
from tests.support.damage import damaged
from tests.support.station import Sky, write_config

HEADER = "true_az_deg,true_el_deg,encoder_az_deg,encoder_el_deg\n"
ROWS = "10 20 10.1 20\n100 40 100.1 40\n200 60 200.1 60\n300 70 300.1 70\n"
MODEL = "Run 5\nT 80 0.93 0 0\n  IA  -1209.26 0.9\n&=IE -2.99\n  HESA2 +1.5\nEND\n"


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.exception
    return result.stdout


def crooked_mount_deg(az_deg, el_deg):
    """An exact rotation of the base by 72″, and two index errors."""
    az, el, tilt = np.radians(az_deg), np.radians(el_deg), 72 * ARCSEC_RAD
    east, north, up = np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)
    north, up = north * np.cos(tilt) - up * np.sin(tilt), north * np.sin(tilt) + up * np.cos(tilt)
    return (np.degrees(np.arctan2(east, north)) + 1.5) % 360, np.degrees(np.arcsin(up)) - 0.2


def test_a_calibrated_mount_is_on_target_from_the_ephemeris_alone(tmp_path):
    sky = Sky(write_config(tmp_path))
    true = np.random.default_rng(3).uniform((0, 15), (360, 80), (30, 2)).T
    stars, log = tmp_path / "stars.csv", tmp_path / "pass.csv"
    np.savetxt(stars, np.transpose([*true, *crooked_mount_deg(*true)]), delimiter=",", header=HEADER, comments="")
    run("calibrate", stars, "-o", tmp_path / "mount.mod")
    samples = sky.samples(round(sky.culmination_s) + np.arange(20.0))
    wanted = [crooked_mount_deg(sample.az_deg, sample.el_deg) for sample in samples]
    rows = (f"{sample.unix_s},{az},{el},,0\n" for sample, (az, el) in zip(samples, wanted, strict=True))
    log.write_text("time,az_deg,el_deg,range_m,lock\n" + "".join(rows))
    config = write_config(tmp_path, mount='pointing_model = "{folder}/mount.mod"')
    last = list(csv.DictReader(run("replay", config, log).splitlines()))[-1]
    assert (float(last["az_deg"]), float(last["el_deg"])) == pytest.approx(wanted[-1], abs=0.5 / 3600)
    assert "pointing model mount.mod: IA, IE" in run("check", config)


def test_the_mmt_fit_agrees_with_katpoint(data):
    peer = pytest.importorskip("katpoint").PointingModel()
    _, true, read = read_stars(data / "formats/tpoint_mmt_k_and_e.dat")
    offsets = (read - true + np.pi) % (2 * np.pi) - np.pi
    fit = fit_pointing(true, read, ["IA", "NPAE", "CA", "AN", "AW", "IE", "TF"])
    assert fit.kept.sum() >= 78
    found = peer.fit(
        *true[fit.kept].T, *offsets[fit.kept].T, enabled_params=[1, 3, 4, 5, 6, 7, 8], keep_disabled_params=True
    )
    expected, terms = found[0][[0, 2, 3, 4, 5, 6, 7]], fit.model.terms
    signed = expected * [1, 1, -1, 1, -1, -1, 1] / ARCSEC_RAD
    assert [term.value_arcsec for term in terms] == pytest.approx(signed.tolist(), abs=0.01)


def test_a_catalogue_place_agrees_with_skyfield(tmp_path):
    path = tmp_path / "stars.csv"
    path.write_text("time,ra_deg,dec_deg,encoder_az_deg,encoder_el_deg\n2013-12-24T10:00:00Z,30,20,0,0\n")
    az, el = np.degrees(read_stars(path, site_at(43.8, 125.4, 0)).true_rad[0])
    seen = wgs84.latlon(43.8, 125.4).at(load.timescale().utc(2013, 12, 24, 10))
    ra, dec, _ = seen.from_altaz(alt_degrees=el, az_degrees=az).radec()
    # Skyfield's side has no aberration here, which is up to 21″.
    assert (ra.hours * 15, dec.degrees) == pytest.approx((30, 20), abs=21 / 3600)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from([MODEL, HEADER + ROWS.replace(" ", ","), "Run\n: ALTAZ\n+31 41 19\n" + ROWS]).flatmap(damaged))
def test_a_damaged_file_gives_a_finite_model_or_is_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "damaged-pointing"
    path.write_text(text, errors="replace")
    with suppress(InputError):
        assert np.isfinite(read_pointing_model(path).reverse(1, 1)).all()
    with suppress(InputError):
        assert np.isfinite(fit_pointing(*read_stars(path)[1:], ["IA", "IE", "AN"]).model.apply(1, 1)).all()

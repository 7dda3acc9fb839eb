import numpy as np
import pytest

from blindtrack.cli.calibrate import calibrate
from blindtrack.errors import InputError
from blindtrack.fit.pointing import fit_pointing
from blindtrack.formats.pointing_model import read_pointing_model
from blindtrack.sky.pointing import PointingModel, Term
from blindtrack.units import ARCSEC_RAD

TRUTH = {"IA": 648_000, "IE": -4000, "AN": 50, "AW": -70, "CA": 120, "NPAE": 30, "TF": 20}
MODEL = PointingModel([Term(*item) for item in TRUTH.items()])
SKY = np.random.default_rng(1).uniform((0, 0.2), (6.28, 1.45), (60, 2))


def encoders(sky):
    return np.array([MODEL.apply(*star) for star in sky]) + np.random.default_rng(2).normal(0, ARCSEC_RAD, sky.shape)


def test_agrees_with_katpoint():
    peer = pytest.importorskip("katpoint").PointingModel()
    signed = {"P1": "IA", "P3": "NPAE", "P4": "-CA", "P5": "AN", "P6": "-AW", "P7": "-IE", "P8": "TF"}
    for key, name in signed.items():
        peer[key] = TRUTH[name.lstrip("-")] * ARCSEC_RAD * (-1 if "-" in name else 1)
    for star in SKY:
        assert MODEL.apply(*star) == pytest.approx(peer.apply(*star), abs=1e-10)


def test_round_trip_with_chained_harmonics():
    model = PointingModel([*MODEL.terms[1:], Term("HSCASE3", 9, parallel=False), Term("TX", 5)])
    for star in SKY:
        assert model.reverse(*model.apply(*star)) == pytest.approx(star, abs=0.001 * ARCSEC_RAD)
    assert np.isfinite([model.apply(1, np.pi / 2), model.reverse(1, np.pi / 2), model.apply(1, 0)]).all()


def test_wild_star_is_rejected():
    read = encoders(SKY)
    read[7] += 0.05
    assert np.flatnonzero(~fit_pointing(SKY, read, list(TRUTH)).kept).tolist() == [7]


def test_one_elevation_cannot_separate_terms():
    ring = np.column_stack([SKY[:, 0], np.full(60, 0.7)])
    assert fit_pointing(ring, encoders(ring), list(TRUTH)).inseparable == ["CA", "NPAE", "TF"]


def test_calibrate_saves_the_model_but_not_over_its_input(tmp_path):
    stars, saved = tmp_path / "stars.csv", tmp_path / "mount.mod"
    header = "true_az_deg,true_el_deg,encoder_az_deg,encoder_el_deg"
    np.savetxt(stars, np.degrees(np.hstack([SKY, encoders(SKY)])), delimiter=",", header=header, comments="")
    with pytest.raises(InputError, match="not replaced"):
        calibrate(stars, stars)
    calibrate(stars, saved)
    for term in read_pointing_model(saved).terms:
        assert abs(term.value_arcsec) == pytest.approx(abs(TRUTH[term.name]), abs=4 * term.sigma_arcsec)

import math

import numpy as np
import pytest

from blindtrack.config.refine import refine
from blindtrack.config.settings import guidance_settings
from blindtrack.config.tracked_passes import read_passes
from blindtrack.errors import InputError
from blindtrack.fit.estimator import DivergedError, UndeterminedError
from blindtrack.fit.normal_points import normal_points
from blindtrack.formats.orbit_file import read_target
from blindtrack.formats.pointing_model import write_pointing_model
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.numerical import propagate
from blindtrack.sky.pointing import PointingModel, Term
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S
from tests.support.campaign import TERMS_ARCSEC, Campaign, errors_m, made_up, read_back, station, write_log
from tests.support.orbits import EPOCH_TAI_S, perigee_state

FORCES = Forces(degree=4)
DAY = EPOCH_TAI_S, EPOCH_TAI_S + DAY_S
STOP_UNIX_S = unix_from_tai(EPOCH_TAI_S + 1.2 * DAY_S)
LATER_TAI_S = EPOCH_TAI_S + np.linspace(1, 1.19, 50) * DAY_S


def fit(tle, logs, stop_unix_s=STOP_UNIX_S, **tables):
    return refine(station({"orbit": tle}, forces={"degree": 4}, **tables), logs, stop_unix_s)


def worst_m(refined, campaign):
    return errors_m(refined.solution.trajectory(0, *LATER_TAI_S[[0, -1]]), campaign.truth, LATER_TAI_S).max()


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    campaign, tle = made_up(folder, 1.2, FORCES)
    return campaign, tle, campaign.logs(folder, *DAY)


def test_it_finds_the_orbit_and_the_mount_and_its_table_is_good_to_centimetres(night, tmp_path):
    campaign, tle, logs = night
    refined = fit(tle, [*logs, logs[0]])
    assert worst_m(refined, campaign) < 30
    assert len(refined.solution.residuals) == len(logs)
    for name, _, value, sigma in refined.solution.parameters():
        if name.startswith("pointing"):
            assert abs(value - TERMS_ARCSEC.get(name.split()[1], 0)) < 3 * sigma < 8
    table = read_back(refined, tmp_path)
    tai_s = np.linspace(campaign.passes(*DAY)[0][0], EPOCH_TAI_S + 1.2 * DAY_S, 3000)
    assert errors_m(table, refined.solution.trajectory(0, tai_s[0], tai_s[-1]), tai_s).max() < 0.02


@pytest.mark.parametrize(("late_s", "fast"), [(-70.0, 0.0), (0.0, 2e-3)])
def test_a_poor_tle_will_do(tmp_path, late_s, fast):
    campaign, tle = made_up(tmp_path, 1.2, FORCES, late_s=late_s, fast=fast)
    assert worst_m(fit(tle, campaign.logs(tmp_path, *DAY)), campaign) < 40


def test_stars_wild_rows_rows_without_lock_and_another_target_do_no_harm(night, tmp_path):
    campaign, tle, _ = night
    logs = []
    for i, span in enumerate(campaign.passes(*DAY)):
        rows = campaign.rows(*span, step_s=0.25)
        rows[::37, 2] += 0.05
        rows[:40, 1] += 0.01
        star = rows[len(rows) * 2 // 5 :] if i % 2 else rows[200:215]
        star[:, 1:3] = star[0, 1:3] + np.outer(star[:, 0] - star[0, 0], [0.003, 0.001])
        logs.append(write_log(tmp_path / f"{i}.csv", rows, np.arange(len(rows)) >= 40))
    other = write_log(tmp_path / "other.csv", campaign.rows(*span) + np.array([-3000, 0, 0, 0]))
    refined = fit(tle, [*logs, other])
    assert worst_m(refined, campaign) < 30
    assert refined.solution.scatter < 1.2
    assert [caveat.split(":")[0] for caveat in refined.caveats] == ["other.csv"]


def test_the_pointing_model_is_taken_out_and_ranges_have_a_bias(night, tmp_path):
    campaign, tle, _ = night
    campaign = campaign._replace(mount=PointingModel([Term("IA", 5000.0), Term("AN", -300.0)]))
    write_pointing_model(tmp_path / "mount.mod", campaign.mount, 20, 1.0)
    rows = np.vstack([campaign.rows(*span, laser=True) for span in campaign.passes(*DAY)]) + np.array([0, 0, 0, 4])
    refined = fit(tle, [write_log(tmp_path / "all.csv", rows)], mount={"pointing_model": tmp_path / "mount.mod"})
    assert refined.solution.parameters()[-1][:3] == ("station range bias", "m", pytest.approx(4, abs=0.7))
    assert worst_m(refined, campaign) < 10


def test_faster_rows_do_not_buy_a_smaller_sigma(night, tmp_path):
    campaign, tle, _ = night
    span, settings, sigmas = campaign.passes(*DAY)[0], guidance_settings(station({"orbit": tle})), []
    for step_s in (1.0, 0.05):
        (tracked,) = read_passes(write_log(tmp_path / "one.csv", campaign.rows(*span, step_s)), settings)
        sigmas.append(np.median(normal_points(tracked, campaign.truth)[0].sigmas))
    assert sigmas[1] == pytest.approx(sigmas[0], rel=0.1)


def test_a_separate_lasers_echoes_count_though_they_carry_no_lock(night, tmp_path):
    rows = np.array([[1.5e9, 10, 20, np.nan], [1.5e9 + 1, np.nan, np.nan, 1e6], [1.5e9 + 2, 10, 20, 2e6]])
    log = write_log(tmp_path / "echoes.csv", rows, [True, False, False])
    (tracked,) = read_passes(log, guidance_settings(station({"orbit": night[1]})))
    assert tracked.range_m[1:].tolist() == [1e6]


def test_a_burn_is_fitted_through_if_it_is_known_and_refused_if_not(tmp_path):
    arc, state = ThrustArc(EPOCH_TAI_S + 40_000, EPOCH_TAI_S + 40_600, (0.0, 1e-3, 1e-3)), perigee_state(800, 820, 80)
    model = FORCES.on_body(EPOCH_TAI_S, 0.02, 0.02, [arc])
    campaign = Campaign(propagate(model, EPOCH_TAI_S, state, EPOCH_TAI_S, LATER_TAI_S[-1]))
    logs, state = campaign.logs(tmp_path, *DAY), (state + np.array([90, 0, 50, 0, 0.05, 0])).tolist()
    vector = {"epoch": "2018-12-26T00:00:00Z", "frame": "gcrf", "position_m": state[:3], "velocity_m_s": state[3:]}
    burn = {"start": "2018-12-26T11:06:40Z", "duration_s": 600, "acceleration_m_s2": list(arc.acceleration_m_s2)}
    known, unknown = (station({"state": vector, "thrust": arcs}, forces={"degree": 4}) for arcs in ([burn], []))
    assert worst_m(refine(known, logs, STOP_UNIX_S), campaign) < 40
    with pytest.raises(DivergedError):
        refine(unknown, logs, STOP_UNIX_S)


def test_what_gives_no_orbit_is_refused(night, tmp_path):
    campaign, tle, logs = night
    with pytest.raises(UndeterminedError, match="add passes"):
        fit(tle, logs[:1])
    rows = campaign.rows(*campaign.passes(*DAY)[0])
    with pytest.raises(UndeterminedError, match="no row has lock"):
        fit(tle, [write_log(tmp_path / "blind.csv", rows, False)])
    with pytest.raises(UndeterminedError, match="another target"):
        fit(tle, [write_log(tmp_path / "other.csv", rows + np.array([3000, 0, 0, 0]))])
    for days, cause in ((-2, "after the first"), (40, "30 days")):
        with pytest.raises(InputError, match=cause):
            fit(tle, logs, STOP_UNIX_S + days * DAY_S)


def test_a_fit_to_a_real_satellite_knows_its_error_and_improves_the_coast(data, tmp_path):
    campaign, tle = Campaign(read_target(data / "orbits/jason3_2019-12.sp3.gz")), data / "tle/jason3_2019-12.tle"
    start_tai_s, cut_tai_s, stop_tai_s = campaign.truth.spans_tai_s()[0][0] + np.array([1, 2, 2.5]) * DAY_S
    logs = campaign.logs(tmp_path, start_tai_s, cut_tai_s)
    fitted = read_back(refine(station({"orbit": tle}), logs, unix_from_tai(stop_tai_s)), tmp_path)
    tai_s = np.linspace(cut_tai_s, stop_tai_s - 1, 40)
    sigmas_m = [math.hypot(*fitted.uncertainty(time_s).position_m) for time_s in tai_s]
    assert 0.15 < math.sqrt(np.mean((errors_m(fitted, campaign.truth, tai_s) / sigmas_m) ** 2)) < 1.5

    elements = ElementTarget([each for each in read_target(tle).element_sets if each.epoch_tai_s < cut_tai_s])
    spans = campaign.passes(cut_tai_s, stop_tai_s)[:3]
    before, after = (math.hypot(*(campaign.coast_error_arcsec(t, span) for span in spans)) for t in (elements, fitted))
    assert after < 0.7 * before

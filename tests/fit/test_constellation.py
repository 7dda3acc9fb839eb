"""Star angles and link ranges, along satkit's orbits."""

from dataclasses import replace

import numpy as np
import pytest

from blindtrack.fit.constellation import position_sigma_m, solve_jointly, solve_separately
from blindtrack.fit.estimator import UndeterminedError, weighted_partials
from blindtrack.fit.unknowns import Unknowns
from blindtrack.orbit.kepler import kepler_positions, kepler_state
from blindtrack.orbit.numerical import propagate
from blindtrack.sim.constellation import simulate
from blindtrack.units import ARCSEC_RAD
from tests.support.constellation import errors_m, measured, paper_scenario, true_states
from tests.support.satkit_peer import load_satkit


def short_scenario(sensors=(), **simulation):
    plan = {"days": 0.25, "step_s": 30, **simulation}
    return paper_scenario(simulation=plan, sensors=dict(sensors), forces={"degree": 4})


def surprise(scenario, solution):
    """Chi-square with three degrees of freedom, for each satellite."""
    roots = [solution.root_covariance[Unknowns.of_satellite(i)][:3] for i in range(3)]
    return np.array([e @ np.linalg.solve(r @ r.T, e) for e, r in zip(errors_m(scenario, solution), roots, strict=True)])


@pytest.mark.parametrize(("solve", "goal_m"), [(solve_jointly, 400), (solve_separately, 800)])
def test_orbits_and_biases_are_found_within_their_sigmas(solve, goal_m):
    scenario = short_scenario(horizon_bias_arcsec=120, range_bias_m=30)
    solution = solve(*measured(scenario))
    assert np.linalg.norm(errors_m(scenario, solution), axis=1).max() < goal_m
    assert surprise(scenario, solution).max() < 14
    found = {parameter.name: parameter for parameter in solution.parameters()}
    for name, bias in ("chief angle bias", 120), ("chief to deputy-1 range bias", 30):
        assert abs(found[name].value - bias) < 3 * found[name].sigma < bias
    # Ranges alone would place a deputy to a few metres, if the chief's error were forgotten.
    assert position_sigma_m(solution, 1) == pytest.approx(position_sigma_m(solution, 0), rel=0.2)


def test_partials_are_the_finite_differences():
    scenario = short_scenario(days=0.05)
    blocks = measured(scenario)[1].blocks
    unknowns = Unknowns([s._replace(tolerance_m=1e-9) for s in scenario.satellites()], blocks)
    span_tai_s = blocks[-1].tai_s[[0, -1]]

    def misses(values):
        orbits = [unknowns.trajectory(i, values, *span_tai_s) for i in range(3)]
        by_name = dict(zip(unknowns.columns, values, strict=True))
        return np.concatenate([block.linearise(orbits, by_name).residuals / block.sigmas for block in blocks])

    partials = weighted_partials(unknowns, blocks, unknowns.first_guess)
    steps = {"chief x": 10, "chief vz": 0.01, "deputy-1 y": 10, "deputy-2 vx": 0.01}
    for name, step in (steps | {block.bias.name: 1 for block in blocks}).items():
        change = step * np.eye(len(unknowns.columns))[unknowns.columns[name]]
        slopes = (misses(unknowns.first_guess - change) - misses(unknowns.first_guess + change)) / (2 * step)
        assert partials[:, unknowns.columns[name]] == pytest.approx(slopes, rel=2e-3, abs=2e-4 * np.abs(slopes).max())


def test_near_the_vertical_the_computed_angle_is_the_mean_reading():
    """Four sigma from 180°, the plain angle would be off by an eighth of a sigma."""
    noise = {"horizon_noise_arcsec": 180, "star_noise_arcsec": 0}
    scenario = short_scenario(noise, swing_deg=0, pitch_deg=0.2, horizon_bias_arcsec=0, step_s=2)
    (angles,) = measured(scenario)[1].angles
    chief = scenario.satellites()[0]
    orbit = propagate(chief.forces, chief.epoch_tai_s, chief.state_gcrf, *angles.tai_s[[0, -1]])
    assert np.mean(np.radians(179.8) - angles.angles_rad) / ARCSEC_RAD == pytest.approx(22.5, abs=6)
    assert angles.linearise([orbit], {angles.bias.name: 0}).residuals.mean() == pytest.approx(0, abs=6)


def test_an_axis_on_the_vertical_is_refused_and_a_tilted_one_is_not():
    with pytest.raises(UndeterminedError, match=r"short by 3.*Every angle of chief is within 0.10° of the vertical"):
        solve_jointly(*measured(short_scenario(swing_deg=0)))
    tilted = short_scenario(pitch_deg=20, roll_deg=20)
    assert surprise(tilted, solve_jointly(*measured(tilted))).max() < 14


@pytest.mark.parametrize("solve", [solve_jointly, solve_separately])
def test_ranges_alone_leave_three_turns_unseen_whatever_the_priors(solve):
    guesses, readings = measured(short_scenario())
    guesses = [guess._replace(covariance_gcrf=np.eye(6)) for guess in guesses]
    with pytest.raises(UndeterminedError, match=r"short by 3: the orbits of chief, deputy-1, deputy-2 can turn as one"):
        solve(guesses, readings._replace(angles=[]))


def test_satellites_cut_off_from_the_chief_are_named():
    guesses, readings = measured(short_scenario())
    with pytest.raises(UndeterminedError, match=r"short by 6: nothing measures deputy-2$"):
        solve_jointly(guesses, readings._replace(ranges=readings.ranges[:1]))
    with pytest.raises(UndeterminedError, match="the orbits of deputy-1, deputy-2 can turn as one"):
        solve_jointly(guesses, readings._replace(ranges=readings.ranges[2:]))
    link = readings.ranges[0]
    few = replace(link, tai_s=link.tai_s[:100:25], ranges_m=link.ranges_m[:100:25])
    with pytest.raises(UndeterminedError, match=r"short by 2: .*leave 2 motions of chief, deputy-1 unseen"):
        solve_jointly(guesses[:2], readings._replace(ranges=[few]))


def test_the_sun_blinds_the_sensor_and_the_earth_blocks_a_link():
    scenario, satkit = short_scenario(swing_deg=0), load_satkit()
    readings = measured(scenario)[1]
    sun = satkit.sun.pos_gcrf(satkit.time(2020, 1, 1, 3, 0, 0))
    sun_deg = np.degrees(np.arccos(readings.angles[0].axes_gcrf @ sun / np.linalg.norm(sun)))
    assert sun_deg.min() == pytest.approx(35, abs=0.7)

    chief = true_states(scenario)[0]
    turn_rad = np.linspace(0.1, np.pi, len(chief))
    ring = np.column_stack([np.cos(turn_rad), np.sin(turn_rad), np.zeros((len(chief), 4))]) * 7e6
    still = np.tile([7e6, 0, 0, 0, 7e3, 0], (len(chief), 1))
    link = simulate(scenario, [chief, ring, still], np.random.default_rng(0)).ranges[2]
    assert link.ranges_m.max() == pytest.approx(2 * np.sqrt(7e6**2 - 6_478_137**2), abs=30e3)


@pytest.mark.parametrize("eccentricity", [0.0275, 0.9])
def test_ellipses_are_satkits(eccentricity):
    elements = 7e7, eccentricity, 1.1, 1.08, 6.2
    state = kepler_state(*elements, 0.46)
    assert state == pytest.approx(np.append(*load_satkit().kepler(*elements, mean_anomaly=0.46).to_pv()), rel=1e-7)
    swept_rad = np.linspace(-20, 20, 101)
    positions_m, _ = kepler_positions(state, swept_rad / np.sqrt(3.986004415e14 / 7e7**3))
    assert positions_m == pytest.approx(np.array([kepler_state(*elements, 0.46 + m)[:3] for m in swept_rad]), abs=1e-3)

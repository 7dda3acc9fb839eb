from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from blindtrack.fit.geo_pair import doubts, errors_m, sigmas_m, solve_pair, trajectories_of
from blindtrack.sim.geo_pair import planned
from tests.support.geo_pair import SatkitSky, paper_scenario, simulate_with_satkit


@pytest.fixture(scope="module")
def hours():
    """A TDOA and an FDOA series, whose source has other transponders than its reference."""
    scenario = paper_scenario(simulation={"hours": 3.0, "step_s": 600.0})
    series = planned(scenario)[::6]
    link = series[0].link._replace(source=series[0].link.source._replace(shifts_hz=(2.3e9, 1.5e9)))
    satellites = scenario.satellites(series[0].tai_s[0])
    return [replace(each, link=link) for each in series], satellites, trajectories_of(satellites, series[0].tai_s)


def test_the_measurements_are_those_of_satkits_paths(hours):
    series, satellites, _ = hours
    sky = SatkitSky(satellites, series[0].tai_s[-1])
    trajectories = [SimpleNamespace(states_gcrf=lambda t, i=i: sky.states_gcrf(t)[i]) for i in range(2)]
    for each, tolerance in zip(series, (0.002, 1e-5), strict=True):
        assert each.computed(trajectories)[0] == pytest.approx(sky.measure(each).values, rel=0, abs=tolerance)


@pytest.mark.parametrize("satellite", [0, 1])
def test_the_partials_are_finite_differences(hours, satellite):
    series, _, trajectories = hours

    def moved(each, change):
        shifted = list(trajectories)
        shifted[satellite] = SimpleNamespace(states_gcrf=lambda t: trajectories[satellite].states_gcrf(t) + change)
        return each.computed(shifted)[0]

    for each in series:
        steps = np.array([1000, 1000, 1000, 1, 1, 1.0])
        differences = np.column_stack([(moved(each, step) - moved(each, -step)) / 2 for step in np.diag(steps)])
        partials = each.computed(trajectories)[1][satellite].partials
        assert partials * steps == pytest.approx(differences, abs=1e-4 * np.abs(differences).max())


def solved(seed, **changes):
    scenario = paper_scenario(**changes)
    made = simulate_with_satkit(scenario, seed)
    solution = solve_pair(scenario.satellites(made.tai_s[0]), made.series)
    return made, solution, errors_m(solution, made.tai_s, made.true_states_gcrf), sigmas_m(solution, made.tai_s)


def test_the_papers_scenario_finds_each_jump_and_errs_as_its_covariance_says():
    made, solution, errors, sigmas = solved(1)
    found = {(arc.kind, arc.link.name, arc.tai_s[0]) for arc, _, _ in solution.residuals if arc.arc > 1}
    assert found == {(made.series[i].kind, made.series[i].link.name, made.tai_s[at]) for i, at in made.jumps}
    assert not list(doubts(solution))
    assert solution.scatter == pytest.approx(1, abs=0.05)
    assert (errors < 3 * sigmas).all()
    assert (errors[:2, [0, 2]] < 100).all() and (errors[2, [0, 2]] < 5).all()
    assert (sigmas[:2, 1] > 500).all()  # The longitudes hide behind the biases.


def test_clean_data_keeps_one_arc_a_series_and_a_known_bias_fixes_the_separation():
    made, solution, errors, sigmas = solved(2, simulation={"jumps": 0, "step_s": 300.0}, prior={"tdoa_bias_m": 0.0})
    assert len(solution.residuals) == len(made.series)
    assert not any("TDOA" in parameter.name for parameter in solution.parameters())
    assert (errors < 3 * sigmas).all()
    assert sigmas[2, 1] < 100


def test_a_station_that_is_ten_kilometres_out_is_doubted():
    scenario = paper_scenario(simulation={"jumps": 0, "step_s": 1200.0})
    made = simulate_with_satkit(scenario, 0)
    link = made.series[0].link
    link = link._replace(source=link.source._replace(position_itrf_m=link.source.position_itrf_m + np.eye(3)[0] * 1e4))
    solution = solve_pair(scenario.satellites(made.tai_s[0]), [replace(made.series[0], link=link), *made.series[1:]])
    (doubt,) = doubts(solution)
    assert doubt.startswith('"Ningbo - Sanya #1 TDOA bias" is ')

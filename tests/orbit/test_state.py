from dataclasses import replace

import numpy as np
import pytest

from blindtrack.errors import OrbitError
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.ephemeris import build_ephemeris, state_inertial
from blindtrack.orbit.forces.choice import Forces
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.orbit.numerical import propagate
from blindtrack.orbit.state import StateOrbit, StateVector, gcrf_from_itrf_state
from blindtrack.sky.frames import inertial_to_itrf, rotate
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements, perigee_state
from tests.support.satkit_peer import load_satkit

FORCES = Forces(degree=8)


def orbit_of(shape, **more):
    return StateOrbit(StateVector("TEST", EPOCH_TAI_S, perigee_state(*shape), **more), FORCES)


def at(orbit, *elapsed_s):
    return orbit.positions_itrf_m(EPOCH_TAI_S + np.array(elapsed_s, dtype=float))


@pytest.mark.parametrize("shape", SHAPES)
def test_legs_join_into_one_orbit_whatever_is_asked_first(shape):
    arcs = [ThrustArc(EPOCH_TAI_S + 21_000, EPOCH_TAI_S + 22_000, (0.0, 1e-3, 1e-3))]
    orbit, tai_s = orbit_of(SHAPES[shape], thrust=arcs), EPOCH_TAI_S + np.linspace(-DAY_S, DAY_S, 49)
    forces = FORCES.on_body(EPOCH_TAI_S, 0.02, 0.02, arcs)
    whole = propagate(forces, EPOCH_TAI_S, orbit.vector.state_gcrf, tai_s[0], tai_s[-1])
    last_m = at(orbit, DAY_S)
    assert orbit.positions_itrf_m(tai_s) == pytest.approx(whole.positions_itrf_m(tai_s), abs=1.0, rel=0)
    assert orbit_of(SHAPES[shape], thrust=arcs).positions_itrf_m(tai_s)[-1] == pytest.approx(last_m[0], abs=1e-6, rel=0)


def test_an_earth_fixed_state_turns_as_satkits_does():
    satkit, state = load_satkit(), np.array([4e6, -3e6, 4.6e6, 5e3, 5.5e3, -1e3])
    time = satkit.time.from_unixtime(unix_from_tai(EPOCH_TAI_S))
    position_m, velocity_m_s = satkit.frametransform.itrf_to_gcrf_state(state[:3], state[3:], time)
    found = gcrf_from_itrf_state(EPOCH_TAI_S, state)
    assert found[:3] == pytest.approx(position_m, abs=0.05, rel=0)
    assert found[3:] == pytest.approx(velocity_m_s, abs=1e-4, rel=0)


@pytest.mark.parametrize("shape", ["polar", "molniya"])
def test_the_prior_is_the_scatter_of_orbits_from_nearby_states(shape):
    orbit, random = orbit_of(SHAPES[shape]), np.random.default_rng(0)
    states = orbit.vector.state_gcrf + random.normal(size=(30, 6)) * np.repeat([100, 0.1], 3)
    others = (StateOrbit(replace(orbit.vector, state_gcrf=state), FORCES) for state in states)
    misses_m = [np.linalg.norm(at(other, 40_000) - at(orbit, 40_000)) for other in others]
    sigma_m = np.linalg.norm(orbit.uncertainty(EPOCH_TAI_S + 40_000).position_m)
    assert sigma_m == pytest.approx(np.sqrt(np.mean(np.square(misses_m))), rel=0.3)


def test_the_prior_grows_by_what_a_burns_error_does():
    def burning(share):
        arc = ThrustArc(EPOCH_TAI_S + 1000, EPOCH_TAI_S + 1100, (0.0, 0.05 * share, 0.0))
        return orbit_of(SHAPES["polar"], thrust=[arc], position_sigma_m=1.0, velocity_sigma_m_s=1e-3)

    miss_m = np.linalg.norm(at(burning(1.05), DAY_S) - at(burning(1), DAY_S))
    assert burning(1).uncertainty(EPOCH_TAI_S + DAY_S).position_m[1] == pytest.approx(miss_m, rel=0.1)
    assert burning(1).uncertainty(EPOCH_TAI_S).position_m[1] == pytest.approx(1.0)
    assert "under thrust" in burning(1).caveats(EPOCH_TAI_S, EPOCH_TAI_S + 1050)[0]


def test_an_orbit_is_given_until_it_ends_and_then_refused_with_the_cause():
    falling = orbit_of((150, 150, 50))
    leaving = orbit_of(SHAPES["low"], thrust=[ThrustArc(EPOCH_TAI_S + 700, EPOCH_TAI_S + 1200, (0.0, 10.0, 0.0))])
    for orbit, cause in (
        (falling, "re-enters at 2018-12-26T0"),
        (leaving, "escapes from the Earth at 2018-12-26T00:1"),
    ):
        assert np.linalg.norm(at(orbit, 600)) > 6.5e6
        for elapsed_s in (21_000, 5 * DAY_S):
            with pytest.raises(OrbitError, match=cause):
                at(orbit, elapsed_s)
    with pytest.raises(OrbitError, match="30 days at most"):
        at(falling, -31 * DAY_S)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_integrated_model_starts_on_sgp4_and_stays_near_it(shape):
    target = ElementTarget([made_up_elements(*SHAPES[shape])], "integrated")
    integrated, plain = target.orbit_near(EPOCH_TAI_S), target.rough_orbit_near(EPOCH_TAI_S)
    start_m, end_m = np.linalg.norm(at(integrated, -300, 300) - at(plain, -300, 300), axis=1)
    assert start_m < 1e-3 < end_m < 200
    assert integrated.uncertainty(EPOCH_TAI_S).position_m[1] == plain.uncertainty(EPOCH_TAI_S).position_m[1]


def test_a_fit_with_fewer_forces_admits_it():
    elements = made_up_elements(*SHAPES["polar"])
    full, poor = (ElementTarget([elements], "perturbed", forces) for forces in (Forces(), Forces(4, drag=False)))
    full_m_s2, poor_m_s2 = (t.orbit_near(EPOCH_TAI_S).uncertainty(EPOCH_TAI_S).acceleration_m_s2 for t in (full, poor))
    assert poor.orbit_near(EPOCH_TAI_S).caveats(EPOCH_TAI_S, EPOCH_TAI_S) == []
    assert poor_m_s2 > 3 * full_m_s2


@pytest.mark.parametrize("on_s", range(240, 360, 20))
def test_the_stored_ephemeris_rounds_off_a_burns_edges_by_under_a_decimetre(on_s):
    arc = ThrustArc(EPOCH_TAI_S + on_s, EPOCH_TAI_S + on_s + 120, (0.0, 0.01, 0.0))
    orbit, tai_s = orbit_of(SHAPES["polar"], thrust=[arc]), EPOCH_TAI_S + np.arange(600.0)
    ephemeris = build_ephemeris(orbit, EPOCH_TAI_S, EPOCH_TAI_S + 600)
    stored_m = rotate(inertial_to_itrf(tai_s), np.array([state_inertial(ephemeris, each, 0.0)[0] for each in tai_s]))
    assert np.linalg.norm(stored_m - orbit.positions_itrf_m(tai_s), axis=1).max() < 0.1

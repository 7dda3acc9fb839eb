"""The numerical orbit against satkit, at 70×70 with the Sun and the Moon."""

import numpy as np

from benchmarks.measure import Figure, cpu_seconds
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.ephemeris import build_ephemeris
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.numerical import propagate
from blindtrack.orbit.state import StateOrbit, StateVector
from blindtrack.units import DAY_S
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements, perigee_state
from tests.support.satkit_peer import satkit_states_gcrf

ACCURACY_M = 0.1


def figures():
    forces, state = ForceModel(jgm3()), perigee_state(*SHAPES["polar"])
    tai_s = EPOCH_TAI_S + np.linspace(0, DAY_S, 25)

    def ours(tolerance):
        return propagate(forces, EPOCH_TAI_S, state, tai_s[0], tai_s[-1], tolerance_m=tolerance).states_gcrf(tai_s)

    def theirs(tolerance):
        return satkit_states_gcrf(forces, EPOCH_TAI_S, state, tai_s, tolerance)

    reference = theirs(1e-14)

    def seconds_at_accuracy(job, loosest):
        for tolerance in loosest * 0.5 ** np.arange(20):
            if np.linalg.norm((job(tolerance) - reference)[:, :3], axis=1).max() < ACCURACY_M:
                return cpu_seconds(lambda tolerance=tolerance: job(tolerance))
        raise AssertionError(f"{job.__name__} never came within {ACCURACY_M} m")

    def prepare_pass():
        target = ElementTarget([made_up_elements(*SHAPES["polar"])])
        build_ephemeris(target.orbit_near(EPOCH_TAI_S), EPOCH_TAI_S + 3600, EPOCH_TAI_S + 4500)

    ours_s, theirs_s, pass_s = (
        seconds_at_accuracy(ours, 1e-3),
        seconds_at_accuracy(theirs, 1e-8),
        cpu_seconds(prepare_pass),
    )
    detail = f"{ours_s * 1e3:.0f} ms against {theirs_s * 1e3:.0f} ms, both within {ACCURACY_M} m"
    yield Figure("one day of orbit / satkit's", ours_s / theirs_s, 0.5, detail)
    yield Figure("a pass's perturbed ephemeris / satkit's day", pass_s / theirs_s, 5, f"{pass_s * 1e3:.0f} ms")

    def follow_state(days):
        StateOrbit(StateVector("", EPOCH_TAI_S, state)).positions_itrf_m(np.array([EPOCH_TAI_S + days * DAY_S - 1]))

    short_s, long_s = cpu_seconds(lambda: follow_state(2)), cpu_seconds(lambda: follow_state(20))
    yield Figure("twenty days from a state vector / two", long_s / short_s, 13, f"{long_s * 1e3:.0f} ms, all forces")

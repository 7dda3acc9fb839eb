"""`fit` from logs on disk to the lines of an OEM, against satkit's day of orbit."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench_orbit import ACCURACY_M
from benchmarks.measure import Figure, cpu_seconds
from blindtrack.config.refine import refine
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S
from tests.support.campaign import made_up, station
from tests.support.orbits import EPOCH_TAI_S, SHAPES, perigee_state
from tests.support.satkit_peer import satkit_states_gcrf


def figures():
    day_s = _satkit_day_s()
    (few_s, few_bytes), (many_s, many_bytes) = _cost(step_s=1.0), _cost(step_s=0.1)
    detail = f"{few_s:.2f} s against {day_s * 1e3:.0f} ms"
    yield Figure("a fit of two days' passes / satkit's day", few_s / day_s, 30, detail)
    yield Figure("time to fit ten times the rows", many_s / few_s, 10, f"{many_s:.2f} s")
    yield Figure("memory to fit ten times the rows", many_bytes / few_bytes, 10, f"{many_bytes / 2**20:.0f} MiB")


def _satkit_day_s():
    """At the loosest tolerance that is accurate enough."""
    tai_s, state = EPOCH_TAI_S + np.linspace(0, DAY_S, 25), perigee_state(*SHAPES["polar"])
    day = partial(satkit_states_gcrf, ForceModel(jgm3()), EPOCH_TAI_S, state, tai_s)
    exact, tolerance = day(1e-14), 1e-8
    while np.linalg.norm((day(tolerance) - exact)[:, :3], axis=1).max() > ACCURACY_M:
        tolerance /= 2
    return cpu_seconds(partial(day, tolerance))


def _cost(step_s):
    with tempfile.TemporaryDirectory() as name:
        campaign, tle = made_up(Path(name), days=2)
        logs = campaign.logs(Path(name), EPOCH_TAI_S, EPOCH_TAI_S + 2 * DAY_S, step_s=step_s)

        def after_reading(iteration):
            if iteration.number == 1:  # Reading reserves a buffer of the limit's size, which would hide all else.
                tracemalloc.reset_peak()

        def job():
            refine(station({"orbit": tle}), logs, unix_from_tai(EPOCH_TAI_S + 3 * DAY_S), after_reading)

        seconds = cpu_seconds(job, repeats=2)
        tracemalloc.start()
        job()
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak_bytes

import math
import subprocess
import sys

import numpy as np
import pytest

from blindtrack.guidance.core import Guidance
from blindtrack.guidance.replay import replay
from blindtrack_drivers import Sample
from tests.support.scene import MIDDLE_UNIX_S, scene


def cloudy_pass(sky):
    rows = sky.observations(-60, 40, laser=True)
    blank = {"az_deg": math.nan, "el_deg": math.nan, "range_m": math.nan, "lock": False}
    return [row._replace(**blank) if i < 500 or 2000 < i < 4000 else row for i, row in enumerate(rows)]


@pytest.mark.parametrize("predictor", ["seeded", "harmonic", "linear"])
def test_no_change_of_mode_makes_the_setpoint_jump(predictor):
    sky = scene(along_m=1500.0).using(predictor=predictor)
    setpoints = list(replay(sky.settings, sky.target, cloudy_pass(sky)))
    assert [setpoints[i].mode for i in (400, 1000, 3000, 4900)] == ["ephemeris", "autotrack", "blind", "autotrack"]
    angles_deg = np.unwrap([point[2:4] for point in setpoints], period=360, axis=0)
    assert np.all(np.abs(np.diff(angles_deg, 2, axis=0)).max(axis=0) / 0.02**2 < np.array([5, 3]) * 1.01)
    assert angles_deg[-1] % 360 == pytest.approx(np.degrees(sky.true_sky([39.98])[0, :2]), abs=0.002)


def test_a_setpoint_depends_on_earlier_rows_only():
    sky = scene()
    rows = cloudy_pass(sky)[:1500]
    spoilt = rows[:1000] + [row._replace(el_deg=row.el_deg + 0.001) for row in rows[1000:]]
    first, second = (list(replay(sky.settings, sky.target, log)) for log in (rows, spoilt))
    assert first[:1000] == second[:1000]


def following(sky):
    guidance = Guidance(sky.settings)
    guidance.follow(sky.plan)
    return guidance


def test_setpoints_are_valid_only_once_they_start_from_the_encoders():
    guidance = following(scene())
    assert not guidance.setpoint(MIDDLE_UNIX_S).valid
    guidance.take(Sample(MIDDLE_UNIX_S, 123.0, 12.0))
    point = guidance.setpoint(MIDDLE_UNIX_S + 0.01)
    assert (point.valid, point.limited_by) == (True, "rate")
    assert point[2:4] == pytest.approx((123, 12), abs=0.001)


@pytest.mark.parametrize(("el_deg", "valid"), [(0.0, True), (-20.0, False), (math.nan, False)])
def test_a_mount_just_outside_a_limit_is_brought_in_but_one_far_outside_is_not_moved(el_deg, valid):
    guidance = following(scene())
    guidance.take(Sample(MIDDLE_UNIX_S, 123.0, el_deg))
    point = guidance.setpoint(MIDDLE_UNIX_S)
    assert point.valid == valid
    assert point.el_deg >= 10


def test_miss_distances_are_on_the_sky():
    (seen,) = following(scene()).take(Sample(MIDDLE_UNIX_S, 100.0, 60.0, None, True, 3.6, -7.2))
    assert (seen.az_deg, seen.el_deg) == pytest.approx((100.002, 59.998), abs=1e-6)


def test_outside_a_plan_the_mount_comes_to_rest():
    guidance = following(scene())
    guidance.assume_on_target(MIDDLE_UNIX_S)
    guidance.follow(None)
    point = guidance.setpoint(MIDDLE_UNIX_S + 5)
    assert (point.mode, point.az_rate_deg_s, point.el_rate_deg_s) == ("idle", 0, 0)


def test_a_log_longer_than_one_plan_keeps_its_fit():
    sky = scene("geostationary")
    rows = sky.observations(-20, 0, 1.0)
    rows += [rows[-1]._replace(unix_s=MIDDLE_UNIX_S + time_s, lock=False) for time_s in range(0, 8000, 400)]
    assert list(replay(sky.settings, sky.target, rows))[-1].mode == "blind"


REHEARSAL = """
import sys
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.warm_up import warm_up
from blindtrack_drivers import Sample
from tests.support.scene import scene

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("blindtrack")]
    kernels = [k for module in modules for k in vars(module).values() if hasattr(k, 'signatures')]
    return {(kernel.__name__, len(kernel.signatures)) for kernel in kernels if kernel.signatures}

sky = scene(time_bias_s=20.0)
rows = sky.observations(-20, 0, laser=True) + sky.observations(0, 20, laser=True, offsets=lambda _: (90, 0))
for predictor in ("seeded", "harmonic", "linear"):
    settings = sky.settings._replace(predictor=predictor)
    warm_up(settings)
    assert sys.modules["blindtrack.guidance.carry_over"].subtract.signatures  # For an object seen before.
    before, guidance = compiled(), Guidance(settings)
    for row in rows:
        guidance.follow(sky.plan) if row is rows[0] or row is rows[500] else None
        guidance.take(Sample(*row, 1.0, 1.0))
        guidance.setpoint(row.unix_s)
    assert compiled() == before, compiled() - before
"""


def test_nothing_is_compiled_after_the_warm_up():
    done = subprocess.run([sys.executable, "-c", REHEARSAL], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

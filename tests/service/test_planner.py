import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from blindtrack.errors import OrbitError
from blindtrack.orbit.table import Segment, Table, TableTarget
from blindtrack.service import planner
from blindtrack.service.planner import Planner, inline, on_thread
from blindtrack.sky.timescales import tai_from_unix
from tests.support.station import EPOCH_S, Sky, write_config


class Stationary:
    """A target that hangs over the equator until its orbit ends."""

    def __init__(self, longitude_deg, end_s=math.inf):
        angle = math.radians(longitude_deg)
        self._position_m, self._end_s = 42_164e3 * np.array([math.cos(angle), math.sin(angle), 0]), end_s

    def rough_orbit_near(self, _):
        return self

    def positions_itrf_m(self, tai_s):
        if tai_s.max() > self._end_s:
            raise OrbitError("the orbit ends")
        return np.tile(self._position_m, (len(tai_s), 1))


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setattr(
        planner,
        "plan_pass",
        lambda _, __, start_s, stop_s, ___: SimpleNamespace(start_unix_s=start_s, stop_unix_s=stop_s),
    )
    return Sky(write_config(tmp_path)).settings


def legs_over(hours, planning):
    legs = [planning.leg]
    for now_s in range(EPOCH_S, EPOCH_S + 3600 * hours, 10):
        if planning.poll(float(now_s)):
            legs.append(planning.leg)
    return legs


@pytest.mark.parametrize("target", [None, Stationary(125)])
def test_an_endless_pass_is_a_chain_of_overlapping_plans(settings, target):
    legs = legs_over(8, Planner(settings, target, inline, float(EPOCH_S)))
    plans = [leg.plan for leg in legs]
    assert len(plans) == 5
    assert all(plan.stop_unix_s - plan.start_unix_s <= 7200 for plan in plans)
    assert all(later.start_unix_s < earlier.stop_unix_s - 300 for earlier, later in pairwise(plans))
    if target:
        assert {leg.sky_pass.rise_tai_s for leg in legs} == {tai_from_unix(EPOCH_S)}


def test_an_orbit_that_ends_in_mid_pass_is_followed_to_its_end(settings):
    planning = Planner(settings, Stationary(125, tai_from_unix(EPOCH_S + 5000)), inline, float(EPOCH_S))
    used = [leg for leg in legs_over(2, planning) if leg.plan]
    assert used[-1].plan.stop_unix_s == pytest.approx(EPOCH_S + 5000, abs=120)
    assert (planning.leg.plan, planning.fault) == (None, "the orbit ends")


def test_a_target_that_never_rises_is_no_fault(settings):
    planning = Planner(settings, Stationary(-55), inline, float(EPOCH_S))
    assert [leg.plan for leg in legs_over(2, planning)] == [None, None]
    assert planning.fault is None


def test_a_clock_that_steps_back_gets_a_new_plan(settings):
    planning = Planner(settings, None, inline, float(EPOCH_S))
    assert planning.poll(EPOCH_S - 9000.0)
    assert planning.leg.plan.start_unix_s < EPOCH_S - 9000 < planning.leg.plan.stop_unix_s


def test_the_worker_thread_hands_back_results_and_errors():
    assert on_thread(lambda: 7).result(20) == 7
    assert isinstance(on_thread(lambda: 1 / 0).exception(20), ZeroDivisionError)


def test_a_table_that_has_not_started_yet_is_waited_for(settings):
    tai_s = tai_from_unix(float(EPOCH_S)) + np.arange(5000.0, 9000.0, 300.0)
    table = Table("TABLE", None, [Segment(tai_s, Stationary(125).positions_itrf_m(tai_s))], None)
    planning = Planner(settings, TableTarget(table), inline, float(EPOCH_S))
    assert planning.fault is None
    assert (planning.leg.plan.start_unix_s, planning.leg.plan.stop_unix_s) == (EPOCH_S + 5000, EPOCH_S + 8900)

import math
from concurrent.futures import Future
from itertools import groupby, pairwise

import numpy as np
import pytest

from blindtrack.config.reading import load_config
from blindtrack.errors import InputError, OrbitError
from blindtrack.formats.times import format_time
from blindtrack.guidance.plan import Plan
from blindtrack.orbit.ephemeris import build_ephemeris, state_inertial
from blindtrack.orbit.forecast import Forecaster
from blindtrack.service import legs, roster
from blindtrack.service.planner import Planner, inline, on_thread
from blindtrack.service.schedule_description import describe_schedule
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.track.seeded.findings import Sighting
from tests.support.cosmos import MINIMAL, SITE, TLE, edited_tle, write_station
from tests.support.station import EPOCH_S

START_S = float(EPOCH_S)
ANOMALY = TLE.splitlines()[1].split()[6]
CATALOGUE = SITE + '[target]\norbit = "target.tle"\n'
FOLLOWER = edited_tle(("22565", "22566"), (ANOMALY, f"{(float(ANOMALY) - 12) % 360:8.4f}"))  # 200 s behind.


def entry(name, keys=""):
    source = {"first": "id = 22565", "second": "id = 22566"}.get(name, f'orbit = "{name}.oem"')
    return f'[[schedule]]\nname = "{name}"\nmodel = "sgp4"\n{source}\n{keys}\n'


def write_stationary(path, longitude_deg=125, first_s=-86_400, last_s=4 * 86_400):
    x_km, y_km = 42_164 * math.cos(math.radians(longitude_deg)), 42_164 * math.sin(math.radians(longitude_deg))
    times = [format_time(START_S + s)[:19] for s in range(first_s, last_s + 1, 300)]
    path.write_text(
        "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = GEO\nOBJECT_ID = 1\nCENTER_NAME = EARTH\nREF_FRAME = ITRF\n"
        f"TIME_SYSTEM = UTC\nSTART_TIME = {times[0]}\nSTOP_TIME = {times[-1]}\nMETA_STOP\n"
        + "".join(f"{time} {x_km} {y_km} 0 0 0 0\n" for time in times)
    )


@pytest.fixture
def configure(tmp_path):
    write_stationary(tmp_path / "geo.oem")
    return lambda text, tle=TLE + FOLLOWER: load_config(write_station(tmp_path, text, tle))


@pytest.fixture
def quick(monkeypatch):
    """Plans that hold only their name and span."""
    monkeypatch.setattr(legs, "plan_pass", lambda _, target, *span: Plan(target and target.name, *span[:2]))


def run(planner, start_s, stop_s, step_s=10):
    flown = [planner.leg]
    flown += [planner.leg for now_s in np.arange(start_s, stop_s, step_s).tolist() if planner.poll(now_s)]
    return flown


def names(flown):
    return [name for name, _ in groupby(leg.name for leg in flown)]


def first_pass(configure):
    plan = Planner(configure(MINIMAL, TLE), inline, START_S).leg.plan
    return plan.start_unix_s, plan.stop_unix_s


@pytest.mark.parametrize("text", ['[target]\n[guidance]\npredictor = "linear"', entry("geo")])
def test_an_endless_pass_is_a_chain_of_overlapping_plans(configure, quick, text):
    flown = run(Planner(configure(SITE + text), inline, START_S), START_S, START_S + 40 * 3600, 60)
    assert len(flown) == 22
    assert all(leg.plan.stop_unix_s - leg.plan.start_unix_s <= 7200 for leg in flown)
    assert all(later.plan.start_unix_s < earlier.plan.stop_unix_s - 300 for earlier, later in pairwise(flown))
    assert len({leg.sky_pass and leg.sky_pass.rise_tai_s for leg in flown}) == 1


def test_a_table_is_waited_for_and_followed_to_its_end(configure, tmp_path):
    write_stationary(tmp_path / "geo.oem", 125, 5000, 8900)
    planner = Planner(configure(SITE + entry("geo")), inline, START_S)
    assert not planner.faults
    assert (planner.leg.plan.start_unix_s, planner.leg.plan.stop_unix_s) == (START_S + 5000, START_S + 8900)
    assert run(planner, START_S, START_S + 9000)[-1].plan is None
    assert list(planner.faults) == ["planning_failed"]


def test_a_target_that_never_rises_is_no_fault(configure, tmp_path):
    write_stationary(tmp_path / "geo.oem", -55)
    planner = Planner(configure(SITE + entry("geo")), inline, START_S)
    assert (names(run(planner, START_S, START_S + 7200)), planner.faults) == ([None], {})


def test_a_clock_that_steps_back_gets_a_new_plan(configure, quick):
    planner = Planner(configure(SITE + entry("geo")), inline, START_S)
    assert planner.poll(START_S - 9000)
    assert planner.leg.is_under_way(START_S - 9000)


def test_a_filler_gives_way_in_time_and_resumes(configure):
    rise_s, set_s = first_pass(configure)
    planner = Planner(configure(CATALOGUE + entry("geo") + entry("first", "priority = 1")), inline, rise_s - 900)
    promised = planner.upcoming[:3]
    before, during, after = run(planner, rise_s - 900, set_s + 60, 1)
    assert [name for name, _ in promised] == [before.name, during.name, after.name] == ["geo", "first", "geo"]
    assert before.plan.stop_unix_s == pytest.approx(rise_s - (360 / 10 + 10 / 5 + 20), abs=0.1)
    assert (during.plan.start_unix_s, during.plan.stop_unix_s) == pytest.approx((rise_s, set_s), abs=0.1)
    assert after.is_under_way(set_s + 0.1)
    assert (during.source.config.target.id, during.source.orbit_bytes) == (22565, (TLE + FOLLOWER).encode())


def test_equals_take_turns_and_a_slow_worker_leaves_no_gap(configure, quick):
    rise_s, set_s = first_pass(configure)
    waiting = []

    def slow(job):
        waiting.append((now_s + 30, job, Future()))
        return waiting[-1][2]

    now_s = rise_s
    planner, flown = Planner(configure(CATALOGUE + entry("second") + entry("first")), slow, now_s), []
    for now_s in np.arange(rise_s + 0.5, set_s + 60).tolist():
        if waiting and waiting[0][0] <= now_s:
            _, job, future = waiting.pop(0)
            future.set_result(job())
        planner.poll(now_s)
        assert planner.leg.is_under_way(now_s)
        flown.append(planner.leg)
    assert names(flown) == ["first", "second"]


@pytest.mark.parametrize(
    "keys", ["min_top_el_deg = 40", "sunlit_only = true", "[limits]\nhorizon_deg = [[0, 40]]"], ids=range(3)
)
def test_conditions_leave_out_passes(configure, quick, keys):
    start_s = START_S + 35 * 86_400  # When some passes are in shadow.
    every = Planner(configure(CATALOGUE + entry("first")), inline, start_s)
    kept = Planner(configure(CATALOGUE + entry("first", keys)), inline, start_s).upcoming
    forecast = Forecaster(every.leg.settings.site, math.radians(10), start_s, every.upcoming[-1][1].set_tai_s + 1)
    expected = [
        one.times.rise_tai_s
        for one in forecast.forecast(every.leg.source.target).passes
        if (one.sunlit_tai_s if "sunlit" in keys else one.times.top_el_rad > math.radians(40))
    ]
    assert 0 < len(kept) < len(every.upcoming)
    assert [one.rise_tai_s for _, one in kept] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("late_s", [-20.0, 20.0])
def test_a_time_bias_widens_the_leg(configure, late_s):
    rise_s, set_s = first_pass(configure)
    config, seen_s = configure(MINIMAL, TLE), tai_from_unix(START_S - 100)
    orbit = Planner(config, inline, START_S).leg.source.target.orbit_near(seen_s)
    seen = Sighting(seen_s, state_inertial(build_ephemeris(orbit, seen_s - 75, seen_s + 75), seen_s, -late_s)[0])
    leg = Planner(config, inline, START_S, {"target": seen}).leg
    expected = rise_s + min(late_s, 0), set_s + max(late_s, 0)
    assert (leg.plan.start_unix_s, leg.plan.stop_unix_s) == pytest.approx(expected, abs=0.2)
    planner = Planner(config, inline, rise_s)
    planner.poll(set_s - 1, seen)
    assert planner.poll(set_s + 2)
    assert planner.leg.plan.start_unix_s > set_s + 600
    assert planner.leg.source.sighting == seen


def test_pinning(configure, quick):
    planner = Planner(configure(CATALOGUE + entry("geo") + entry("first", "min_top_el_deg = 90")), inline, START_S)
    planner.track("FIRST")
    assert planner.poll(START_S)
    assert (planner.pinned, {name for name, _ in planner.upcoming}) == ("first", {"first"})
    with pytest.raises(InputError, match='has "geo", "first"'):
        planner.track("third")
    planner.track(None)
    assert names(run(planner, START_S, START_S + 1)) == ["first", "geo"]


def test_one_bad_target_does_not_stop_the_others(configure, monkeypatch):
    def plan(_, target, start_s, stop_s, __):
        if target.name != "GEO":
            raise OrbitError("decayed")
        return Plan("GEO", start_s, stop_s)

    rise_s, _ = first_pass(configure)
    monkeypatch.setattr(legs, "plan_pass", plan)
    config = configure(CATALOGUE + entry("missing") + entry("first", "priority = 1") + entry("geo"))
    planner = Planner(config, inline, rise_s - 300)
    assert names(run(planner, rise_s - 300, rise_s + 300)) == ["geo"]
    assert planner.leg.is_under_way(rise_s + 300)
    assert planner.faults["planning_failed"] == "first: decayed"
    assert planner.faults["orbit_unreadable"].startswith("missing: ")


def test_a_changed_file_is_read_once_and_a_bad_one_is_not_used(configure, tmp_path, monkeypatch):
    now_s, parsed, parse = first_pass(configure)[0] + 10, [], roster.OrbitObjects
    monkeypatch.setattr(roster, "OrbitObjects", lambda *file: parsed.append(file) or parse(*file))
    planner = Planner(configure(CATALOGUE + entry("first") + entry("second")), inline, now_s)
    newer = edited_tle((" 56747-4", " 56748-4")) + FOLLOWER
    for step, (text, is_bad, new_legs, parses) in enumerate(
        [(TLE[:100], True, 0, 2), (TLE + FOLLOWER, False, 0, 2), (newer, False, 1, 3)]
    ):
        (tmp_path / "target.tle").write_text(text)
        flown = run(planner, now_s + 20 * step, now_s + 20 * step + 20, 1)
        assert ("orbit_unreadable" in planner.faults, len(flown) - 1, len(parsed)) == (is_bad, new_legs, parses)
    assert flown[1].plan.continues(flown[0].plan)
    assert flown[1].source.orbit_bytes == newer.encode()


def test_an_expired_table_does_not_replace_a_good_one(configure, tmp_path):
    planner = Planner(configure(SITE + entry("geo")), inline, START_S)
    write_stationary(tmp_path / "geo.oem", last_s=-3600)
    assert run(planner, START_S, START_S + 8000)[-1].is_under_way(START_S + 8000)
    assert "already run out" in planner.faults["orbit_unreadable"]


def test_new_settings_wait_for_the_end_of_the_pass(configure, quick, monkeypatch):
    (rise_s, set_s), warmed = first_pass(configure), []
    monkeypatch.setattr(legs, "warm_up", warmed.append)
    planner = Planner(configure(MINIMAL, TLE), inline, rise_s)
    old = planner.leg.settings
    planner.reload(configure(MINIMAL + "[forces]\ndegree = 4\n[limits]\nel_min_deg = 15", TLE))
    _, during, after = run(planner, rise_s + 10, set_s + 20)
    assert (during.settings is old, after.settings is warmed[0]) == (True, True)
    assert (during.source.target.forces.degree, during.source.config.limits.el_min_deg) == (4, 10)
    planner.reload(configure(MINIMAL + '[mount]\npointing_model = "none.mod"', TLE))
    assert not planner.poll(set_s + 30)
    assert list(planner.faults) == ["reload_failed"]
    planner.reload(configure(SITE + entry("geo")))
    assert planner.poll(set_s + 31)
    assert (planner.targets, planner.faults, planner.leg.settings is warmed[1]) == (["geo"], {}, True)


def test_the_description_gives_the_order_of_flying(configure):
    rise_s, _ = first_pass(configure)
    config = configure(CATALOGUE + entry("first") + entry("second", "priority = 2"))
    topics, _ = describe_schedule(config, rise_s - 60)
    assert topics["Schedule"][0].startswith("second: ")
    assert [line.partition("°  ")[2] for line in topics["Next"][:2]] == ["first (part of its pass)", "second"]


def test_the_worker_thread_hands_back_results_and_errors():
    assert on_thread(lambda: 7).result(20) == 7
    assert isinstance(on_thread(lambda: 1 / 0).exception(20), ZeroDivisionError)

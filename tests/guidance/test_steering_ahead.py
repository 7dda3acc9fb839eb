"""The Sun, the cable wrap, the zenith, the horizon mask and the operator's orders, through the whole of guidance."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from blindtrack.guidance.core import Guidance
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.plan import plan_pass
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import sky_track
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample
from tests.support.orbits import SHAPES, made_up_elements
from tests.support.random_pass import fly_random_pass
from tests.support.scene import MIDDLE_TAI_S, MIDDLE_UNIX_S, scene, settings_at

SLOW = {"az_rate_deg_s": 5, "el_rate_deg_s": 5, "az_accel_deg_s2": 3, "el_accel_deg_s2": 3}
TIMES_S = np.arange(-200, 200, 0.1)
NOON_UNIX_S = datetime(2020, 3, 20, 12, 7, tzinfo=UTC).timestamp()  # The Sun is due south, over the equator.


def apart_deg(first_deg, second_deg):
    return np.degrees([separation_rad(*row) for row in np.radians(np.hstack([first_deg, second_deg])).tolist()])


def drive(guidance, times_unix_s, mount_deg, follows=True):
    """The setpoints, for a mount that follows the valid ones exactly."""
    points = []
    for unix_s in np.asarray(times_unix_s).tolist():
        guidance.take(Sample(unix_s - 0.01, *mount_deg))
        points.append(guidance.setpoint(unix_s))
        mount_deg = points[-1][2:4] if points[-1].valid and follows else mount_deg
    return points


def angles_deg(points):
    return np.array([point[2:4] for point in points])


def station(aside_deg=4.0, start_s=-200, **tables):
    sky = scene(aside_deg=aside_deg)
    place_deg = map(math.degrees, sky.settings.site[:2])
    settings = settings_at(*place_deg, **tables | {"limits": SLOW | tables.get("limits", {})})
    guidance = Guidance(settings)
    guidance.follow(plan_pass(settings, sky.target, MIDDLE_UNIX_S + start_s, MIDDLE_UNIX_S + 200))
    target_deg = np.degrees(
        sky_track(sky.target.orbit_near(MIDDLE_TAI_S), settings.site, MIDDLE_TAI_S + TIMES_S)[:, :2]
    )
    return guidance, target_deg


def fly(guidance):
    guidance.assume_on_target(MIDDLE_UNIX_S + TIMES_S[0])
    return [guidance.setpoint(unix_s) for unix_s in (MIDDLE_UNIX_S + TIMES_S).tolist()]


@pytest.mark.parametrize("seed", range(40))
def test_no_setpoint_is_unsafe_whatever_happens(seed):
    assert fly_random_pass(seed)["setpoints"] > 300


def test_the_swing_through_the_zenith_halves_the_error_of_chasing():
    guidance, target_deg = station(aside_deg=0.1)
    chaser_deg = np.unwrap(target_deg, period=360, axis=0)
    for i in range(1, len(chaser_deg)):
        chaser_deg[i, 0] = np.clip(chaser_deg[i, 0], chaser_deg[i - 1, 0] - 0.5, chaser_deg[i - 1, 0] + 0.5)
    points = fly(guidance)
    errors_deg = apart_deg(angles_deg(points), target_deg)
    assert errors_deg.max() < 0.5 * apart_deg(chaser_deg, target_deg).max()
    assert {point.limited_by for point, error in zip(points, errors_deg, strict=True) if error > 0.05} == {"zenith"}


def test_the_turn_that_finishes_the_pass_is_chosen_though_another_is_nearer():
    first_deg, last_deg = np.unwrap(station()[1][:, 0], period=360)[[0, -1]].tolist()
    ends_deg = sorted(
        [first_deg + math.copysign(20, last_deg - first_deg), first_deg - math.copysign(400, last_deg - first_deg)]
    )
    guidance, target_deg = station(limits={"az_min_deg": ends_deg[0], "az_max_deg": ends_deg[1]})
    points = drive(guidance, MIDDLE_UNIX_S + np.append(np.arange(-300, -200, 0.1), TIMES_S), (first_deg, 40.0))
    assert points[500].mode == "preposition"
    assert apart_deg(angles_deg(points[1010:]), target_deg[10:]).max() < 0.001


def test_with_no_such_turn_it_unwinds_once_where_it_costs_least():
    az_deg = np.unwrap(station()[1][:, 0], period=360)
    guidance, target_deg = station(limits={"az_min_deg": az_deg[2000] - 390, "az_max_deg": az_deg[2000] + 30})
    lost = apart_deg(angles_deg(fly(guidance)), target_deg) > 0.01
    assert np.count_nonzero(np.diff(lost.astype(int)) > 0) + lost[0] == 1
    assert lost.sum() * 0.1 < 360 / 5 - 5  # The target comes part of the way to meet the mount.


def test_it_waits_where_the_target_will_clear_the_horizon_mask():
    target_deg = station()[1]
    low_deg, high_deg = sorted(target_deg[[1700, 2300], 0].tolist())
    tower = [[low_deg, 0], [low_deg, 85], [high_deg, 85], [high_deg, 0]]
    points = fly(station(limits={"horizon_deg": tower})[0])
    errors_deg = apart_deg(angles_deg(points), target_deg)
    assert {point.limited_by for point in points[1710:2290]} == {"horizon"}
    assert apart_deg(angles_deg(points[2200:2201]), target_deg[2300:2301]) < 0.3
    assert errors_deg[:1690].max() < 0.001 and errors_deg[2320:].max() < 0.001


def daytime(latitude_deg, times_s, mount_deg, **tables):
    settings = settings_at(latitude_deg, 0, **tables | {"limits": {"sun_keepout_deg": 20} | tables.get("limits", {})})
    path_deg = angles_deg(drive(Guidance(settings), NOON_UNIX_S + times_s, mount_deg))
    sun_deg = np.degrees([sun_az_el_rad(settings.site, unix_s) for unix_s in (NOON_UNIX_S + times_s).tolist()])
    return path_deg, apart_deg(path_deg, sun_deg)


@pytest.mark.parametrize("cables", [{}, {"az_min_deg": -20, "az_max_deg": 380}])
@pytest.mark.parametrize(
    ("latitude_deg", "mount_deg", "park_deg"),
    [
        (45, (140, 45), (220, 45)),
        (70, (140, 12), (220, 12)),
        (10, (90, 68), (270, 68)),
        (45, (180, 15), (180, 80)),
        (45, (183, 43), (230, 50)),
    ],
    ids=["across", "over a low Sun", "under a high Sun", "from under to over", "from inside"],
)
def test_a_slew_goes_round_the_sun(latitude_deg, mount_deg, park_deg, cables):
    park = dict(zip(("az_deg", "el_deg"), park_deg, strict=True))
    path_deg, from_sun_deg = daytime(latitude_deg, np.arange(0, 90, 0.05), mount_deg, park=park, limits=cables)
    assert path_deg[-1] == pytest.approx(park_deg)
    assert from_sun_deg.min() > min(20, from_sun_deg[0] - 0.01)
    assert from_sun_deg[np.argmax(from_sun_deg > 20) :].min() > 20


@pytest.mark.parametrize(
    ("mount_deg", "tables"),
    [
        ((230, 30), {}),
        ((230, 30), {"park": {"az_deg": 230, "el_deg": 30}}),
        ((268, 10), {"limits": {"az_min_deg": -270, "az_max_deg": 270}}),
    ],
    ids=["resting", "parked", "in a corner of its travel"],
)
def test_a_resting_mount_moves_before_the_sun_arrives(mount_deg, tables):
    path_deg, from_sun_deg = daytime(45, np.arange(0, 6.5 * 3600, 1.0), mount_deg, **tables)
    assert from_sun_deg.min() > 20.2
    assert "park" not in tables or path_deg[-1] == pytest.approx(mount_deg)


def test_stop_park_and_resume():
    guidance, target_deg = station(park={"az_deg": 10, "el_deg": 20})
    times_unix_s = MIDDLE_UNIX_S + TIMES_S
    mount_deg = drive(guidance, times_unix_s[:100], target_deg[0].tolist())[-1][2:4]
    guidance.order("stop")
    assert {(point.mode, point.valid) for point in drive(guidance, times_unix_s[100:300], mount_deg)} == {
        ("stopped", False)
    }
    guidance.order("park")
    points = drive(guidance, times_unix_s[300:1000], mount_deg)
    assert points[0][2:4] == pytest.approx(mount_deg, abs=0.5)
    assert (points[-1].mode, *points[-1][2:4]) == ("park", pytest.approx(10), pytest.approx(20))
    guidance.order(None)
    assert drive(guidance, times_unix_s[1000:2000], points[-1][2:4])[-1][2:4] == pytest.approx(target_deg[1999])


def test_a_mount_that_does_not_follow_is_stopped():
    guidance, target_deg = station()
    points = drive(guidance, MIDDLE_UNIX_S + TIMES_S[:100], (target_deg[0, 0], 80.0), follows=False)
    assert (points[20].valid, points[-1].valid, guidance.hold) == (True, False, "not_following")


@pytest.mark.parametrize(("step_deg", "hold"), [(0.0, "not_following"), (0.5, "not_following"), (-0.5, None)])
@pytest.mark.parametrize("every_s", [1.5, 3.5])
def test_a_mount_that_seldom_reports_is_stopped_if_it_comes_no_nearer(every_s, step_deg, hold):
    guidance, target_deg = station()
    for i, time_s in enumerate(TIMES_S[:200].tolist()):
        reports, ticks_since = divmod(i, round(every_s * 10))
        if not ticks_since:
            guidance.take(Sample(MIDDLE_UNIX_S + time_s - 0.01, target_deg[0, 0], 80 + step_deg * reports))
        guidance.setpoint(MIDDLE_UNIX_S + time_s)
    assert guidance.hold == hold


def test_a_mount_that_strays_after_the_clock_is_set_back_is_stopped_too():
    guidance = Guidance(scene().settings)
    drive(guidance, MIDDLE_UNIX_S + TIMES_S[:50], (100.0, 30.0))
    guidance.clock_stepped()
    drive(guidance, MIDDLE_UNIX_S - 3600 + TIMES_S[:10], (100.0, 30.0))
    drive(guidance, MIDDLE_UNIX_S - 3600 + TIMES_S[10:50], (120.0, 30.0), follows=False)
    assert guidance.hold == "not_following"


def test_a_mount_that_is_not_heard_for_minutes_is_no_longer_moved():
    guidance, target_deg = station()
    drive(guidance, MIDDLE_UNIX_S + TIMES_S[:10], target_deg[0].tolist())
    assert [guidance.setpoint(MIDDLE_UNIX_S + time_s).valid for time_s in (-100, 0)] == [True, False]


def test_a_stowed_mount_is_given_time_to_reach_the_limit():
    points = drive(station()[0], MIDDLE_UNIX_S + TIMES_S[:50], (0.0, 0.0), follows=False)
    assert {(point.valid, point.az_deg, round(point.el_deg, 6)) for point in points} == {(True, 0, 10)}


def test_a_nudge_along_the_track_leads_the_target():
    guidance, target_deg = station()
    guidance.nudge = Nudge(along_rad=math.radians(apart_deg(target_deg[2000:2001], target_deg[2001:2002])[0]))
    assert apart_deg(angles_deg(fly(guidance)[2000:2001]), target_deg[2001:2002]) < 1e-4


def test_an_operators_time_bias_delays_the_target():
    guidance, _ = station()
    guidance.set_time_bias(5.0)
    late = scene(along_m=0.0, time_bias_s=5.0)
    assert apart_deg(angles_deg(fly(guidance)[2000:2001]), np.degrees(late.true_sky([0])[:, :2])) < 0.05


def test_tracking_runs_smoothly_through_a_leap_second():
    midnight_tai_s = tai_from_unix(datetime(2017, 1, 1, tzinfo=UTC).timestamp())
    target = ElementTarget([made_up_elements(*SHAPES["polar"], days_later=-724)], "sgp4")
    x_m, y_m, z_m = target.orbit_near(0).positions_itrf_m(np.array([midnight_tai_s]))[0]
    settings = settings_at(
        math.degrees(math.atan2(z_m, math.hypot(x_m, y_m))) + 4, math.degrees(math.atan2(y_m, x_m)) + 4
    )
    tai_s = midnight_tai_s + np.arange(-10.01, 5, 0.02)
    track_deg, guidance = np.degrees(sky_track(target.orbit_near(0), settings.site, tai_s)[:, :2]), Guidance(settings)
    guidance.follow(plan_pass(settings, target, unix_from_tai(tai_s[0] - 1), unix_from_tai(tai_s[-1] + 1)))
    points = []
    for now_unix_s, (az_deg, el_deg) in zip(unix_from_tai(tai_s).tolist(), track_deg.tolist(), strict=True):
        guidance.take(Sample(now_unix_s, az_deg, el_deg, None, True))
        points.append(guidance.setpoint(now_unix_s + settings.lead_s))
    assert {point.mode for point in points} == {"autotrack"}
    assert math.radians(apart_deg(angles_deg(points[100:-1]), track_deg[101:]).max()) < 0.1 * ARCSEC_RAD

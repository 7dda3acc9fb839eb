"""One pass with a random site, date, orbit, limits, commands and faults, and a judge of its setpoints.

Most sites are placed so that the pass goes near the Sun or the zenith. The judge takes the Sun from erfa, not from the
interlock.
"""

import math
import random
from collections import Counter

import numpy as np

from blindtrack.guidance.core import Guidance
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.plan import plan_pass
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import sky_track
from blindtrack.sky.shadow import sun_itrf_m
from blindtrack.sky.site import site_itrf
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import EARTH_RADIUS_M
from blindtrack_drivers import Sample
from tests.support.orbits import made_up_elements
from tests.support.scene import settings_at

ORDERS = ["stop", "resume", "resume", "resume", "park", "nudge", "bias", "blind", "drop"]
FAULTS = ["pause", "step", "stall", "silence", "junk", "cloud"]


def random_limits(dice):
    limits = {
        "sun_keepout_deg": dice.uniform(2, 45),
        "el_min_deg": dice.uniform(0, 25),
        "el_max_deg": dice.choice([90, dice.uniform(70, 90)]),
        **{f"{axis}_rate_deg_s": dice.choice([1, 3, 10, 40]) * dice.uniform(0.5, 1.5) for axis in ("az", "el")},
        **{f"{axis}_accel_deg_s2": dice.choice([0.5, 3, 30]) * dice.uniform(0.5, 1.5) for axis in ("az", "el")},
    }
    if dice.random() < 0.7:
        low_deg = dice.uniform(-400, 100)
        limits |= {"az_min_deg": low_deg, "az_max_deg": low_deg + dice.choice([200, 360, 380, 540, 720])}
    if dice.random() < 0.3:
        limits["horizon_deg"] = [[dice.uniform(0, 360), dice.uniform(0, 45)] for _ in range(6)]
    return limits


def random_site(dice, satellite_m, sun_m):
    """Where a line from the satellite meets the ground: straight down, away from the Sun, or any way."""
    down, shade = -satellite_m / np.linalg.norm(satellite_m), -sun_m / np.linalg.norm(sun_m)
    way = dice.choice([down, shade, shade, shade]) + dice.choice([0.003, 0.1, 0.3]) * np.array(
        [dice.gauss() for _ in "xyz"]
    )
    while (
        closest_m := np.linalg.norm(np.cross(satellite_m, way := way / np.linalg.norm(way)))
    ) > 6.2e6 or way @ down < 0:
        way += 0.1 * down
    x_m, y_m, z_m = satellite_m + way * (-satellite_m @ way - math.sqrt(EARTH_RADIUS_M**2 - closest_m**2))
    return math.degrees(math.atan2(z_m, 0.9933 * math.hypot(x_m, y_m))), math.degrees(math.atan2(y_m, x_m))


def fly_random_pass(seed):
    """Raises AssertionError at an unsafe setpoint. Returns counts of what happened."""
    dice = random.Random(seed)
    low_km = dice.choice([350, 500, 800, 1400, 6000, 20_000, 35_786])
    shape = low_km, low_km + dice.choice([0, 50, 20_000]), dice.uniform(0, 110)
    target = ElementTarget([made_up_elements(*shape, days_later=dice.uniform(-5000, 2500))], "sgp4")
    candidates_tai_s = target.element_sets[0].epoch_tai_s + np.array([dice.uniform(0, 86_400) for _ in range(4)])
    orbit, suns_m = target.orbit_near(candidates_tai_s[0]), sun_itrf_m(candidates_tai_s)
    satellites_m = orbit.positions_itrf_m(candidates_tai_s)
    sunniest = int(np.argmax(np.sum(suns_m * satellites_m, axis=1)))

    limits = random_limits(dice)
    low = np.array([limits.get("az_min_deg", 0), limits["el_min_deg"]])
    high = np.array([limits.get("az_max_deg", 360), limits["el_max_deg"]])
    tables = {"limits": limits, "atmosphere": {"refraction": False}}
    if dice.random() < 0.5:
        tables["park"] = dict(zip(("az_deg", "el_deg"), map(dice.uniform, low.tolist(), high.tolist()), strict=True))
    settings = settings_at(*random_site(dice, satellites_m[sunniest], suns_m[sunniest]), **tables)
    settings = settings._replace(predictor=dice.choice(["seeded", "seeded", "harmonic", "linear"]))

    step_s = dice.choice([0.02, 0.1, 0.25, 0.25, 0.5, 1.0])
    tai_s = candidates_tai_s[sunniest] + step_s * (np.arange(800) - dice.uniform(300, 600))
    unix_s = unix_from_tai(tai_s)
    plan = plan_pass(settings, target, float(unix_s[dice.randrange(100)]), float(unix_s[-dice.randrange(1, 100)]))
    start_deg = [dice.uniform(*ends) for ends in zip(low.tolist(), high.tolist(), strict=True)]
    rows, counts = _play(
        dice, settings, plan, unix_s.tolist(), np.degrees(sky_track(orbit, settings.site, tai_s)), start_deg
    )
    return counts + _judge(rows, limits, low, high, settings.site, tai_s)


def _play(dice, settings, plan, times_unix_s, track_deg, mount_deg):
    """The mount follows valid setpoints exactly, unless it stalls. A row is the tick, the setpoint and the mount."""
    guidance, rows, counts, until = Guidance(settings), [], Counter(), Counter()
    guidance.follow(plan)
    for i, unix_s in enumerate(times_unix_s):
        event = dice.choice(ORDERS + FAULTS) if dice.random() < 0.01 else None
        counts["events"] += event is not None
        until[event] = i + dice.randrange(1, 60)
        if event in ("stop", "park", "resume"):
            guidance.order(None if event == "resume" else event)
        elif event == "nudge":
            guidance.nudge = Nudge(dice.uniform(-0.02, 0.02), dice.uniform(-0.02, 0.02))
        elif event == "bias" and settings.predictor == "seeded" and guidance.tracking:
            guidance.set_time_bias(dice.uniform(-60, 60))
        elif event == "blind":
            guidance.forced_blind = not guidance.forced_blind
        elif event == "drop":
            guidance.follow(None if guidance.tracking else plan)
        elif event == "step":
            guidance.clock_stepped()
        if i < until["pause"]:
            guidance.mount_stopped()
            continue
        if i >= until["silence"]:
            guidance.take(_sample(dice, unix_s, mount_deg, track_deg[i], i < until["junk"], i < until["cloud"]))
        point = guidance.setpoint(unix_s)
        counts[f"limited by {point.limited_by}"] += point.limited_by is not None
        rows.append((i, point.valid, *point[2:6], *mount_deg))
        if point.valid and i >= until["stall"]:
            mount_deg = point[2:4]
    return np.array(rows), counts


def _sample(dice, unix_s, mount_deg, target_deg, junk, cloud):
    if junk:
        return Sample(unix_s, *mount_deg, dice.uniform(1, 1e8), True, dice.uniform(-3e4, 3e4), dice.uniform(-3e4, 3e4))
    across_deg = math.remainder(target_deg[0] - mount_deg[0], 360) * math.cos(math.radians(mount_deg[1]))
    miss_arcsec = 3600 * across_deg + dice.gauss(), 3600 * (target_deg[1] - mount_deg[1]) + dice.gauss()
    lock = not cloud and math.hypot(*miss_arcsec) < 600
    return Sample(unix_s, *mount_deg, None, lock, *map(float, miss_arcsec if lock else ()))


def _judge(rows, limits, low, high, site, tai_s):
    ticks, valid, angles_deg, rates_deg_s = rows[:, 0].astype(int), rows[:, 1] > 0, rows[:, 2:4], rows[:, 4:6]
    assert np.isfinite(rows).all(), "not finite"
    assert np.all((angles_deg >= low) & (angles_deg <= high)), "outside the travel"
    top_rates_deg_s = np.array([limits["az_rate_deg_s"], limits["el_rate_deg_s"]])
    assert np.all(np.abs(rates_deg_s) <= top_rates_deg_s), "too fast"

    site_m, axes = site_itrf(site)
    sun = (sun_itrf_m(tai_s[ticks]) - site_m) @ axes.T
    from_sun_deg, mount_from_sun_deg = (_apart_deg(angles, sun) for angles in (angles_deg, rows[:, 6:8]))
    inside = valid & (from_sun_deg < limits["sun_keepout_deg"])
    # A mount that started inside, or stood still by order or by fault while the Sun came, has to be led out.
    unbroken = valid[:-1] & valid[1:] & (np.diff(ticks) == 1) & np.all(rows[1:, 6:8] == angles_deg[:-1], axis=1)
    assert np.all(mount_from_sun_deg[inside] < limits["sun_keepout_deg"]), "led into the keep-out"
    assert not np.any(unbroken & inside[1:] & ~inside[:-1]), "overtaken by the Sun"
    steps_deg = np.abs((np.diff(angles_deg, axis=0) + 180) % 360 - 180)[unbroken]
    assert np.all(steps_deg <= top_rates_deg_s * (tai_s[1] - tai_s[0]) * 1.001), "a jump"
    assert np.all(from_sun_deg[inside] > mount_from_sun_deg[inside] - 0.03), "led nearer to the Sun"
    return Counter({"setpoints": len(rows), "leading out of the keep-out": int(inside.sum())})


def _apart_deg(angles_deg, sun_enu):
    az_rad, el_rad = np.radians(angles_deg).T
    looking = np.column_stack([np.sin(az_rad) * np.cos(el_rad), np.cos(az_rad) * np.cos(el_rad), np.sin(el_rad)])
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(looking, sun_enu), axis=1), np.sum(looking * sun_enu, axis=1)))

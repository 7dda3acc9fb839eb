"""`python -m benchmarks.closed_loop cloud|search [PASSES]`: guidance against the simulator, on made-up passes."""

import math
import random
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

from sgp4.api import WGS72, Satrec

from blindtrack.config.models import Config
from blindtrack.config.reading import parse_config
from blindtrack.config.settings import guidance_settings
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.plan import plan_pass
from blindtrack.guidance.searching import pace_at
from blindtrack.orbit.elements import ElementSet, Sgp4Orbit
from blindtrack.sim.closed_loop import closed_loop
from blindtrack.sim.flaws import Flaws
from blindtrack.sim.mount import SimulatedMount
from blindtrack.sim.sky import Clouds
from blindtrack.sim.station import passes, sensors_for, servo_for
from blindtrack.sim.truth import OrbitFault, true_track
from blindtrack.sky.site import nudged, shortest_turn_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.track.observation import RATE_STEP_S
from blindtrack.track.search_map import LANE_FIELDS
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M

FIELD_ARCMIN = 2.0
NIGHT = Flaws(seeing_arcsec=1.0, wander_arcsec=0.3, pointing_arcsec=10.0, wild_share=0.01)
STATION = """
[site]
latitude_deg = {}
longitude_deg = {}
height_m = 500
[target]
orbit = "made-up.tle"
[limits]
sun_keepout_deg = 0
[camera]
field_arcmin = {}
[search]
enabled = true
[latency]
encoder_s = 0.02
tracker_s = 0.04
command_s = 0.02
"""


class MadeUp(NamedTuple):
    orbit: Sgp4Orbit
    name: str = "made up"

    def orbit_near(self, tai_s):
        return self.orbit

    rough_orbit_near = orbit_near


class Scene(NamedTuple):
    config: Config
    target: MadeUp
    rise_unix_s: float
    set_unix_s: float


def scene(seed):
    """A random low orbit and site, and the first pass to climb 25° when the elements are a day old."""
    uniform = random.Random(seed).uniform
    while True:
        config = parse_config(STATION.format(uniform(-60, 60), uniform(-180, 180), FIELD_ARCMIN), Path("station.toml"))
        rate_rad_min = 60 * math.sqrt(EARTH_GM_M3_S2 / (EARTH_RADIUS_M + uniform(450e3, 1500e3)) ** 3)
        shape = uniform(0, 0.005), uniform(0, 6), math.radians(uniform(30, 100)), uniform(0, 6), rate_rad_min
        satrec = Satrec()
        satrec.sgp4init(WGS72, "i", 99999, 25_197.0, 1e-5, 0.0, 0.0, *shape, uniform(0, 6))
        elements = ElementSet.from_satrec(satrec, "made up", "made-up.tle", 2)
        target, site = MadeUp(Sgp4Orbit(elements)), guidance_settings(config).site
        for found in passes(target, site, config.limits.el_min_deg, unix_from_tai(elements.epoch_tai_s) + 86_400):
            if found.top_el_rad > math.radians(25) and found.set_tai_s - found.rise_tai_s > 200:
                return Scene(config, target, unix_from_tai(found.rise_tai_s), unix_from_tai(found.set_tai_s))


def station(seed, fault, search=True):
    """Guidance, and a mount with no laser that waits where the pass is due to rise."""
    config, target, rise_unix_s, set_unix_s = scene(seed)
    settings = guidance_settings(config)
    guidance = Guidance(settings if search else settings._replace(search_dwell_s=None))
    guidance.follow(plan_pass(settings, target, rise_unix_s, set_unix_s + 1))
    due = guidance.tracking.aim(guidance.tracking.start_tai_s)
    servo = servo_for(config, rise_unix_s, math.degrees(due.az_rad), math.degrees(due.el_rad))
    sensors = sensors_for(config, FIELD_ARCMIN, NIGHT)._replace(echo_probability=0.0, acquire_s=config.search.dwell_s)
    truth = true_track(target, settings.site, rise_unix_s, set_unix_s, fault, seed)
    return guidance, SimulatedMount(servo, sensors, truth, seed=seed)


def acquire_s(guidance, mount):
    """From the rise to the first lock, or infinity if the pass ends first."""
    steps = closed_loop(guidance, mount, mount.track.stop_unix_s)
    return next((step.sample.unix_s - mount.track.start_unix_s for step in steps if step.sample.lock), math.inf)


def after_cloud_arcsec(seed):
    """The true error as a 60 s cloud ends. It starts at random, 20 s or more after the first lock."""
    uniform = random.Random(f"cloud {seed}").uniform
    guidance, mount = station(seed, OrbitFault(along_m=uniform(200, 2000)))
    mount.sensors = mount.sensors._replace(echo_probability=0.7 * (seed % 5 == 4))
    if acquire_s(guidance, mount) > mount.track.stop_unix_s - mount.track.start_unix_s - 85:
        return math.inf
    mount.clouds = Clouds(
        uniform(mount.servo.unix_s + 20, min(mount.servo.unix_s + 240, mount.track.stop_unix_s - 65)), 60
    )
    *_, last = closed_loop(guidance, mount, mount.clouds.first_unix_s + 60)
    return mount.miss(last.sample.unix_s).arcsec


def fly_spiral(guidance, dwell_s):
    """Make guidance fly an Archimedean spiral round its estimate, with the search's own lanes, speed and limits."""
    settings, tracking = guidance.settings, guidance.tracking
    pitch_rad = LANE_FIELDS * settings.field_rad / math.tau
    turned_rad, last_tai_s = 0.0, tracking.start_tai_s + 1  # A second for the mount to take up the track.

    def direction(aim, angle_rad, later_s):
        offset_rad = pitch_rad * angle_rad * math.cos(angle_rad), pitch_rad * angle_rad * math.sin(angle_rad)
        return nudged(aim[0] + aim[2] * later_s, aim[1] + aim[3] * later_s, offset_rad)

    def goal(tai_s, commanded):
        nonlocal turned_rad, last_tai_s
        aim = tracking.aim(tai_s)
        if aim is None or tai_s <= last_tai_s:
            return aim
        pace, radius_rad = (
            pace_at(settings.limits, aim, settings.field_rad, dwell_s),
            pitch_rad * math.hypot(1, turned_rad),
        )
        turning_rad_s = min(pace.sweep_rad_s / radius_rad, math.sqrt(pace.accel_rad_s2 / radius_rad))
        turned_rad, last_tai_s = turned_rad + turning_rad_s * (tai_s - last_tai_s), tai_s
        now, later = (direction(aim, turned_rad + turning_rad_s * s, s) for s in (0.0, RATE_STEP_S))
        rates_rad_s = shortest_turn_rad(later[0] - now[0]) / RATE_STEP_S, (later[1] - now[1]) / RATE_STEP_S
        return type(aim)(*now, *rates_rad_s, *aim[4:])

    tracking.goal = goal


def race_s(seed):
    """With the TLE 5 s off: the search's time, the spiral's, and the length of the pass."""
    fault = OrbitFault(time_bias_s=5.0 if seed % 2 else -5.0)
    guidance, mount = station(seed, fault, search=False)
    fly_spiral(guidance, mount.sensors.acquire_s)
    spiral_s = acquire_s(guidance, mount)
    return acquire_s(*station(seed, fault)), spiral_s, mount.track.stop_unix_s - mount.track.start_unix_s


def main(study="cloud", count="100"):
    if study == "cloud":
        errors = [after_cloud_arcsec(seed) for seed in range(int(count))]
        lost = [seed for seed, arcsec in enumerate(errors) if arcsec > FIELD_ARCMIN * 30]
        print(f"{len(errors) - len(lost)} of {count} in the field; lost: {lost}")
        print(f"error: median {statistics.median(errors):.1f}″, worst {max(errors):.1f}″")
        return
    races = [race_s(seed) for seed in range(int(count))]
    for name, times_s in zip(("search", "spiral"), zip(*races, strict=True), strict=False):
        found = sum(map(math.isfinite, times_s))
        print(f"{name}: {found} of {count}, median {statistics.median(times_s):.0f} s, worst {max(times_s):.0f} s")
    ratios = [search_s / min(spiral_s, pass_s) for search_s, spiral_s, pass_s in races]
    print(f"ratio, to the pass if the spiral fails: median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}")
    print(f"under half in {sum(ratio < 0.5 for ratio in ratios)} of {count}")


if __name__ == "__main__":
    main(*sys.argv[1:])

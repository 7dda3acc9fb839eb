"""The simulator in real time, pass after pass."""

import logging
import math
from typing import NamedTuple

from blindtrack.config.models import Config
from blindtrack.config.settings import site_of
from blindtrack.errors import InputError
from blindtrack.formats.times import format_second
from blindtrack.orbit.model import Target
from blindtrack.sim.flaws import Flaws
from blindtrack.sim.mount import SimulatedMount
from blindtrack.sim.port import Port
from blindtrack.sim.sky import CLEAR, Clouds, Star, TrueTrack
from blindtrack.sim.station import SEARCH_DAYS, passes, sensors_for, servo_for
from blindtrack.sim.truth import OrbitFault, true_track
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack_drivers import Clock, Sample

log = logging.getLogger(__name__)

_PARKED_EL_DEG = 30.0


class Conditions(NamedTuple):
    field_arcmin: float
    cloud_s: float
    clear_s: float
    fault: OrbitFault
    seed: int
    flaws: Flaws = Flaws()
    star_after_s: float | None = None  # From the first lock of each pass.


class LiveSimulator:
    def __init__(self, config: Config, target: Target, conditions: Conditions, clock: Clock) -> None:
        self._config, self._target, self._conditions, self._clock = config, target, conditions, clock
        self._site = site_of(config)
        self._passes = 0
        track = self._next_track(clock())
        now_unix_s = clock()
        away_from_sun_deg = math.degrees(sun_az_el_rad(self._site, now_unix_s)[0]) + 180
        self._mount = SimulatedMount(
            servo_for(config, now_unix_s, away_from_sun_deg % 360, _PARKED_EL_DEG),
            sensors_for(config, conditions.field_arcmin, conditions.flaws),
            track,
            seed=conditions.seed,
        )

    def run(self, port: Port) -> None:
        """For ever, logging each change. A pass's first cloud waits for a lock, so that none spoils acquisition."""
        mount, conditions = self._mount, self._conditions
        said = ""
        for sample in port.serve(mount, self._clock):
            if sample.lock and mount.clouds is CLEAR and conditions.cloud_s:
                mount.clouds = Clouds(sample.unix_s + conditions.clear_s, conditions.cloud_s, conditions.clear_s)
            if sample.lock and mount.star is None and conditions.star_after_s is not None:
                mount.star = Star(sample.unix_s + conditions.star_after_s)
            if (state := self._state(sample)) != said:
                log.info("%s %s", format_second(sample.unix_s), state)
                said = state
            if sample.unix_s > mount.track.stop_unix_s:
                mount.track, mount.clouds, mount.star = self._next_track(sample.unix_s), CLEAR, None

    def _state(self, sample: Sample) -> str:
        demand = self._mount.servo.demand
        drive = "following" if demand and demand.expires_unix_s > sample.unix_s else "stopped"
        if self._mount.clouds.cover(sample.unix_s):
            return f"{drive}, under cloud"
        return f"{drive}, {'locked' if sample.lock else 'no lock'}"

    def _next_track(self, after_unix_s: float) -> TrueTrack:
        found = next(passes(self._target, self._site, self._config.limits.el_min_deg, after_unix_s), None)
        if found is None:
            raise no_pass(self._target, after_unix_s)
        rise_unix_s, set_unix_s = unix_from_tai(found.rise_tai_s), unix_from_tai(found.set_tai_s)
        span = f"from {format_second(rise_unix_s)} to {format_second(set_unix_s)}"
        log.info("%s is up %s, and reaches %.0f degrees", self._target.name, span, math.degrees(found.top_el_rad))
        self._passes += 1
        seed = self._conditions.seed + self._passes
        return true_track(self._target, self._site, rise_unix_s, set_unix_s + 1, self._conditions.fault, seed)


def no_pass(target: Target, after_unix_s: float) -> InputError:
    days = f"the {SEARCH_DAYS} days from {format_second(after_unix_s)}"
    return InputError(f"{target.name} does not rise above el_min_deg in {days}")

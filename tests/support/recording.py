"""Guidance and a recorder, driven as the daemon drives them, on a noisy target that is late on its orbit."""

import numpy as np

from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.plan import plan_pass
from blindtrack.service.clock import Grid
from blindtrack.service.legs import Leg, Source
from tests.support.station import TLE, Sky


def write_station(folder, more=""):
    path = folder / "live.toml"
    path.write_text(f"""
        site = {{latitude_deg = 43.8461, longitude_deg = 125.4037, height_m = 190}}
        target = {{orbit = "{TLE}", model = "sgp4"}}
        guidance = {{rate_hz = 30}}
        limits = {{sun_keepout_deg = 0, following_error_deg = 0}}
        {more}
    """)
    return Sky(path)


def leg_of(config, start_s, stop_s, last_seen=None):
    settings, target, orbit = guidance_settings(config), load_target(config), config.target.orbit
    source = Source(config, orbit and orbit.name, orbit and orbit.read_bytes(), last_seen, target)
    return Leg(settings, plan=plan_pass(settings, target, start_s, stop_s, last_seen), source=source)


class Night:
    def __init__(self, sky, recorder, leg, now_s):
        self.sky, self.recorder, self.now_s = sky, recorder, now_s
        self.guidance, self.setpoint = Guidance(sky.settings), None
        self._ticks = Grid(sky.config.guidance.rate_hz, sky.settings.lead_s)
        self._noise = np.random.default_rng(1)
        self.follow(leg)

    def follow(self, leg):
        self.guidance.follow(leg.plan)
        self.recorder.begin(leg, self.now_s)

    def run(self, duration_s, lock=True):
        times_s = self.now_s + 0.1 * np.arange(1, round(duration_s * 10) + 1)
        for time_s, sample in zip(times_s.tolist(), self.sky.samples(times_s - 0.05, lock), strict=True):
            while (due_s := max(self.now_s, self._ticks.due_unix_s)) <= time_s:
                self.now_s, self.setpoint = due_s, self.guidance.setpoint(self._ticks.take(due_s))
            self.now_s, (az_deg, el_deg) = time_s, (sample[1:3] + self._noise.normal(0, 1 / 3600, 2)).tolist()
            seen = self.guidance.take(sample._replace(unix_s=time_s, az_deg=az_deg, el_deg=el_deg))
            self.recorder.record(seen, self.setpoint)

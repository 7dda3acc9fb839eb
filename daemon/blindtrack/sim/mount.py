"""The whole instrument: a servo that carries a tracking camera and a laser."""

import math
import random
from typing import NamedTuple

from blindtrack.sim.servo import Servo
from blindtrack.sim.sky import CLEAR, Clouds, TrueTrack
from blindtrack_drivers import Sample


class Sensors(NamedTuple):
    rate_hz: float = 50.0
    field_arcmin: float = 10.0  # The diameter of the camera's round field.
    acquire_s: float = 0.2  # How long the camera must see the target before it reports lock.
    angle_noise_arcsec: float = 1.0
    range_noise_m: float = 1.0
    beam_arcsec: float = 60.0  # The laser's diameter.
    echo_probability: float = 0.7  # Zero for a mount with no laser.


class SimulatedMount:
    """Set `servo.demand` to steer it, and call `sample` with rising times. `track` and `clouds` may be replaced."""

    def __init__(self, servo: Servo, sensors: Sensors, track: TrueTrack, clouds: Clouds = CLEAR, seed: int = 0) -> None:
        self.servo, self.sensors, self.track, self.clouds = servo, sensors, track, clouds
        self._random = random.Random(seed)
        self._seen_since_unix_s = math.inf

    def sample(self, unix_s: float) -> Sample:
        self.servo.advance(unix_s)
        az_deg, el_deg = self.servo.encoders_deg()
        sensors, miss = self.sensors, self.track.miss(unix_s, az_deg, el_deg)
        if miss is None or miss.arcsec > sensors.field_arcmin * 30 or self.clouds.cover(unix_s):
            self._seen_since_unix_s = math.inf
            return Sample(unix_s, az_deg, el_deg)
        self._seen_since_unix_s = min(self._seen_since_unix_s, unix_s)
        if unix_s - self._seen_since_unix_s < sensors.acquire_s:
            return Sample(unix_s, az_deg, el_deg)

        gauss = self._random.gauss
        echo = miss.arcsec <= sensors.beam_arcsec / 2 and self._random.random() < sensors.echo_probability
        return Sample(
            unix_s,
            az_deg,
            el_deg,
            range_m=gauss(miss.range_m, sensors.range_noise_m) if echo else None,
            lock=True,
            miss_az_arcsec=gauss(miss.az_arcsec, sensors.angle_noise_arcsec),
            miss_el_arcsec=gauss(miss.el_arcsec, sensors.angle_noise_arcsec),
        )

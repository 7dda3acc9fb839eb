"""The whole instrument: a servo that carries a tracking camera and a laser."""

import math
import random
from collections import deque
from typing import NamedTuple

from blindtrack.sim.flaws import Disturbance, Flaws
from blindtrack.sim.servo import Servo
from blindtrack.sim.sky import CLEAR, Clouds, Miss, Star, TrueTrack
from blindtrack_drivers import Sample


class Sensors(NamedTuple):
    rate_hz: float = 50.0
    field_arcmin: float = 10.0  # The diameter of the camera's round field.
    acquire_s: float = 0.2  # How long the camera must see the target before it reports lock.
    angle_noise_arcsec: float = 1.0
    range_noise_m: float = 1.0
    beam_arcsec: float = 60.0  # The laser's diameter.
    echo_probability: float = 0.7  # Zero for a mount with no laser.
    flaws: Flaws = Flaws()


class SimulatedMount:
    """Set `servo.demand` to steer it, and call `sample` with rising times. The sky may be changed in between."""

    def __init__(self, servo: Servo, sensors: Sensors, track: TrueTrack, clouds: Clouds = CLEAR, seed: int = 0) -> None:
        self.servo, self.sensors, self.track, self.clouds = servo, sensors, track, clouds
        self.star: Star | None = None
        servo.delay_s = sensors.flaws.latency.command_s
        self._random = random.Random(seed)
        self._disturbance = Disturbance(sensors.flaws, seed)
        self._seen_since_unix_s = math.inf
        self._history = deque([(servo.unix_s, *servo.encoders_deg())])

    def sample(self, unix_s: float) -> Sample:
        sensors, (encoder_s, tracker_s, _) = self.sensors, self.sensors.flaws.latency
        self._disturbance.advance(min(max(unix_s - self.servo.unix_s, 0.0), 1.0))
        self.servo.advance(unix_s)
        self._history.append((unix_s, *self.servo.encoders_deg()))
        while len(self._history) > 2 and self._history[1][0] < unix_s - max(encoder_s, tracker_s):
            self._history.popleft()
        az_deg, el_deg = self._encoders_deg(unix_s - encoder_s)
        miss = self._in_picture(unix_s - tracker_s)
        if miss is None or miss.arcsec > sensors.field_arcmin * 30:
            self._seen_since_unix_s = math.inf
            return Sample(unix_s, az_deg, el_deg)
        self._seen_since_unix_s = min(self._seen_since_unix_s, unix_s)
        if unix_s - self._seen_since_unix_s < sensors.acquire_s:
            return Sample(unix_s, az_deg, el_deg)

        gauss, (right_arcsec, up_arcsec) = self._random.gauss, self._disturbance.image_arcsec()
        echo = miss.arcsec <= sensors.beam_arcsec / 2 and self._random.random() < sensors.echo_probability
        now = self.miss(unix_s) if echo and math.isfinite(miss.range_m) else None  # A range is never delayed.
        return Sample(
            unix_s,
            az_deg,
            el_deg,
            range_m=gauss(now.range_m, sensors.range_noise_m) if now else None,
            lock=True,
            miss_az_arcsec=gauss(miss.az_arcsec + right_arcsec, sensors.angle_noise_arcsec),
            miss_el_arcsec=gauss(miss.el_arcsec + up_arcsec, sensors.angle_noise_arcsec),
        )

    def miss(self, unix_s: float) -> Miss | None:
        """From the real boresight to the real target, at the newest sample's time or within the delays before it."""
        return self.track.miss(unix_s, *self._disturbance.boresight_deg(*self._encoders_deg(unix_s)))

    def _in_picture(self, unix_s: float) -> Miss | None:
        if self.clouds.cover(unix_s):
            return None
        if self.star and 0 <= unix_s - self.star.crossed_unix_s < self.star.holds_s:
            # The target's place at one moment stands for the star, whose own 15″ a second hardly counts.
            boresight_deg = self._disturbance.boresight_deg(*self._encoders_deg(unix_s))
            miss = self.track.miss(self.star.crossed_unix_s, *boresight_deg)
            return miss._replace(range_m=math.inf) if miss else None
        return self.miss(unix_s)

    def _encoders_deg(self, unix_s: float) -> tuple[float, float]:
        after = self._history[-1]
        for before in reversed(self._history):
            if before[0] <= unix_s:
                part = (unix_s - before[0]) / (after[0] - before[0]) if after[0] > before[0] else 0.0
                turn_deg = math.remainder(after[1] - before[1], 360)
                return before[1] + part * turn_deg, before[2] + part * (after[2] - before[2])
            after = before
        return after[1:]

"""What `line` and `frames` share: dating samples, pacing demands to the line's speed, and stopping."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from blindtrack_drivers.protocol import Clock, Demand, Health, Options, Sample
from blindtrack_drivers.readings import UNTIMED, timely
from blindtrack_drivers.serial_port import SerialPort

_BITS_PER_BYTE = 10
_LINE_SHARE = 0.9  # The rest lets a backlog drain.


class StreamedDriver(ABC):
    def __init__(self, options: Options, clock: Clock, gap_s: float = 0.0) -> None:
        """`gap_s` is the quiet that the mount needs after each frame."""
        self.health = Health()
        self._clock, self._latency_s, self._gap_s = clock, options.latency_s, gap_s
        self._port = SerialPort(options.port, options.baud, self.health)
        self._byte_s = _BITS_PER_BYTE / (_LINE_SHARE * options.baud)
        self._moving = False
        self._sent_unix_s = 0.0
        self._slack_s = 0.0
        self._backlog_s = 0.0

    @abstractmethod
    def _decode(self, data: bytes, expected_unix_s: float) -> tuple[list[Sample], int]:
        """The samples that `data` completes, and the number of frames, good or bad."""

    @abstractmethod
    def _demand_frame(self, demand: Demand) -> bytes | None:
        """None if no frame can say it, which stops the mount."""

    @abstractmethod
    def _stop_frame(self) -> bytes:
        """Empty for a mount that stops by itself."""

    @abstractmethod
    def _stop_now(self) -> bool:
        """Send a stop, however busy the line is. Returns whether it went."""

    async def run(self, deliver: Callable[[Sample], None]) -> None:
        def receive(data: bytes, late: bool) -> int:
            expected_unix_s = self._clock() - self._latency_s
            samples, frames = self._decode(data, expected_unix_s)
            for sample in samples:
                if sample.unix_s == UNTIMED and (late or sample is not samples[-1]):
                    self.health.dropped["stale"] += 1
                elif sample.unix_s == UNTIMED:
                    deliver(sample._replace(unix_s=expected_unix_s))
                elif timely(sample.unix_s, expected_unix_s):
                    deliver(sample)
                else:
                    self.health.dropped["bad_time"] += 1
            return frames

        await self._port.run(receive, farewell=self._stop_now)

    def command(self, demand: Demand) -> None:
        is_live = math.isfinite(sum(demand)) and demand.expires_unix_s > self._clock()
        frame = self._demand_frame(demand) if is_live else None
        if self._moving and frame is None:
            self._moving = not self._stop_now()
        elif self._has_room() and self._send(frame or self._stop_frame()):
            self._moving = frame is not None

    def _has_room(self) -> bool:
        return self._busy_s() <= self._slack_s

    def _busy_s(self) -> float:
        # The absolute value keeps a clock that has stepped back from silencing the line.
        return max(0.0, self._backlog_s - abs(self._clock() - self._sent_unix_s))

    def _cost_s(self, size: int) -> float:
        return size * self._byte_s + self._gap_s

    def _send(self, frame: bytes) -> bool:
        if not frame or not self._port.write(frame):
            return False
        self._backlog_s, self._sent_unix_s = self._busy_s() + self._cost_s(len(frame)), self._clock()
        self._slack_s = 0.0 if self._gap_s else self._cost_s(len(frame)) / 2
        return True

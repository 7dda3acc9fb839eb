"""The `line` driver: text frames over a serial port."""

import math
from collections.abc import Callable

from blindtrack_drivers.line_codec import STOP_FRAME, FrameError, LineSplitter, decode_sample, encode_demand
from blindtrack_drivers.protocol import Clock, Demand, Driver, Health, Options, OptionsError, Sample
from blindtrack_drivers.serial_port import SerialPort

_MAX_AGE_S = 2.0
_MAX_AHEAD_S = 0.5
_UNTIMED = -math.inf
_BITS_PER_BYTE = 10
_LINE_SHARE = 0.9  # The rest lets a backlog drain.
_FRESH_STOP = b"\r\n" + STOP_FRAME  # Ends any frame that was cut short to make way.


class LineDriver:
    def __init__(self, options: Options, clock: Clock) -> None:
        self.health = Health()
        self._clock, self._latency_s = clock, options.latency_s
        self._port = SerialPort(options.port, options.baud, self.health)
        self._byte_s = _BITS_PER_BYTE / (_LINE_SHARE * options.baud)
        self._moving = False
        self._sent_unix_s = 0.0
        self._frame_s = 0.0
        self._backlog_s = 0.0

    async def run(self, deliver: Callable[[Sample], None]) -> None:
        splitter = LineSplitter()

        def receive(data: bytes, late: bool) -> int:
            expected_unix_s = self._clock() - self._latency_s
            lines, samples = splitter.feed(data), []
            for line in lines:
                try:
                    samples.append(decode_sample(line, _UNTIMED))
                except FrameError as error:
                    self.health.dropped[error.cause] += 1
            for sample in samples:
                if sample.unix_s == _UNTIMED and (late or sample is not samples[-1]):
                    self.health.dropped["stale"] += 1
                elif sample.unix_s == _UNTIMED:
                    deliver(sample._replace(unix_s=expected_unix_s))
                elif -_MAX_AGE_S <= sample.unix_s - expected_unix_s <= _MAX_AHEAD_S:
                    deliver(sample)
                else:
                    self.health.dropped["bad_time"] += 1
            return len(lines)

        await self._port.run(receive, farewell=_FRESH_STOP)

    def command(self, demand: Demand) -> None:
        now_unix_s = self._clock()
        expired = not demand.expires_unix_s > now_unix_s
        if expired and self._moving:
            self._moving = not self._port.write_urgently(_FRESH_STOP)
            return
        # The absolute value keeps a clock that has stepped back from silencing the line.
        backlog_s = max(0.0, self._backlog_s - abs(now_unix_s - self._sent_unix_s))
        if backlog_s > self._frame_s / 2:
            return
        frame = STOP_FRAME if expired else encode_demand(demand)
        if self._port.write(frame):
            self._moving, self._sent_unix_s = not expired, now_unix_s
            self._frame_s = len(frame) * self._byte_s
            self._backlog_s = backlog_s + self._frame_s


def build(options: Options, clock: Clock) -> Driver:
    if options.extra:
        raise OptionsError(f"[mount.options] {next(iter(options.extra))!r}: the line driver takes no options")
    return LineDriver(options, clock)

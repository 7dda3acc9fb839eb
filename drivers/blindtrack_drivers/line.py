"""The `line` driver: text frames over a serial port."""

from blindtrack_drivers.line_codec import STOP_FRAME, FrameError, LineSplitter, decode_sample, encode_demand
from blindtrack_drivers.protocol import Clock, Demand, Driver, Options, OptionsError, Sample
from blindtrack_drivers.readings import UNTIMED
from blindtrack_drivers.streamed import StreamedDriver

_FRESH_STOP = b"\r\n" + STOP_FRAME  # Ends any frame that was cut short to make way.


class LineDriver(StreamedDriver):
    def __init__(self, options: Options, clock: Clock) -> None:
        super().__init__(options, clock)
        self._splitter = LineSplitter()

    def _decode(self, data: bytes, expected_unix_s: float) -> tuple[list[Sample], int]:
        lines, samples = self._splitter.feed(data), []
        for line in lines:
            try:
                samples.append(decode_sample(line, UNTIMED))
            except FrameError as error:
                self.health.dropped[error.cause] += 1
        return samples, len(lines)

    def _demand_frame(self, demand: Demand) -> bytes:
        return encode_demand(demand)

    def _stop_frame(self) -> bytes:
        return STOP_FRAME

    def _stop_now(self) -> bool:
        return self._port.write_urgently(_FRESH_STOP)


def build(options: Options, clock: Clock) -> Driver:
    if options.extra:
        raise OptionsError(f"[mount.options] {next(iter(options.extra))!r}: the line driver takes no options")
    return LineDriver(options, clock)

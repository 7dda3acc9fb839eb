"""The `frames` driver: binary frames over a serial port, as `[mount.options]` describes them."""

import asyncio
from collections.abc import Callable, Mapping

from blindtrack_drivers.frames_codec import Decoder, demand_values, encode
from blindtrack_drivers.frames_layout import Description, Layout, PollLayout
from blindtrack_drivers.frames_options import describe
from blindtrack_drivers.protocol import Clock, Demand, Driver, Options, OptionsError, Sample
from blindtrack_drivers.streamed import StreamedDriver

_DEMANDS_TURN_S = 0.02  # Free line after each poll, however tight the interval.


class FramesDriver(StreamedDriver):
    def __init__(self, description: Description, options: Options, clock: Clock) -> None:
        super().__init__(options, clock, description.gap_s)
        self._description = description
        self._decoder = Decoder(description.sample, description.byte_order, self.health.dropped)
        self._counter = 0
        self._poll_waits = False
        if poll := description.poll:
            round_s = self._cost_s(poll.size) + self._cost_s(description.demand.size)
            least_s = max(round_s, description.sample.size * self._byte_s)
            if poll.interval_s < least_s:
                raise OptionsError(
                    f"[mount.options] poll.interval_s: a poll, its answer and a demand need {least_s + 5e-4:.3f} s "
                    f"at {options.baud} baud"
                )
            self.health.sample_gap_s = poll.interval_s + round_s

    async def run(self, deliver: Callable[[Sample], None]) -> None:
        poll = self._description.poll
        polling = asyncio.create_task(self._keep_polling(poll)) if poll else None
        try:
            await super().run(deliver)
        finally:
            if polling:
                polling.cancel()

    async def _keep_polling(self, poll: PollLayout) -> None:
        while True:
            self._poll_waits = True  # Demands would otherwise fill the line.
            await asyncio.sleep(self._busy_s())
            self._send(self._frame(poll, {}))
            self._poll_waits = False
            await asyncio.sleep(max(poll.interval_s, self._busy_s() + _DEMANDS_TURN_S))

    def _has_room(self) -> bool:
        return not self._poll_waits and super()._has_room()

    def _demand_frame(self, demand: Demand) -> bytes | None:
        try:
            return self._frame(self._description.demand, demand_values(demand, self._clock()))
        except (ValueError, OverflowError, OSError):  # The calendar raises the last two.
            self.health.dropped["demand_does_not_fit"] += 1
            return None

    def _decode(self, data: bytes, expected_unix_s: float) -> tuple[list[Sample], int]:
        return self._decoder.feed(data, expected_unix_s)

    def _stop_frame(self) -> bytes:
        return self._frame(self._description.stop, {}) if self._description.stop else b""

    def _frame(self, layout: Layout, values: Mapping[str, float]) -> bytes:
        return encode(layout, self._description.byte_order, self._counter, values)

    def _send(self, frame: bytes) -> bool:
        sent = super()._send(frame)
        self._counter += sent
        return sent

    def _stop_now(self) -> bool:
        """Nothing is cut short to make way: half a demand and half a stop could read as another demand."""
        frame = self._stop_frame()
        if not frame:
            return True
        sent = self._port.write_next(frame)
        self._counter += sent
        return sent


def build(options: Options, clock: Clock) -> Driver:
    return FramesDriver(describe(options), options, clock)

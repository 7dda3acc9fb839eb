"""Described binary frames in both directions, with no I/O."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping

from blindtrack_drivers.frames_fields import ByteOrder, Field
from blindtrack_drivers.frames_layout import Layout, SampleLayout
from blindtrack_drivers.line_codec import FrameError
from blindtrack_drivers.protocol import Demand, Sample
from blindtrack_drivers.readings import UNTIMED, plausible, timely

_DAY_S = 86_400
_MOST_FAILURES = 128  # In one read. Each may have cost a checksum.

_Placed = list[tuple[Field, slice]]


def encode(layout: Layout, order: ByteOrder, counter: int, values: Mapping[str, float]) -> bytes:
    """Raises ValueError if a value does not fit its field."""
    data = layout.sync
    for field in layout.fields:
        if field.name in ("constant", "padding"):
            data += field.constant or bytes(field.width)
        else:
            data += field.write(counter % 256**field.width if field.name == "counter" else values[field.name], order)
    return data + (layout.checksum.of(data, order) if layout.checksum else b"") + layout.trailer


def demand_values(demand: Demand, now_unix_s: float) -> dict[str, float]:
    return demand._asdict() | {
        "seconds_of_day": demand.unix_s % _DAY_S,
        "day_of_year": time.gmtime(demand.unix_s).tm_yday,
        "valid_for_s": demand.expires_unix_s - now_unix_s,
    }


class Decoder:
    """Finds frames in a stream, in bounded memory. After a bad one it looks again from the very next byte."""

    def __init__(self, layout: SampleLayout, order: ByteOrder, dropped: Counter[str]) -> None:
        self._layout, self._order, self._dropped = layout, order, dropped
        self._size, self._checksum_at = layout.size, layout.checksum_at
        placed = _place(layout.fields + layout.record * layout.records, len(layout.sync))
        shared, repeated, length = placed[: len(layout.fields)], placed[len(layout.fields) :], len(layout.record)
        self._records = [shared + repeated[n * length : (n + 1) * length] for n in range(layout.records)]
        self._constants = [(field.constant, place) for field, place in placed if field.constant]
        self._counter = next(((field, place) for field, place in shared if field.name == "counter"), None)
        self._last_count: float | None = None
        self._held = b""
        self._counted_to = 0  # Held bytes ahead of this belong to a drop that has been counted.
        self._in_noise = False

    def feed(self, data: bytes, expected_unix_s: float) -> tuple[list[Sample], int]:
        """The samples, and how many frames and records were tried."""
        held, sync = self._held + data, self._layout.sync
        samples: list[Sample] = []
        at = frames = failures = 0
        while True:
            found = held.find(sync, at)
            start = found if found >= 0 else max(at, len(held) - len(sync) + 1)
            if start > max(at, self._counted_to) and not self._in_noise:
                self._dropped["noise"] += 1
                self._in_noise = True
            at = start
            if found < 0 or at + self._size > len(held):
                break
            self._in_noise = False
            try:
                samples += self._decode(held[at : at + self._size], expected_unix_s)
            except FrameError as error:
                if at >= self._counted_to:
                    self._dropped[error.cause] += 1
                    self._counted_to = at + self._size
                failures += 1
                at = at + 1 if failures < _MOST_FAILURES else len(held)
            else:
                frames += 1
                at += self._size
        self._held, self._counted_to = held[at:], max(0, self._counted_to - at)
        return samples, failures + frames * len(self._records)

    def _decode(self, frame: bytes, expected_unix_s: float) -> list[Sample]:
        layout = self._layout
        if not frame.endswith(layout.trailer) or any(frame[place] != wanted for wanted, place in self._constants):
            raise FrameError("malformed")
        if layout.checksum:
            checksum = layout.checksum.of(frame[: self._checksum_at], self._order)
            if not frame.startswith(checksum, self._checksum_at):
                raise FrameError("bad_crc")
        readings = [self._sample(frame, record, expected_unix_s) for record in self._records]
        if self._counter:
            field, place = self._counter
            last, self._last_count = self._last_count, field.count(frame[place], self._order)
            if last == self._last_count:
                self._dropped["repeated"] += 1
                return []
            if last is not None and (self._last_count - last) % 256**field.width != 1:
                self._dropped["counter_gap"] += 1
        self._dropped.update("invalid" for sample in readings if sample is None)
        return [sample for sample in readings if sample is not None]

    def _sample(self, frame: bytes, record: _Placed, expected_unix_s: float) -> Sample | None:
        """None if the mount itself disowns the reading."""
        flags = {
            name: int(field.count(frame[place], self._order)) & mask
            for field, place in record
            for name, mask in field.masks.items()
        }
        if flags.get("fault") or not flags.get("valid", True):
            return None
        absent = {field.name for field, place in record if frame[place] == field.missing}
        if not flags.get("range", True):
            absent.add("range_m")
        if not flags.get("miss", True) or absent & {"miss_az_arcsec", "miss_el_arcsec"}:
            absent |= {"miss_az_arcsec", "miss_el_arcsec"}
        if absent - {"range_m", "miss_az_arcsec", "miss_el_arcsec"}:
            return None
        values: dict[str, float] = {}
        for field, place in record:
            if field.name not in absent and field.name not in ("constant", "padding", "counter", "flags"):
                try:
                    values[field.name] = values.get(field.name, 0.0) + field.read(frame[place], self._order)
                except ValueError:
                    raise FrameError("malformed") from None
        sample = Sample(
            _unix_s(values, expected_unix_s),
            values["az_deg"],
            values["el_deg"],
            values.get("range_m"),
            bool(flags.get("lock")),
            values.get("miss_az_arcsec"),
            values.get("miss_el_arcsec"),
        )
        if not plausible(sample):
            raise FrameError("bad_value")
        return sample


def _place(fields: Iterable[Field], at: int) -> _Placed:
    placed = []
    for field in fields:
        placed.append((field, slice(at, at + field.size)))
        at += field.size
    return placed


def _unix_s(values: Mapping[str, float], expected_unix_s: float) -> float:
    """A time of day belongs to the day that brings it nearest to now."""
    if "unix_s" in values:
        unix_s = values["unix_s"]
    elif "seconds_of_day" in values:
        unix_s = values["seconds_of_day"]
        if not 0 <= unix_s <= _DAY_S + 1:
            raise FrameError("bad_time")
        midnight_unix_s = round((expected_unix_s - unix_s) / _DAY_S) * _DAY_S
        if "day_of_year" in values and values["day_of_year"] != time.gmtime(midnight_unix_s).tm_yday:
            raise FrameError("bad_time")
        unix_s += midnight_unix_s
    else:
        return UNTIMED
    if not timely(unix_s, expected_unix_s):
        raise FrameError("bad_time")
    return unix_s

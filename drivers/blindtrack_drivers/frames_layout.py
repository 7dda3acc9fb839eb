"""What `[mount.options]` says of a mount's binary frames, checked for mistakes."""

from collections.abc import Sequence
from typing import Literal, Self

import pydantic

from blindtrack_drivers.frames_checksums import CHECKSUMS
from blindtrack_drivers.frames_fields import MAX_FRAME_BYTES, ByteOrder, Field, Hex, Table

_FILLERS = ("constant", "padding")
_TIMES = ("unix_s", "seconds_of_day", "day_of_year")
_ANGLES = ("az_deg", "el_deg")
_RATES = ("az_rate_deg_s", "el_rate_deg_s")
_EXPIRIES = ("expires_unix_s", "valid_for_s")
_MISSES = ("miss_az_arcsec", "miss_el_arcsec")
_UNIX_SPAN_S = (1.7e9, 2.1e9)
_LEAST_SPANS = {
    "unix_s": _UNIX_SPAN_S,
    "expires_unix_s": _UNIX_SPAN_S,
    "seconds_of_day": (0, 86_400),
    "day_of_year": (1, 366),
    "valid_for_s": (0, 0.25),
}


class Check(Table):
    algorithm: str
    start: pydantic.NonNegativeInt = 0  # Bytes left out at the frame's start,
    skip_last: pydantic.NonNegativeInt = 0  # and just ahead of the checksum.
    byte_order: ByteOrder | None = None

    @pydantic.field_validator("algorithm")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name not in CHECKSUMS:
            raise ValueError(f"{name!r} is not one of {', '.join(CHECKSUMS)}")
        return name

    def of(self, ahead: bytes, order: ByteOrder) -> bytes:
        size, compute = CHECKSUMS[self.algorithm]
        return compute(ahead[self.start : len(ahead) - self.skip_last]).to_bytes(size, self.byte_order or order)


class Layout(Table):
    """On the wire: sync, fields, checksum, trailer."""

    sync: Hex = b""
    fields: list[Field] = pydantic.Field([], max_length=MAX_FRAME_BYTES)
    checksum: Check | None = None
    trailer: Hex = b""

    @property
    def checksum_at(self) -> int:
        return len(self.sync) + sum(field.size for field in self.fields)

    @property
    def size(self) -> int:
        checksum_size = CHECKSUMS[self.checksum.algorithm].size if self.checksum else 0
        return self.checksum_at + checksum_size + len(self.trailer)

    @property
    def named(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @pydantic.model_validator(mode="after")
    def _is_sound(self) -> Self:
        self._check_fields()
        if not 0 < self.size <= MAX_FRAME_BYTES:
            raise ValueError(f"a frame has 1 to {MAX_FRAME_BYTES} bytes, not {self.size}")
        if self.checksum and self.checksum.start + self.checksum.skip_last >= self.checksum_at:
            raise ValueError(f"checksum covers none of the {self.checksum_at} bytes ahead of it")
        return self

    def _check_fields(self) -> None:
        _check_names(self.fields, ("counter",))


class PollLayout(Layout):
    interval_s: float = pydantic.Field(ge=0.005, le=10)


class DemandLayout(Layout):
    def _check_fields(self) -> None:
        _check_names(self.fields, ("counter", *_ANGLES, *_RATES, *_TIMES, *_EXPIRIES), needed=_ANGLES, pair=_RATES)
        for field in self.fields:
            low, high = field.span if field.name not in _FILLERS else (0, 0)
            if field.missing is not None:
                raise ValueError(f"{field.name} always has a value here, so it takes no missing")
            if field.wrap and (field.name != "az_deg" or high - low + abs(field.step) < 360 - 1e-9):
                raise ValueError(f"{field.name} cannot wrap: only an az_deg that spans a whole turn can")
            if field.name in _RATES and not low < 0 < high:
                raise ValueError(f"{field.name} must hold both signs: make it signed, or give it an offset")
            least, most = _LEAST_SPANS.get(field.name, (low, high))
            if low > least or high < most:
                raise ValueError(f"{field.name} holds {low:g} to {high:g}, but needs {least:g} to {most:g}")


class SampleLayout(Layout):
    """`record` follows `fields`, `records` times over. Each record is a sample, and shares the fields ahead."""

    record: list[Field] = pydantic.Field([], max_length=MAX_FRAME_BYTES)
    records: int = pydantic.Field(1, ge=1, le=100)

    @property
    def checksum_at(self) -> int:
        return super().checksum_at + self.records * sum(field.size for field in self.record)

    def _check_fields(self) -> None:
        fields = self.fields + self.record
        known = ("counter", "flags", *_ANGLES, "range_m", *_MISSES, *_TIMES)
        _check_names(fields, known, needed=_ANGLES, pair=_MISSES, again=("flags", "unix_s", "seconds_of_day"))
        names, repeated = {field.name for field in fields}, {field.name for field in self.record}
        masks = [name for field in fields for name in field.masks]
        if len(set(masks)) < len(masks):
            raise ValueError("two flags fields have a mask of the same name")
        if any(field.wrap for field in fields):
            raise ValueError("wrap is for the demand's az_deg")
        if "counter" in repeated:
            raise ValueError("counter counts frames, so it belongs in fields and not in record")
        if self.records > 1 and not (repeated & {"unix_s", "seconds_of_day"} and repeated.issuperset(_ANGLES)):
            raise ValueError("with several records, record needs az_deg, el_deg, and unix_s or seconds_of_day")
        if not (self.sync or self.trailer or self.checksum or names & {"constant", *_TIMES}):
            raise ValueError("a frame cannot be found without a sync, a trailer, a constant, a checksum or a time")


class Description(Table):
    version: Literal[1] = 1
    byte_order: ByteOrder
    gap_s: float = pydantic.Field(0.0, ge=0, le=2)
    sample: SampleLayout
    demand: DemandLayout
    poll: PollLayout | None = None
    stop: Layout | None = None
    stops_on: Literal["expiry", "silence", "arrival"] | None = None

    @pydantic.model_validator(mode="after")
    def _can_stop(self) -> Self:
        names = self.demand.named.keys()
        if (self.stop is None) == (self.stops_on is None):
            raise ValueError('give either a stop frame, or stops_on = "expiry", "silence" or "arrival"')
        if self.stops_on == "expiry" and names.isdisjoint(_EXPIRIES):
            raise ValueError('stops_on = "expiry" needs expires_unix_s or valid_for_s in the demand')
        if self.stops_on == "arrival" and not names.isdisjoint(_RATES):
            raise ValueError('stops_on = "arrival" cannot be true of a mount that is sent rates')
        return self


def _check_names(
    fields: list[Field],
    known: Sequence[str],
    needed: Sequence[str] = (),
    pair: Sequence[str] = (),
    again: Sequence[str] = (),
) -> None:
    names = [field.name for field in fields if field.name not in _FILLERS]
    for name in names:
        if name not in known:
            raise ValueError(f"{name!r} is not a field of this frame, which takes {', '.join(known)}, padding")
        if names.count(name) > 1 and name not in again:
            raise ValueError(f"{name} stands twice")
    for name in (*needed, *(pair if set(pair) & set(names) else ())):
        if name not in names:
            raise ValueError(f"a field named {name} is needed")
    if "unix_s" in names and "seconds_of_day" in names:
        raise ValueError("give the time as unix_s or as seconds_of_day, not both")
    if "day_of_year" in names and "seconds_of_day" not in names:
        raise ValueError("day_of_year needs seconds_of_day")
    for field in fields:
        if field.name.endswith("unix_s") and (field.encoding, field.width) == ("float", 4):
            raise ValueError(f"{field.name} in a float of 4 bytes would move in steps of minutes")

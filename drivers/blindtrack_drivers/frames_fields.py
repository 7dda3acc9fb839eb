"""One field of a binary frame: its description, and its number to and from bytes."""

import math
import struct
from typing import Annotated, Literal, Self

import pydantic

ByteOrder = Literal["big", "little"]

MAX_FRAME_BYTES = 1024
_BINARY = ("unsigned", "signed", "float")
_FLOATS = {4: struct.Struct(">f"), 8: struct.Struct(">d")}
_LARGEST_FLOAT = 3e38
_LONGEST_NUMBER_BYTES = 16


def _from_hex(text: object) -> bytes:
    try:
        return bytes.fromhex(text)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError('write bytes as pairs of hex digits in quotes, such as "EB 90"') from None


Hex = Annotated[bytes, pydantic.BeforeValidator(_from_hex), pydantic.Field(max_length=MAX_FRAME_BYTES)]


class Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value


class Field(Table):
    """Its value is `offset` + `scale` times the number in its bytes."""

    name: str = "constant"
    constant: Hex = b""
    width: int = pydantic.Field(0, ge=1, le=MAX_FRAME_BYTES)
    encoding: Literal["unsigned", "signed", "float", "ascii", "signed-ascii", "digits", "bcd"] = "unsigned"
    byte_order: ByteOrder | None = None
    scale: float = 1.0
    full_scale: float | None = pydantic.Field(None, gt=0)
    offset: float = 0.0
    wrap: bool = False
    missing: Hex | None = None
    masks: dict[Literal["valid", "fault", "lock", "range", "miss"], pydantic.PositiveInt] = {}

    @pydantic.model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = self.model_fields_set
        needed, allowed = {
            "constant": ({"constant"}, set()),
            "padding": ({"width"}, set()),
            "counter": ({"width"}, {"byte_order"}),
            "flags": ({"width", "masks"}, {"byte_order"}),
        }.get(self.name, ({"width"}, set(Field.model_fields) - {"constant", "masks"}))
        if self.name == "constant" and not self.constant:
            raise ValueError("a field needs a name, or the bytes of a constant")
        if absent := needed - given:
            raise ValueError(f"{self.name!r} needs {min(absent)}")
        if idle := given - needed - allowed - {"name"}:
            raise ValueError(f"{self.name!r} takes no {min(idle)}")
        if self.name != "padding" and self.width > _LONGEST_NUMBER_BYTES:
            raise ValueError(f"width counts bytes, and a number has at most {_LONGEST_NUMBER_BYTES}")
        if self.encoding == "float" and self.width not in _FLOATS:
            raise ValueError("a float has a width of 4 or 8")
        if self.encoding == "signed-ascii" and self.width < 2:
            raise ValueError("a sign and a digit need a width of 2")
        if self.full_scale and ("scale" in given or self.encoding not in ("unsigned", "signed")):
            raise ValueError("full_scale stands instead of scale, and only in a signed or unsigned field")
        if not 1e-30 < abs(self.step) < 1e30:
            raise ValueError("the size of one count must lie between 1e-30 and 1e30")
        if self.missing is not None and len(self.missing) != self.width:
            raise ValueError(f"missing must be as wide as the field: {self.width} bytes")
        if any(mask >> 8 * self.width for mask in self.masks.values()):
            raise ValueError(f"a mask has bits beyond the field's {8 * self.width}")
        return self

    @property
    def size(self) -> int:
        return self.width or len(self.constant)

    @property
    def step(self) -> float:
        return self.full_scale / (1 << 8 * self.width) if self.full_scale else self.scale

    @property
    def span(self) -> tuple[float, float]:
        """The least and the greatest value that fit."""
        low, high = sorted(self.offset + self.step * count for count in self._counts())
        return low, high

    def read(self, data: bytes, order: ByteOrder) -> float:
        """Raises ValueError if a digit is not one."""
        return self.offset + self.step * self.count(data, order)

    def count(self, data: bytes, order: ByteOrder) -> float:
        data = self._ordered(data, order)
        match self.encoding:
            case "float":
                return float(_FLOATS[self.width].unpack(data)[0])
            case "unsigned" | "signed":
                return int.from_bytes(data, signed=self.encoding == "signed")
            case "bcd":
                return _decimal(data.hex().encode())
            case "digits":
                return _decimal(b"".join(b"%c" % (48 + digit) if digit < 10 else b"?" for digit in data))
            case "ascii":
                return _decimal(data.lstrip(b" "))
            case "signed-ascii":
                return (1, 1, -1)[b"+ -".index(data[0])] * _decimal(data[1:])

    def write(self, value: float, order: ByteOrder) -> bytes:
        """Raises ValueError if the value does not fit. Nothing is clipped, and only a `wrap` field wraps."""
        low, high = self._counts()
        if self.wrap:
            start, end = self.span
            start = 0.0 if start <= 0 and end + abs(self.step) >= 360 else start
            half_step = 0.0 if self.encoding == "float" else abs(self.step) / 2
            value = (value - start + half_step) % 360 + start - half_step
        exact = (value - self.offset) / self.step
        if not math.isfinite(exact) or not low <= (count := round(exact)) <= high:
            raise ValueError(f"{self.name} cannot hold {value:g}")
        match self.encoding:
            case "float":
                data = _FLOATS[self.width].pack(exact)
            case "unsigned" | "signed":
                data = count.to_bytes(self.width, signed=self.encoding == "signed")
            case "bcd":
                data = bytes.fromhex(f"{count:0{2 * self.width}d}")
            case "digits":
                data = bytes(map(int, f"{count:0{self.width}d}"))
            case "ascii":
                data = b"%0*d" % (self.width, count)
            case "signed-ascii":
                data = b"%+0*d" % (self.width, count)
        return self._ordered(data, order)

    def _ordered(self, data: bytes, order: ByteOrder) -> bytes:
        """Digits run from the most significant, unless the field itself says otherwise."""
        own = self.byte_order or (order if self.encoding in _BINARY else "big")
        return data[::-1] if own == "little" else data

    def _counts(self) -> tuple[float, float]:
        match self.encoding:
            case "float":
                return -_LARGEST_FLOAT, _LARGEST_FLOAT
            case "unsigned":
                return 0, 256**self.width - 1
            case "signed":
                return -(256**self.width // 2), 256**self.width // 2 - 1
            case "bcd":
                return 0, 100**self.width - 1
            case "digits" | "ascii":
                return 0, 10**self.width - 1
            case "signed-ascii":
                return 1 - 10 ** (self.width - 1), 10 ** (self.width - 1) - 1


def _decimal(text: bytes) -> int:
    if not text.isdigit():  # int() alone would take signs, spaces and underscores.
        raise ValueError("not a number")
    return int(text)

"""The frames of the `line` protocol in both directions, with no I/O."""

import binascii
import math
import re

from blindtrack_drivers.protocol import Demand, Sample
from blindtrack_drivers.readings import MAX_AZ_DEG, MAX_EL_DEG, plausible

MAX_LINE_BYTES = 256

_FRAME = re.compile(rb"\$([^$*]*)\*([0-9A-Fa-f]{4})\r?\Z")
_LATEST_UNIX_S = 1e11
_MAX_RATE_DEG_S = 1000.0


class FrameError(ValueError):
    """A frame that must not be used."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


class LineSplitter:
    """Cuts a stream into lines, in bounded memory. An over-long line comes out once, still too long to decode."""

    def __init__(self) -> None:
        self._partial = b""
        self._skipping = False

    def feed(self, data: bytes) -> list[bytes]:
        *lines, self._partial = (self._partial + data).split(b"\n")
        if self._skipping and lines:
            self._skipping = False
            del lines[0]
        if len(self._partial) > MAX_LINE_BYTES:
            if not self._skipping:
                lines.append(self._partial)
            self._partial, self._skipping = b"", True
        return [line for line in lines if line.strip()]


def frame(body: str) -> bytes:
    data = body.encode("ascii")
    return b"$%b*%04X\r\n" % (data, binascii.crc_hqx(data, 0xFFFF))


STOP_FRAME = frame("BX")


def encode_sample(sample: Sample) -> bytes:
    range_m, miss_az, miss_el = (
        "" if value is None else f"{value:.3f}"
        for value in (sample.range_m, sample.miss_az_arcsec, sample.miss_el_arcsec)
    )
    return frame(
        f"BT,{sample.unix_s:.6f},{sample.az_deg:.7f},{sample.el_deg:.7f},{range_m},{sample.lock:d},{miss_az},{miss_el}"
    )


def decode_sample(line: bytes, default_unix_s: float) -> Sample:
    """`default_unix_s` stands in for an empty time. Raises `FrameError`."""
    fields = _fields(line)
    if len(fields) != 8 or fields[0] != b"BT":
        raise FrameError("malformed")
    _, time, az, el, distance, lock, miss_az, miss_el = fields
    if lock not in (b"0", b"1") or bool(miss_az) != bool(miss_el):
        raise FrameError("malformed")
    sample = Sample(
        _number(time, _LATEST_UNIX_S) if time else default_unix_s,
        _number(az),
        _number(el),
        _number(distance) if distance else None,
        lock == b"1",
        _number(miss_az) if miss_az else None,
        _number(miss_el) if miss_el else None,
    )
    if not plausible(sample):
        raise FrameError("bad_value")
    return sample


def encode_demand(demand: Demand) -> bytes:
    return frame("BS,{:.6f},{:.3f},{:.7f},{:.7f},{:.7f},{:.7f}".format(*demand))


def decode_demand(line: bytes) -> Demand | None:
    """The mount's side: a demand, or None for a stop. Raises `FrameError`."""
    fields = _fields(line)
    if fields == [b"BX"]:
        return None
    if len(fields) != 7 or fields[0] != b"BS":
        raise FrameError("malformed")
    limits = (_LATEST_UNIX_S, _LATEST_UNIX_S, MAX_AZ_DEG, MAX_EL_DEG, _MAX_RATE_DEG_S, _MAX_RATE_DEG_S)
    return Demand(*map(_number, fields[1:], limits))


def _fields(line: bytes) -> list[bytes]:
    if len(line) > MAX_LINE_BYTES:
        raise FrameError("too_long")
    found = _FRAME.search(line)  # Noise ahead of the `$` does not cost the frame.
    if found is None:
        raise FrameError("noise")
    body, crc = found.groups()
    if binascii.crc_hqx(body, 0xFFFF) != int(crc, 16):
        raise FrameError("bad_crc")
    return body.split(b",")


def _number(text: bytes, largest: float = math.inf) -> float:
    try:
        value = float(text)
    except ValueError:
        raise FrameError("malformed") from None
    if not abs(value) <= largest:  # Also true of NaN.
        raise FrameError("bad_value")
    return value

"""The checksums that a binary frame can end in. The CRCs go by their names in the CRC RevEng catalogue."""

import operator
from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple


class Checksum(NamedTuple):
    size: int
    of: Callable[[bytes], int]


def _mirror(value: int, bits: int) -> int:
    return int(f"{value:0{bits}b}"[::-1], 2)


_MIRRORED_BYTES = bytes(_mirror(byte, 8) for byte in range(256))


@cache
def _remainders(bits: int, polynomial: int) -> list[int]:
    table = []
    for byte in range(256):
        register = byte << (bits - 8)
        for _ in range(8):
            register <<= 1
            if register >> bits:
                register ^= 1 << bits | polynomial
        table.append(register)
    return table


def _crc(bits: int, polynomial: int, first: int, last: int, *, mirrored: bool = False) -> Checksum:
    def of(data: bytes) -> int:
        table, register, mask = _remainders(bits, polynomial), first, (1 << bits) - 1
        for byte in data.translate(_MIRRORED_BYTES) if mirrored else data:
            register = (register << 8 & mask) ^ table[register >> (bits - 8) ^ byte]
        return (_mirror(register, bits) if mirrored else register) ^ last

    return Checksum(bits // 8, of)


CHECKSUMS = {
    "sum-8": Checksum(1, lambda data: sum(data) & 0xFF),
    "sum-16": Checksum(2, lambda data: sum(data) & 0xFFFF),
    "negated-sum-8": Checksum(1, lambda data: -sum(data) & 0xFF),
    "inverted-sum-8": Checksum(1, lambda data: ~sum(data) & 0xFF),
    "xor-8": Checksum(1, lambda data: reduce(operator.xor, data, 0)),
    "crc-8/smbus": _crc(8, 0x07, 0, 0),
    "crc-8/maxim-dow": _crc(8, 0x31, 0, 0, mirrored=True),
    "crc-8/sae-j1850": _crc(8, 0x1D, 0xFF, 0xFF),
    "crc-16/ibm-3740": _crc(16, 0x1021, 0xFFFF, 0),
    "crc-16/xmodem": _crc(16, 0x1021, 0, 0),
    "crc-16/kermit": _crc(16, 0x1021, 0, 0, mirrored=True),
    "crc-16/ibm-sdlc": _crc(16, 0x1021, 0xFFFF, 0xFFFF, mirrored=True),
    "crc-16/modbus": _crc(16, 0x8005, 0xFFFF, 0, mirrored=True),
    "crc-16/arc": _crc(16, 0x8005, 0, 0, mirrored=True),
    "crc-32/iso-hdlc": _crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, mirrored=True),
    "crc-32/mpeg-2": _crc(32, 0x04C11DB7, 0xFFFFFFFF, 0),
    "crc-32/iscsi": _crc(32, 0x1EDC6F41, 0xFFFFFFFF, 0xFFFFFFFF, mirrored=True),
}

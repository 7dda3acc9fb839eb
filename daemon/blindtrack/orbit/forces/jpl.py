"""The Sun and the Moon from one of JPL's planetary kernels, such as de440s.bsp."""

import struct
from itertools import islice
from pathlib import Path
from typing import Any

import erfa
import numpy as np

from blindtrack.errors import InputError, OrbitError
from blindtrack.sky.timescales import TT_MINUS_TAI_S, julian_date
from blindtrack.units import Array

# Each link is a centre and a target, in NAIF's numbers.
_SUN, _BARYCENTRE, _EARTH, _MOON = _LINKS = (0, 10), (0, 3), (3, 399), (3, 301)
_J2000_FRAME = 1
_MOST_SEGMENTS = 10_000  # A damaged file's list of them may run in a circle.
_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, OSError, MemoryError, struct.error)


class JplKernel:
    """The file is mapped, not read, so its size does not matter."""

    def __init__(self, path: Path) -> None:
        self.path = path
        segments = [segment for segment in _read_segments(path) if segment.frame == _J2000_FRAME]
        self._segments = {link: [one for one in segments if (one.center, one.target) == link] for link in _LINKS}
        if not all(self._segments.values()):
            raise InputError("the kernel lacks the Sun, the Earth or the Moon; use one such as de440s.bsp", path)

    def sun_and_moon_gcrf_m(self, tai_s: Array) -> tuple[Array, Array]:
        """TT stands in for TDB, which moves the Moon by 2 m."""
        days, fractions = julian_date(tai_s, TT_MINUS_TAI_S)
        sun_m, barycentre_m, earth_m, moon_m = (self._link_m(link, days, fractions) for link in _LINKS)
        sun_m, moon_m = sun_m - barycentre_m - earth_m, moon_m - earth_m
        for body_m, usual_m in ((sun_m, erfa.DAU), (moon_m, 3.84e8)):
            if not np.all(np.abs(np.linalg.norm(body_m, axis=1) / usual_m - 1) < 0.1):
                raise self._damaged()
        return sun_m, moon_m

    def _link_m(self, link: tuple[int, int], days: Array, fractions: Array) -> Array:
        dates = days + fractions
        positions_m, covered = np.zeros((len(days), 3)), np.zeros(len(days), dtype=bool)
        for segment in self._segments[link]:
            inside = (segment.start_jd <= dates) & (dates <= segment.end_jd)
            if inside.any():
                try:
                    positions_m[inside] = 1e3 * segment.compute(days[inside], fractions[inside])[:3].T
                except _DAMAGE:
                    raise self._damaged() from None
                covered |= inside
        if not covered.all():
            year, month, day, _ = erfa.jd2cal(dates[~covered][0], 0.0)
            raise OrbitError(f"the JPL kernel {self.path} does not cover {year}-{month:02}-{day:02}")
        return positions_m

    def _damaged(self) -> OrbitError:
        return OrbitError(f"the JPL kernel {self.path} is damaged or cut short")


def _read_segments(path: Path) -> list[Any]:
    try:
        from jplephem.daf import DAF
        from jplephem.spk import build_segment
    except ImportError:
        raise InputError("a JPL kernel needs jplephem: install blindtrack[jpl]", path) from None
    try:
        if not path.is_file():
            raise InputError("there is no such file", path)
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    try:
        # jplephem sizes a buffer by these two counts before it checks them.
        if file.read(16)[8:] not in (struct.pack("<2i", 2, 6), struct.pack(">2i", 2, 6)):
            raise ValueError
        daf = DAF(file)
        if sum(1 for _ in islice(daf.summary_records(), _MOST_SEGMENTS)) == _MOST_SEGMENTS:
            raise ValueError
        segments = [build_segment(daf, *summary) for summary in islice(daf.summaries(), _MOST_SEGMENTS)]
        if any(8 * segment.end_i > path.stat().st_size for segment in segments):
            raise ValueError
    except _DAMAGE:
        file.close()
        raise InputError("the file is not a whole SPK kernel, such as de440s.bsp", path) from None
    return segments

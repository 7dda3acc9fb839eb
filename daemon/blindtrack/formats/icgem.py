"""Gravity models in the ICGEM format, versions 1.0 and 2.0, with their time-variable terms."""

import math
import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.text import printable, quoted, read_text
from blindtrack.orbit.forces.geopotential import Geopotential, Shape, Term
from blindtrack.orbit.forces.tides import PERMANENT_BULGE_C20, PERMANENT_PULL_C20
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M

LIMIT_MIB = 64
_MOST_LINES = 1_000_000
_TIDE_FREE_C20 = -4.841653e-4
_LARGEST_TERM = 1e-4  # But for C00 and C20, the Earth's are under 3e-6.
_TIDE_SYSTEMS = ("tide_free", "zero_tide", "mean_tide")
_SHAPES = {
    "gfc": Shape.CONSTANT,
    "gfct": Shape.CONSTANT,
    "trnd": Shape.TREND,
    "dot": Shape.TREND,
    "acos": Shape.COSINE,
    "asin": Shape.SINE,
}


def read_icgem(path: Path, degree: int) -> Geopotential:
    """Up to this degree and order, or the file's own if that is less."""
    return parse_icgem(read_text(path, LIMIT_MIB), path, degree)


def parse_icgem(text: str, path: Path, degree: int) -> Geopotential:
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"the file has more than {_MOST_LINES:,} lines; use a model of lower degree", path)
    lines = text.split("\n")
    head, head_lines = _read_head(lines, path)
    try:
        gm_m3_s2 = _earths(head, "earth_gravity_constant", EARTH_GM_M3_S2)
        radius_m = _earths(head, "radius", EARTH_RADIUS_M)
        degree = max(2, min(degree, int(_header_number(head, "max_degree"))))
    except InputError as error:
        raise InputError(error.cause, path) from None

    rows = _Rows(degree, head)
    for number, line in enumerate(lines[head_lines:], head_lines + 1):
        try:
            rows.add(line.lower().split(None, 16))
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    # Many files leave out the first two degrees, which follow from the choice of mass and origin.
    terms = rows.terms + [Term(n, m, 1.0 - n, 0.0) for n, m in ((0, 0), (1, 0), (1, 1)) if (n, m) not in rows.bases]
    for n in range(2, degree + 1):
        for m in range(n + 1):
            if (n, m) not in rows.bases:
                raise InputError(f"degree {n}, order {m} is missing; is the file cut short?", path)

    system = head.get("tide_system", "").lower()
    if system == "mean_tide":
        terms = [t._replace(cosine=t.cosine - PERMANENT_PULL_C20) if _is_c20(t) else t for t in terms]
    elif system not in _TIDE_SYSTEMS:  # Models agree on C20 far better than the systems do.
        bulging = rows.bases[2, 0].cosine < _TIDE_FREE_C20 + PERMANENT_BULGE_C20 / 2
        system = "zero_tide" if bulging else "tide_free"
    name = printable(head.get("modelname", path.name)[:40])
    return Geopotential(name, gm_m3_s2, radius_m, system != "tide_free", degree, np.array(terms, dtype=float))


def _read_head(lines: list[str], path: Path) -> tuple[dict[str, str], int]:
    head: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, value, *_ = *line.split(None, 2), "", ""
        key = key.lower()
        if key.startswith("end_of_head"):
            return head, number
        if key.startswith("begin_of_head"):
            head.clear()
        head["earth_gravity_constant" if key == "gravity_constant" else key] = value
    raise InputError("the file is not an ICGEM gravity model: it has no end_of_head line", path)


def _header_number(head: dict[str, str], key: str) -> float:
    if key not in head:
        raise InputError(f"the header lacks {key}")
    return _number(head[key].lower(), key)


def _earths(head: dict[str, str], key: str, usual: float) -> float:
    value = _header_number(head, key)
    if abs(value / usual - 1) > 1e-4:
        raise InputError(f"{key} is {value:.7g}, and the Earth's is {usual:.7g}")
    return value


class _Rows:
    def __init__(self, degree: int, head: dict[str, str]) -> None:
        self.terms: list[Term] = []
        self.bases: dict[tuple[int, int], Term] = {}
        self._degree = degree
        self._has_spans = head.get("format", "").lower() == "icgem2.0"
        self._normalised = not head.get("norm", "").lower().startswith("un")

    def add(self, words: list[str]) -> None:
        if not words or words[0].startswith("#"):
            return
        key = words[0]
        if key not in _SHAPES:
            raise InputError(f"{quoted(key)} starts no known row ({', '.join(_SHAPES)})")
        shape = _SHAPES[key]
        periodic = shape in (Shape.COSINE, Shape.SINE)
        dates = 0 if key == "gfc" else 2 if self._has_spans else int(key == "gfct")
        if len(words) - dates - periodic not in (5, 7, 9):  # There are no sigmas, one pair or two.
            raise InputError(f"a {key} row cannot have {len(words)} columns")
        if not all(word.isdecimal() and len(word) < 6 for word in words[1:3]) or int(words[2]) > int(words[1]):
            raise InputError(f"{quoted(' '.join(words[1:3]))} is not a degree and an order")
        n, m = int(words[1]), int(words[2])
        if n > self._degree:
            return

        factor = 1.0 if self._normalised else _normalising_factor(n, m)
        term = Term(n, m, factor * _number(words[3], "C"), factor * _number(words[4], "S"), shape)
        usual = _TIDE_FREE_C20 if _is_c20(term) else float(n == 0 and shape == Shape.CONSTANT)
        if not max(abs(term.cosine - usual), abs(term.sine)) < _LARGEST_TERM:
            raise InputError(f"the coefficients of degree {n}, order {m} are far from the Earth's")
        if periodic:
            term = term._replace(period_years=_number(words.pop(), "the period"))
            if term.period_years < 1e-3:
                raise InputError("the period must be at least 0.001 years")
        self.terms.append(self._dated(term, [_date_s(word) for word in words[len(words) - dates :]]))

    def _dated(self, term: Term, dates_s: list[float]) -> Term:
        place, base = term[:2], self.bases.get(term[:2])
        if len(dates_s) == 2:
            term = term._replace(epoch_s=dates_s[0], start_s=dates_s[0], stop_s=dates_s[1])
        elif term.shape == Shape.CONSTANT:
            if base:
                raise InputError(f"degree {term.degree}, order {term.order} is given twice")
            term = term._replace(epoch_s=dates_s[0]) if dates_s else term
        elif base and base.epoch_s:
            term = term._replace(epoch_s=base.epoch_s)
        else:
            raise InputError("no gfct row before this one gives its epoch")
        if term.shape == Shape.CONSTANT:
            self.bases[place] = term
        return term


def _is_c20(term: Term) -> bool:
    return (term.degree, term.order, term.shape) == (2, 0, Shape.CONSTANT)


def _normalising_factor(n: int, m: int) -> float:
    log_ratio = math.lgamma(n + m + 1) - math.lgamma(n - m + 1)
    return math.exp(min(log_ratio / 2, 700.0)) / math.sqrt((2 if m else 1) * (2 * n + 1))


def _number(word: str, name: str) -> float:
    try:
        value = float(word.replace("d", "e").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} must be a number, not {quoted(word)}")
    return value


@lru_cache(256)
def _date_s(word: str) -> float:
    try:
        if parts := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.(\d\d)?(\d\d)?0*)?", word):
            year, month, day, hour, minute = (int(part or 0) for part in parts.groups())
            return (datetime(year, month, day, tzinfo=UTC) + timedelta(hours=hour, minutes=minute)).timestamp()
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(word)} is not a date as yyyymmdd or yyyymmdd.hhmm")

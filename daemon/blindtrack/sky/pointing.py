"""A mount's pointing model in TPoint's alt-az terms: encoders = sky − Σ coefficient × factor."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blindtrack.errors import InputError
from blindtrack.jit import kernel, pinned
from blindtrack.units import ARCSEC_RAD, Array

MAX_TERMS = 100
_NAMED = ("IA", "IE", "NPAE", "CA", "AN", "AW", "TF", "TX")
_IA, _IE, _NPAE, _CA, _AN, _AW, _TF, _TX, _HA, _HE, _HS, _HV = range(12)
_HARMONIC = re.compile(r"H([AESV])([SC][AE][1-9]?)([SC][AE][1-9]?)?")
_LARGEST_ARCSEC = {"IA": 360 * 3600, "IE": 20 * 3600, "AN": 7200, "AW": 7200, "TX": 300}
_ZENITH_COSINE = math.sin(math.radians(0.1))
_HORIZON_SINE = math.sin(math.radians(3))
_SOLVED_RAD = 1e-10
_STEP_RAD = 1e-8


class Term(NamedTuple):
    name: str
    value_arcsec: float
    sigma_arcsec: float | None = None
    parallel: bool = True  # Evaluated where the term before it was; otherwise where the terms so far have led.
    fixed: bool = False


class PointingModel:
    """Azimuth is never wrapped, so that a continuous path stays continuous."""

    def __init__(self, terms: Sequence[Term]) -> None:
        if len(terms) > MAX_TERMS:
            raise InputError(f"a pointing model has at most {MAX_TERMS} terms")
        self.terms = tuple(terms)
        self._rows = np.array([_row(term) for term in terms], dtype=float).reshape(-1, 7)

    def apply(self, az_rad: float, el_rad: float) -> tuple[float, float]:
        """What the encoders read when the telescope is on this direction."""
        return _pinned_apply(self._rows, float(az_rad), float(el_rad))

    def reverse(self, az_rad: float, el_rad: float) -> tuple[float, float]:
        """Where the telescope looks when the encoders read this."""
        return _pinned_reverse(self._rows, float(az_rad), float(el_rad))


def partials(names: Sequence[str], az_rad: Array, el_rad: Array) -> Array:
    """How the encoders' (azimuth, elevation) change with each coefficient of one group. Shape (N, 2, terms)."""
    rows = PointingModel([Term(name, 0.0) for name in names])._rows
    result = np.empty((len(az_rad), 2, len(names)))
    _fill_partials(rows, np.ascontiguousarray(az_rad, float), np.ascontiguousarray(el_rad, float), result)
    return result


def _row(term: Term) -> list[float]:
    """Kind, coefficient, whether it is parallel, and two waves: each 0 or 1 for the axis, and a signed multiple."""
    waves = [0, 0, 0, 0]
    if term.name in _NAMED:
        kind = _NAMED.index(term.name)
    elif harmonic := _HARMONIC.fullmatch(term.name):
        kind = _HA + "AESV".index(harmonic[1])
        for i, wave in enumerate(filter(None, harmonic.groups()[1:])):
            waves[2 * i : 2 * i + 2] = "AE".index(wave[1]), int(wave[2:] or 1) * (-1 if wave[0] == "S" else 1)
    else:
        raise InputError(f"{term.name[:20]!a} is not one of {', '.join(_NAMED)}, or a harmonic such as HESA2")
    largest_arcsec = _LARGEST_ARCSEC.get(term.name, 3600)
    if not abs(term.value_arcsec) <= largest_arcsec:
        raise InputError(f"{term.name} is {term.value_arcsec:g}″; past {largest_arcsec}″ it is no pointing error")
    return [kind, term.value_arcsec * ARCSEC_RAD, term.parallel, *waves]


@kernel
def _wave(of_elevation: float, multiple: float, az_rad: float, el_rad: float) -> float:
    """A negative multiple marks a sine. Sines of azimuth are negated."""
    angle_rad = multiple * (el_rad if of_elevation else az_rad)
    if multiple >= 0:
        return math.cos(angle_rad)
    return math.sin(-angle_rad if of_elevation else angle_rad)


@kernel
def _place(az_rad: float, el_rad: float) -> tuple[float, ...]:
    """The secant falls smoothly to zero in the last 6′ below the zenith, where it would be infinite."""
    cosine = math.cos(el_rad)
    secant = cosine / max(cosine * cosine, _ZENITH_COSINE * _ZENITH_COSINE)
    return az_rad, el_rad, math.sin(az_rad), math.cos(az_rad), math.sin(el_rad), cosine, secant


@kernel
def _factors(rows: Array, i: int, place: tuple[float, ...]) -> tuple[float, float]:
    az_rad, el_rad, sin_az, cos_az, sin_el, cos_el, secant = place
    kind, tangent = rows[i, 0], sin_el * secant
    if kind == _IA:
        return -1.0, 0.0
    if kind == _IE:
        return 0.0, 1.0
    if kind == _NPAE:
        return -tangent, 0.0
    if kind == _CA:
        return -secant, 0.0
    if kind == _AN:
        return -sin_az * tangent, -cos_az
    if kind == _AW:
        return -cos_az * tangent, sin_az
    if kind == _TF:
        return 0.0, -cos_el
    if kind == _TX:
        return 0.0, -cos_el / max(sin_el, _HORIZON_SINE)
    wave = _wave(rows[i, 3], rows[i, 4], az_rad, el_rad) * _wave(rows[i, 5], rows[i, 6], az_rad, el_rad)
    if kind == _HE:
        return 0.0, wave
    return wave * (1.0 if kind == _HA else -secant if kind == _HS else tangent), 0.0


@kernel
def _fill_partials(rows: Array, az_rad: Array, el_rad: Array, result: Array) -> None:
    for n in range(len(az_rad)):
        place = _place(az_rad[n], el_rad[n])
        for i in range(len(rows)):
            in_az, in_el = _factors(rows, i, place)
            result[n, 0, i], result[n, 1, i] = -in_az, -in_el


@kernel
def _apply(rows: Array, az_rad: float, el_rad: float) -> tuple[float, float]:
    place = _place(az_rad, el_rad)
    for i in range(len(rows)):
        if i and not rows[i, 2]:
            place = _place(az_rad, el_rad)
        in_az, in_el = _factors(rows, i, place)
        az_rad -= rows[i, 1] * in_az
        el_rad -= rows[i, 1] * in_el
    return az_rad, el_rad


@kernel
def _reverse(rows: Array, read_az_rad: float, read_el_rad: float) -> tuple[float, float]:
    """Substitution does for most of the sky, and Newton's method near the zenith. Failing both, the best found."""
    az_rad, el_rad = best = read_az_rad, read_el_rad
    least_rad = math.inf
    for attempt in range(50):
        az, el = _apply(rows, az_rad, el_rad)
        az_miss, el_miss = read_az_rad - az, read_el_rad - el
        miss_rad = abs(az_miss) + abs(el_miss)
        if miss_rad < least_rad:
            best, least_rad = (az_rad, el_rad), miss_rad
        if not miss_rad > _SOLVED_RAD:
            break
        if attempt >= 5:
            a, c = _apply(rows, az_rad + _STEP_RAD, el_rad)
            b, d = _apply(rows, az_rad, el_rad + _STEP_RAD)
            a, b, c, d = a - az, b - az, c - el, d - el
            gain = _STEP_RAD / (a * d - b * c)
            az_miss, el_miss = gain * (d * az_miss - b * el_miss), gain * (a * el_miss - c * az_miss)
        az_rad += az_miss
        el_rad += el_miss
    return best


_pinned_apply = pinned(_apply)
_pinned_reverse = pinned(_reverse)

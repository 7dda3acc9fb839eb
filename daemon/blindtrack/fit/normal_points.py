"""A pass as the mount logged it, gated and boiled down to a few points a minute.

What is averaged is the difference from a reference orbit, which is smooth however fast the target moves.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindtrack.fit.angles import Angles, directions_enu, sights_of
from blindtrack.fit.problem import Measurements, Parameter
from blindtrack.fit.ranges import Ranges
from blindtrack.orbit.numerical import Trajectory
from blindtrack.sky.frames import gcrf_to_itrf, rotate
from blindtrack.sky.site import Site, site_itrf
from blindtrack.track.seeded.prior import Instrument
from blindtrack.units import ARCSEC_RAD, Array

LONGEST_SHIFT_S = 300.0

_POINTING_TERMS = "IA", "IE", "NPAE", "CA", "AN", "AW", "TF"
_RANGE_BIAS = Parameter("station range bias", "m", sigma=5.0)
_SHIFT_SAMPLES = 200
_BIN_RAD, _LONGEST_BIN_S = 0.01, 120.0  # Of the orbit: 10 s for a low one.
_FARTHEST_RAD = math.radians(3)
_PARTNER_S = 3.0
_STAR_SHARE = 0.3  # Of the target's rate against the stars.
_GATE_SIGMAS = 4.0
_MEDIAN_SIGMAS = {1: 0.6745, 2: 1.1774}  # Of the distance from the mean, on a line and on the sky.
_CORRELATION_S = 1.0  # Seeing and servo errors last about this long, so faster rows tell no more.
_LASTING_SHARE = 0.25  # Of the noise: what no averaging removes.
_FORCES_RAD, _FORCES_M = 0.2 * ARCSEC_RAD, 0.3  # What the force model cannot follow.


class TrackedPass(NamedTuple):
    """Locked rows in order of time, with the pointing model taken out. NaN is a value that was not measured."""

    label: str
    site: Site
    instrument: Instrument
    tai_s: Array
    az_rad: Array
    el_rad: Array
    range_m: Array


def lead_s(tracked: TrackedPass, reference: Trajectory) -> float:
    """How far ahead of the reference the target runs: what most rows agree on, since a star's lead keeps changing."""
    rows = np.flatnonzero(np.isfinite(tracked.az_rad))
    if not len(rows := rows[:: 1 + len(rows) // _SHIFT_SAMPLES]):
        return 0.0
    (site_m, enu_axes), tai_s = site_itrf(tracked.site), tracked.tai_s[rows]
    rays, to_itrf = directions_enu(tracked.az_rad[rows], tracked.el_rad[rows]) @ enu_axes, gcrf_to_itrf(tai_s)
    leads_s = np.zeros(len(rows))
    for _ in range(5):
        states = reference.states_gcrf(tai_s + leads_s)
        off_m = np.cross(rays, rotate(to_itrf, states[:, :3]) - site_m)
        off_m_s = np.cross(rays, rotate(to_itrf, states[:, 3:]))
        leads_s -= np.sum(off_m * off_m_s, axis=1) / np.sum(off_m_s**2, axis=1)
        leads_s = leads_s.clip(-LONGEST_SHIFT_S, LONGEST_SHIFT_S)
    leads_s, crowd = np.sort(leads_s), len(rows) // 5
    return float(leads_s[np.argmin(leads_s[crowd:] - leads_s[: len(rows) - crowd]) + crowd // 2])


def normal_points(tracked: TrackedPass, reference: Trajectory) -> list[Measurements]:
    """Angles, ranges, both or neither. The reference must reach `LONGEST_SHIFT_S` beyond the pass."""
    label, site, instrument, tai_s, az_rad, el_rad, range_m = tracked
    shift_s = lead_s(tracked, reference)

    def expected(times_tai_s: Array) -> tuple[Array, Array]:
        states = reference.states_gcrf(times_tai_s + shift_s)
        sky = sights_of(site, times_tai_s, gcrf_to_itrf(times_tai_s), states)
        return directions_enu(sky[:, 0], sky[:, 1]), sky[:, 2]

    radius_m, speed_m_s = np.linalg.norm(reference.states_gcrf(tai_s[:1]).reshape(2, 3), axis=1)
    bin_s = min(_BIN_RAD * radius_m / speed_m_s, _LONGEST_BIN_S)
    (directions, distances_m), found = expected(tai_s), list[Measurements]()
    misses_rad = directions_enu(az_rad, el_rad) - directions
    rows = np.flatnonzero(np.linalg.norm(misses_rad, axis=1) < _FARTHEST_RAD)
    rows = rows[_moves_with_target(tracked, rows, directions[rows], misses_rad[rows])]
    if len(rows):
        times_tai_s, means_rad, sigmas_rad = _binned(tai_s[rows], misses_rad[rows], bin_s, instrument.angle_noise_rad)
        east, north, up = (expected(times_tai_s)[0] + means_rad).T
        angles_rad = np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))
        sigma_arcsec = instrument.pointing_error_rad / ARCSEC_RAD
        pointing = {term: Parameter(f"pointing {term}", "arcsec", sigma=sigma_arcsec) for term in _POINTING_TERMS}
        sigmas_arcsec = np.hypot(sigmas_rad, _FORCES_RAD) / ARCSEC_RAD
        found.append(Angles(label, site, times_tai_s, *angles_rad, sigmas_arcsec, pointing))
    elif np.isfinite(az_rad).any():
        return []  # Whatever the echoes came from, the telescope was not on this target.
    if (echoes := np.isfinite(range_m)).any():
        misses_m = (range_m - distances_m)[echoes, None]
        times_tai_s, means_m, sigmas_m = _binned(tai_s[echoes], misses_m, bin_s, instrument.range_noise_m)
        ranges_m = expected(times_tai_s)[1] + means_m[:, 0]
        found.append(Ranges(label, site, times_tai_s, ranges_m, np.hypot(sigmas_m, _FORCES_M), _RANGE_BIAS))
    return found


def _moves_with_target(
    tracked: TrackedPass, rows: NDArray[np.intp], directions: Array, misses_rad: Array
) -> NDArray[np.bool_]:
    """Whether each row keeps its place beside the reference, since a little earlier or until a little later.

    A star falls behind at the target's whole rate. A telescope that has stopped does much the same.
    """
    tai_s, agrees = tracked.tai_s[rows], np.zeros(len(rows), bool)
    if len(rows) < 2:
        return ~agrees
    among_stars = np.einsum("nji,nj->ni", gcrf_to_itrf(tai_s), directions @ site_itrf(tracked.site)[1])
    noise_rad = _GATE_SIGMAS * tracked.instrument.angle_noise_rad
    earlier, later = np.searchsorted(tai_s, tai_s - _PARTNER_S, "right") - 1, np.searchsorted(tai_s, tai_s + _PARTNER_S)
    for partners in (earlier.clip(0), later.clip(0, len(rows) - 1)):
        moved_rad = np.linalg.norm(among_stars[partners] - among_stars, axis=1)
        slipped_rad = np.linalg.norm(misses_rad[partners] - misses_rad, axis=1)
        agrees |= (slipped_rad < _STAR_SHARE * moved_rad + noise_rad) & (tai_s[partners] != tai_s)
    return agrees


def _binned(tai_s: Array, misses: Array, bin_s: float, noise: float) -> tuple[Array, Array, Array]:
    """The time, the mean and its sigma, for each bin that is no rougher than the rest. `noise` is a floor."""
    edges = np.flatnonzero(np.diff((tai_s - tai_s[0]) // bin_s)) + 1
    bins = np.array(list(_means(np.split(tai_s - tai_s[0], edges), np.split(misses, edges), noise)))
    scatter = max(noise, float(np.median(bins[:, 2])))
    smooth = bins[bins[:, 2] <= _GATE_SIGMAS * scatter]
    return tai_s[0] + smooth[:, 0], smooth[:, 3:], scatter * np.sqrt(1 / smooth[:, 1] + _LASTING_SHARE**2)


def _means(times: list[Array], values: list[Array], noise: float) -> Iterator[tuple[float, ...]]:
    """For each bin, less the rows far from a line through it: time, independent rows, scatter, and the mean values."""
    for times_s, misses in zip(times, values, strict=True):
        half = len(times_s) // 2
        if half > 1:
            spans_s = np.maximum(times_s[-half:] - times_s[:half], 1e-6)
            slope = np.median((misses[-half:] - misses[:half]) / spans_s[:, None], axis=0)
            level = misses - np.outer(times_s - times_s[0], slope)
            apart = np.linalg.norm(level - np.median(level, axis=0), axis=1)
            scatter = float(np.median(apart)) / _MEDIAN_SIGMAS[min(misses.shape[1], 2)]
            near = apart <= _GATE_SIGMAS * max(scatter, noise)
            times_s, misses = times_s[near], misses[near]
        else:
            scatter = 0.0
        seconds = len(np.unique(times_s // _CORRELATION_S))
        yield times_s.mean(), seconds, scatter, *misses.mean(axis=0)

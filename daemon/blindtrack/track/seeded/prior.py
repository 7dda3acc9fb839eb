"""What is believed before the first sample."""

import math
from typing import NamedTuple

import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.ephemeris import Ephemeris, state_inertial
from blindtrack.orbit.model import Uncertainty
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.site import Site
from blindtrack.track.offsets import predicted_sight
from blindtrack.track.seeded.bank import HYPOTHESES, blend, expect_noise
from blindtrack.track.seeded.belief import BELIEF, POINTING, RANGE_BIAS, SEEING, WANDER, Beliefs
from blindtrack.units import EARTH_GM_M3_S2, Array
from blindtrack.vector import Vector, add_scaled, cross, dot, norm, scale, unit

LONGEST_SHIFT_S = 75.0
_RANGE_BIAS_M = 5.0
_WIDEST_M, _WIDEST_M_S = (1e4, 1e5, 1e4), 10.0  # Beyond these a linear fit means nothing, whatever the orbit's age.
# An orbit that is too high moves too slowly, or the error would grow without bound from one turn to the next.
_HEIGHT_SPEED_CORRELATION = -0.9


class Instrument(NamedTuple):
    """One sigma of each. The noises are floors: larger ones are learnt from the samples."""

    angle_noise_rad: float
    range_noise_m: float
    pointing_error_rad: float


class Prior(NamedTuple):
    orbit: Uncertainty
    shift_s: float = 0.0  # How far ahead of its ephemeris the target is expected to run.


def prior_bank(
    ephemeris: Ephemeris, prior: Prior, instrument: Instrument, white_rad: float, tai_s: float, shift_s: float
) -> Beliefs:
    """A bank at `tai_s`, linearised about the ephemeris moved by `shift_s`."""
    bank = np.zeros(1 + len(HYPOTHESES), BELIEF)
    bank["tai_s"], bank["shift_s"] = tai_s, shift_s
    expect_noise(bank, white_rad, prior.orbit.acceleration_m_s2)
    one_second, errors = _orbit_errors(*state_inertial(ephemeris, tai_s, shift_s), prior.orbit)
    covariance = bank["covariance"]
    for belief, guess in zip(covariance[1:], HYPOTHESES, strict=True):
        belief[:6, :6] = errors.T @ errors * guess.orbit_error**2
        np.fill_diagonal(
            belief[POINTING:WANDER, POINTING:], (instrument.pointing_error_rad * guess.pointing_error) ** 2
        )
    covariance[:, SEEING, SEEING] = covariance[:, SEEING + 1, SEEING + 1] = bank["seeing_rad2"]
    covariance[:, RANGE_BIAS, RANGE_BIAS] = _RANGE_BIAS_M**2
    blend(bank)
    bank["mean"][1:, :6] = one_second * (prior.shift_s - shift_s)
    return bank


def _orbit_errors(position_m: Vector, velocity_m_s: Vector, sigma: Uncertainty) -> tuple[Array, Array]:
    """The change of state in one second, and six independent one-sigma errors of it.

    The sigmas are in axes that turn with the orbit, so an error of position brings one of inertial velocity with it.
    """
    spin_rad_s = scale(cross(position_m, velocity_m_s), 1 / dot(position_m, position_m))
    radial, normal, still = unit(position_m), unit(spin_rad_s), (0.0, 0.0, 0.0)
    along = cross(normal, radial)
    one_second = np.array(velocity_m_s + scale(position_m, -EARTH_GM_M3_S2 / norm(position_m) ** 3))
    radial_m, along_m, cross_m = map(min, sigma.position_m, _WIDEST_M)
    radial_m_s, along_m_s, cross_m_s = (min(m_s, _WIDEST_M_S) for m_s in sigma.velocity_m_s)
    with_height_m_s = add_scaled(
        cross(spin_rad_s, scale(radial, radial_m)), along, _HEIGHT_SPEED_CORRELATION * along_m_s
    )
    errors = [
        scale(radial, radial_m) + with_height_m_s,
        one_second * along_m / norm(velocity_m_s),
        scale(normal, cross_m) + still,
        still + scale(radial, radial_m_s),
        still + scale(along, along_m_s * math.sqrt(1 - _HEIGHT_SPEED_CORRELATION**2)),
        still + scale(normal, cross_m_s),
    ]
    return one_second, np.array(errors)


@kernel
def nearest_shift_s(site: Site, ephemeris: Ephemeris, tai_s: float, az_rad: float, el_rad: float) -> float:
    """The shift along the track that brings the ephemeris nearest to a direction, by ever finer scans."""
    best_s, best_rad, step_s = 0.0, math.inf, LONGEST_SHIFT_S / 5
    for _ in range(8):
        centre_s = best_s
        for i in range(-5, 6):
            shift_s = min(max(centre_s + i * step_s, -LONGEST_SHIFT_S), LONGEST_SHIFT_S)
            seen = predicted_sight(site, ephemeris, tai_s, shift_s)
            apart_rad = separation_rad(seen[0], seen[1], az_rad, el_rad)
            if apart_rad < best_rad:
                best_s, best_rad = shift_s, apart_rad
        step_s /= 5
    return best_s

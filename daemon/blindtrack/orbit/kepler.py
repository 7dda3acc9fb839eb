"""Orbits about a spherical Earth."""

import math

import erfa
import numpy as np
from scipy.optimize import brentq

from blindtrack.units import EARTH_GM_M3_S2, Array

_NEWTON_STEPS = 12
_IMAGINARY_STEP = 1e-20


def kepler_state(
    axis_m: float, eccentricity: float, inclination_rad: float, node_rad: float, perigee_rad: float, mean_rad: float
) -> Array:
    """Position and velocity on an ellipse, in the frame of the elements."""
    anomaly = brentq(lambda e: e - eccentricity * math.sin(e) - mean_rad, mean_rad - 1, mean_rad + 1, xtol=1e-15)
    cosine, sine, squash = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - eccentricity**2)
    speed_m_s = math.sqrt(EARTH_GM_M3_S2 / axis_m) / (1 - eccentricity * cosine)
    in_plane = np.array([[cosine - eccentricity, squash * sine], [-sine, squash * cosine]]) * [[axis_m], [speed_m_s]]
    plane_axes = erfa.rz(perigee_rad, erfa.rx(inclination_rad, erfa.rz(node_rad, np.eye(3))))[:2]
    return np.asarray(in_plane @ plane_axes).ravel()


def kepler_positions(state: Array, elapsed_s: Array) -> tuple[Array, Array]:
    """N positions on the state's ellipse, and N matrices of 3 by 6: their slopes by the state, exact to rounding."""
    position, velocity = np.hsplit(state + 1j * _IMAGINARY_STEP * np.eye(6), 2)
    radius = np.sqrt(np.sum(position**2, axis=1))
    axis = 1 / (2 / radius - np.sum(velocity**2, axis=1) / EARTH_GM_M3_S2)
    rate = np.sqrt(EARTH_GM_M3_S2 / axis**3)
    e_cos, e_sin = 1 - radius / axis, np.sum(position * velocity, axis=1) / (rate * axis**2)
    mean = elapsed_s[:, None] * rate
    # The change of eccentric anomaly, from Danby's first guess.
    start = np.arctan2(e_sin.real, e_cos.real) - e_sin.real
    swept = mean - e_sin + 0.85 * np.hypot(e_cos.real, e_sin.real) * np.sign(np.sin(start + mean.real))
    for _ in range(_NEWTON_STEPS):
        cosine, sine = np.cos(swept), np.sin(swept)
        swept -= (swept - e_cos * sine + e_sin * (1 - cosine) - mean) / (1 - e_cos * cosine + e_sin * sine)
    f, g = 1 - axis / radius * (1 - np.cos(swept)), (mean - swept + np.sin(swept)) / rate
    positions = f[:, None] * position.T + g[:, None] * velocity.T
    return positions[..., 0].real, positions.imag / _IMAGINARY_STEP

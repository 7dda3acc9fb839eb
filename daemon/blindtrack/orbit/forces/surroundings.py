"""The Earth's attitude, the Sun and the Moon, tabulated once so that each evaluation of the forces interpolates."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from blindtrack.jit import kernel
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.sky.bodies import moon_gcrf_m, sun_gcrf_m
from blindtrack.sky.earth_orientation import earth_orientation
from blindtrack.sky.frames import gcrf_to_itrf
from blindtrack.sky.site import Axes
from blindtrack.units import EARTH_SPIN_RAD_S, Array
from blindtrack.vector import Vector, add_scaled, cross, scale

_STEP_S = 3 * 3600.0  # A cubic then follows the Moon to 10 m.
# Plain integers would each compile `_interpolate` anew.
_X_AXIS, _SPIN_AXIS, _POLAR_MOTION, _SUN, _MOON = np.arange(5)


class Surroundings(NamedTuple):
    """Time counts from the epoch that the table was made for."""

    start_s: float
    vectors: Array  # By time, kind (`_X_AXIS` and so on) and axis.


def tabulate_surroundings(epoch_tai_s: float, start_s: float, stop_s: float, jpl: JplKernel | None) -> Surroundings:
    elapsed_s = start_s + _STEP_S * np.arange(-1, (stop_s - start_s) // _STEP_S + 3)
    tai_s = epoch_tai_s + elapsed_s
    earth = earth_orientation(tai_s)
    # Without polar motion and a steady spin, what is left of the rotation changes slowly.
    unwobbled = erfa.pom00(-earth.pole_x_rad, -earth.pole_y_rad, 0.0) @ gcrf_to_itrf(tai_s)
    slow = erfa.rz(-EARTH_SPIN_RAD_S * elapsed_s, unwobbled)
    polar_motion_rad = np.column_stack([earth.pole_x_rad, earth.pole_y_rad, np.zeros_like(tai_s)])
    bodies_m = jpl.sun_and_moon_gcrf_m(tai_s) if jpl else (sun_gcrf_m(tai_s), moon_gcrf_m(tai_s))
    columns = [slow[:, 0], slow[:, 2], polar_motion_rad, *bodies_m]
    return Surroundings(float(elapsed_s[0]), np.ascontiguousarray(np.stack(columns, axis=1)))


@kernel
def _interpolate(surroundings: Surroundings, kind: np.intp, elapsed_s: float) -> Vector:
    vectors, steps = surroundings.vectors, (elapsed_s - surroundings.start_s) / _STEP_S
    first = max(0, min(int(steps) - 1, len(vectors) - 4))
    a, b, c, d = steps - first, steps - first - 1, steps - first - 2, steps - first - 3
    weights = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
    x = y = z = 0.0
    for i in range(4):
        x += weights[i] * vectors[first + i, kind, 0]
        y += weights[i] * vectors[first + i, kind, 1]
        z += weights[i] * vectors[first + i, kind, 2]
    return x, y, z


@kernel
def surroundings_gcrf(surroundings: Surroundings, elapsed_s: float) -> tuple[Axes, Vector, Vector]:
    """The axes of ITRF, and the positions of the Sun and the Moon in metres."""
    slow_x, spin_axis = (
        _interpolate(surroundings, _X_AXIS, elapsed_s),
        _interpolate(surroundings, _SPIN_AXIS, elapsed_s),
    )
    spin_rad = EARTH_SPIN_RAD_S * elapsed_s
    x = add_scaled(scale(slow_x, math.cos(spin_rad)), cross(spin_axis, slow_x), math.sin(spin_rad))
    y = cross(spin_axis, x)
    pole_x_rad, pole_y_rad, _ = _interpolate(surroundings, _POLAR_MOTION, elapsed_s)
    x, y = add_scaled(x, spin_axis, pole_x_rad), add_scaled(y, spin_axis, -pole_y_rad)
    return (
        (x, y, cross(x, y)),
        _interpolate(surroundings, _SUN, elapsed_s),
        _interpolate(surroundings, _MOON, elapsed_s),
    )

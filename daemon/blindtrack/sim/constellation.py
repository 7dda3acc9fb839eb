"""What a constellation's sensors would measure along given orbits."""

import math
from collections.abc import Sequence

import numpy as np

from blindtrack.config.constellation import Scenario, SimulationTable
from blindtrack.fit.link_ranges import LinkRanges
from blindtrack.fit.onboard import Readings
from blindtrack.fit.problem import Satellite
from blindtrack.fit.star_angles import StarAngles
from blindtrack.orbit.numerical import propagate
from blindtrack.sky.bodies import sun_gcrf_m
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.units import ARCSEC_RAD, DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M, Array

_LOWEST_RAY_M = EARTH_RADIUS_M + 100e3  # Below it, the air bends a link.
_SUN_STEP_S = 3600.0
# The swings of a long body under the gravity gradient, in cycles an orbit.
_PITCH_RATE, _ROLL_RATE = math.sqrt(3), 2.0


def sample_times_tai_s(scenario: Scenario) -> Array:
    plan = scenario.simulation
    return tai_from_unix(scenario.constellation.epoch) + np.arange(0.0, plan.days * DAY_S, plan.step_s)


def propagated_states(satellites: Sequence[Satellite], tai_s: Array) -> list[Array]:
    orbits = (propagate(s.forces, s.epoch_tai_s, s.state_gcrf, tai_s[0], tai_s[-1]) for s in satellites)
    return [orbit.states_gcrf(tai_s) for orbit in orbits]


def simulate(scenario: Scenario, states_gcrf: Sequence[Array], random: np.random.Generator) -> Readings:
    """From each satellite's true states at `sample_times_tai_s`."""
    tai_s = sample_times_tai_s(scenario)
    chiefs = [index for index, satellite in enumerate(scenario.satellite) if satellite.star_sensor]
    return Readings(
        [_angles(scenario, index, tai_s, states_gcrf[index], random) for index in chiefs],
        [_ranges(scenario, ends, tai_s, states_gcrf, random) for ends in scenario.links()],
    )


def first_guesses(scenario: Scenario, random: np.random.Generator) -> list[Satellite]:
    """The true states, spoilt so that the fit has something to find."""
    sigmas = np.repeat([scenario.simulation.guess_error_m, scenario.simulation.guess_error_m_s], 3)
    return [s._replace(state_gcrf=random.normal(s.state_gcrf, sigmas)) for s in scenario.satellites()]


def _angles(scenario: Scenario, index: int, tai_s: Array, states: Array, random: np.random.Generator) -> StarAngles:
    plan, noise = scenario.simulation, scenario.sensors
    axes = _sensor_axes(plan, tai_s, states)
    seen_axes = _unit(random.normal(axes, noise.star_noise_arcsec * ARCSEC_RAD))
    seen_down = _unit(random.normal(-_unit(states[:, :3]), noise.horizon_noise_arcsec * ARCSEC_RAD))
    biased_rad = _between_rad(seen_axes, seen_down) + plan.horizon_bias_arcsec * ARCSEC_RAD
    angles = scenario.onboard_sensors().angles(index, tai_s, seen_axes, np.pi - np.abs(np.pi - np.abs(biased_rad)))
    hours_tai_s = np.arange(tai_s[0], tai_s[-1] + 2 * _SUN_STEP_S, _SUN_STEP_S)
    sun_m = np.column_stack([np.interp(tai_s, hours_tai_s, axis) for axis in sun_gcrf_m(hours_tai_s).T])
    return angles.only(_between_rad(axes, sun_m - states[:, :3]) >= math.radians(plan.sun_exclusion_deg))


def _sensor_axes(plan: SimulationTable, tai_s: Array, states: Array) -> Array:
    up, normal = _unit(states[:, :3]), _unit(np.cross(states[:, :3], states[:, 3:]))
    phase_rad = (tai_s - tai_s[0]) * math.sqrt(EARTH_GM_M3_S2 / np.linalg.norm(states[:, :3], axis=1).mean() ** 3)
    pitch = np.radians(plan.pitch_deg + plan.swing_deg * np.sin(_PITCH_RATE * phase_rad))[:, None]
    roll = np.radians(plan.roll_deg + plan.swing_deg * np.cos(_ROLL_RATE * phase_rad))[:, None]
    return np.asarray(
        np.cos(roll) * (np.cos(pitch) * up + np.sin(pitch) * np.cross(normal, up)) + np.sin(roll) * normal
    )


def _ranges(
    scenario: Scenario, ends: tuple[int, int], tai_s: Array, states: Sequence[Array], random: np.random.Generator
) -> LinkRanges:
    here_m, there_m = (states[end][:, :3] for end in ends)
    ray_m = there_m - here_m
    lengths_m = np.linalg.norm(ray_m, axis=1)
    lowest_share = np.clip(-np.sum(here_m * ray_m, axis=1) / lengths_m**2, 0, 1)
    is_clear = np.linalg.norm(here_m + lowest_share[:, None] * ray_m, axis=1) > _LOWEST_RAY_M
    ranges_m = random.normal(lengths_m + scenario.simulation.range_bias_m, scenario.sensors.range_noise_m)
    return scenario.onboard_sensors().ranges(ends, tai_s, ranges_m).only(is_clear)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _between_rad(some: Array, others: Array) -> Array:
    return np.asarray(np.arctan2(np.linalg.norm(np.cross(some, others), axis=1), np.sum(some * others, axis=1)))

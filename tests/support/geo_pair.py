"""A geostationary pair's double differences, with the orbits and the Earth's rotation from satkit.

Nothing here knows a velocity or a Doppler formula: a frequency is the rate at which a path's phase arrives.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from blindtrack.config.geo_pair import Scenario
from blindtrack.config.reading import load_model
from blindtrack.sim.geo_pair import Simulated, drawn, planned, spoilt
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import LIGHT_M_S
from tests.support.satkit_peer import load_satkit, satkit_states_gcrf

PAPER = Path(__file__).parents[2] / "config" / "geo-pair.toml"
_LEAD_S = 600.0


def paper_scenario(**changes):
    """Each change is a table's name, and the keys to replace in it."""
    scenario = load_model(Scenario, PAPER)
    tables = {name: getattr(scenario, name).model_copy(update=keys) for name, keys in changes.items()}
    return scenario.model_copy(update=tables)


class SatkitSky:
    """Times are counted from the satellites' epoch, which keeps them fine enough to difference."""

    def __init__(self, satellites, stop_tai_s):
        self.epoch_tai_s, satkit = satellites[0].epoch_tai_s, load_satkit()
        self._grid_s = np.arange(-_LEAD_S, stop_tai_s - self.epoch_tai_s + _LEAD_S, 120.0)
        grid_tai_s = self.epoch_tai_s + self._grid_s
        times = [satkit.time.from_unixtime(unix_s) for unix_s in unix_from_tai(grid_tai_s)]
        self._to_gcrf = np.array([satkit.frametransform.qitrf2gcrf(time).to_rotation_matrix() for time in times])
        self._orbits = []
        for each in satellites:
            early = satkit_states_gcrf(each.forces, self.epoch_tai_s, each.state_gcrf, grid_tai_s[:1], 1e-14)[0]
            states = satkit_states_gcrf(each.forces, grid_tai_s[0], early, grid_tai_s, 1e-14)
            self._orbits.append(make_interp_spline(self._grid_s, states, k=7))

    def states_gcrf(self, tai_s):
        return [orbit(tai_s - self.epoch_tai_s) for orbit in self._orbits]

    def measure(self, series):
        link, elapsed_s, total = series.link, series.tai_s - self.epoch_tai_s, 0.0
        for sign, source in ((1, link.source), (-1, link.reference)):
            places = self._ground(link.receiver_itrf_m), self._ground(source.position_itrf_m)
            for side, orbit, shift_hz in zip((-sign, sign), self._orbits, source.shifts_hz, strict=True):
                if series.kind == "TDOA":
                    total += side * _paths_m(elapsed_s, orbit, *places)[1]
                else:
                    after_m, before_m = (_paths_m(elapsed_s + step_s, orbit, *places) for step_s in (2.0, -2.0))
                    down_m_s, whole_m_s = (after_m - before_m) / 4
                    doppler_hz = (shift_hz * down_m_s - source.uplink_hz * whole_m_s) / LIGHT_M_S
                    total += side * (doppler_hz - shift_hz)
        return replace(series, values=total)

    def _ground(self, place_itrf_m):
        return make_interp_spline(self._grid_s, self._to_gcrf @ place_itrf_m, k=7)


def simulate_with_satkit(scenario, seed):
    random, series = np.random.default_rng(seed), planned(scenario)
    tai_s = series[0].tai_s
    sky = SatkitSky([drawn(each, random) for each in scenario.satellites(tai_s[0])], tai_s[-1])
    measured, jumps = spoilt([sky.measure(each) for each in series], scenario.simulation.jumps, random)
    return Simulated(measured, tai_s, sky.states_gcrf(tai_s), jumps)


def _paths_m(received_s, orbit, receiver, sender):
    """The way down, and the whole way."""
    down_m = up_m = 3.7e7
    for _ in range(3):
        relayed_s = received_s - down_m / LIGHT_M_S
        satellite_m = orbit(relayed_s)[:, :3]
        down_m = np.linalg.norm(satellite_m - receiver(received_s), axis=1)
        up_m = np.linalg.norm(satellite_m - sender(relayed_s - up_m / LIGHT_M_S), axis=1)
    return np.array([down_m, down_m + up_m])

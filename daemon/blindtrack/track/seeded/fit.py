"""One run of samples that belong together: a bank, and the checkpoints that let its last seconds be taken back."""

import math
from collections import deque
from typing import Any

import numpy as np

from blindtrack.orbit.ephemeris import Ephemeris, shift_to_s, state_inertial
from blindtrack.sky.site import Site, direction_enu, from_enu, site_inertial
from blindtrack.track.observation import Measurement
from blindtrack.track.seeded.bank import advance
from blindtrack.track.seeded.batch import empty_batch
from blindtrack.track.seeded.belief import RANGE, RANGE_BIAS, Beliefs
from blindtrack.track.seeded.gate import ANCHOR_S, GATE_SIGMAS, offer
from blindtrack.vector import Vector

_ECHOES_TO_BELIEVE = 5
_RANGE_DRIFT_M_S = 5.0
_LARGEST_RANGE_ERROR_M = 2000.0  # Of the orbit. What is beyond it is put down to the laser.


class Fit:
    def __init__(self, site: Site, ephemeris: Ephemeris, bank: Beliefs, noise: Any, push_m_s2: float) -> None:
        """From a bank that has had its first sample."""
        self.site, self.ephemeris, self._noise, self._push_m_s2 = site, ephemeris, noise, push_m_s2
        self.bank = bank
        self.shift_s = float(bank["shift_s"][0])
        self.first_tai_s = self.last_tai_s = float(bank["tai_s"][0])
        self.samples = 1
        self.has_ranges = False
        self.residuals: Vector = (math.nan, math.nan, math.nan)
        self._checkpoints: deque[tuple[float, Beliefs]] = deque([(self.first_tai_s, bank.copy())], maxlen=3)
        self._batch = empty_batch()
        self._refused_echoes: list[tuple[float, float]] = []

    @property
    def span_s(self) -> float:
        return self.last_tai_s - self.first_tai_s

    def offer(self, seen: Measurement) -> bool:
        """Learn from whatever in the sample passes the gates. Returns whether its direction did."""
        anchor = self._checkpoints[-2 if len(self._checkpoints) > 1 else 0][1]
        direction_fits, range_fits, self.residuals = offer(
            self.site,
            self.ephemeris,
            self.bank,
            anchor,
            self._batch,
            self._noise,
            seen,
            self._push_m_s2,
            self.last_tai_s,
        )
        if range_fits:
            self.has_ranges = True
            self._refused_echoes.clear()
        if direction_fits:
            if not range_fits and math.isfinite(seen.range_m):
                self._doubt_range(seen, self.residuals[RANGE])
            self.samples += 1
            if seen.tai_s > self.last_tai_s:
                self.last_tai_s = seen.tai_s
            if self.last_tai_s - self._checkpoints[-1][0] >= ANCHOR_S:
                self._checkpoints.append((self.last_tai_s, self.bank.copy()))
        return direction_fits

    def take_back(self, since_tai_s: float) -> None:
        """Forget what came after a checkpoint from before `since_tai_s`, or the oldest if none is."""
        while len(self._checkpoints) > 1 and self._checkpoints[-1][0] > since_tai_s:
            self._checkpoints.pop()
        self.last_tai_s, bank = self._checkpoints[-1]
        self.bank, self._batch = bank.copy(), empty_batch()

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        """The same estimate, as a difference from another ephemeris."""
        advance(self.ephemeris, self.bank, tai_s)
        tai_s = float(self.bank["tai_s"][0])
        old = state_inertial(self.ephemeris, tai_s, self.shift_s)
        self.shift_s = shift_to_s(ephemeris, tai_s, old[0], self.shift_s)
        self.bank["mean"][:, :6] += np.ravel(old) - np.ravel(state_inertial(ephemeris, tai_s, self.shift_s))
        self.bank["shift_s"] = self.shift_s
        self.ephemeris = ephemeris
        self._checkpoints = deque([(tai_s, self.bank.copy())], maxlen=3)

    def _doubt_range(self, seen: Measurement, residual_m: float) -> None:
        """Refused echoes that agree with each other are the truth: forget the range, so that they can come in."""
        if self._refused_echoes:
            last_tai_s, last_m = self._refused_echoes[-1]
            noise_m = GATE_SIGMAS * self._noise["sigma"][RANGE]
            if abs(residual_m - last_m) > noise_m + _RANGE_DRIFT_M_S * abs(seen.tai_s - last_tai_s):
                self._refused_echoes.clear()
        self._refused_echoes.append((seen.tai_s, residual_m))
        if len(self._refused_echoes) >= _ECHOES_TO_BELIEVE:
            self._refused_echoes.clear()
            outwards = from_enu(site_inertial(self.site, seen.tai_s)[2], direction_enu(seen.az_rad, seen.el_rad))
            orbit_m = min(abs(residual_m), _LARGEST_RANGE_ERROR_M)
            widening = np.kron(np.diag([orbit_m**2, _RANGE_DRIFT_M_S**2]), np.outer(outwards, outwards))
            self.bank["covariance"][:, :6, :6] += widening
            self.bank["covariance"][:, RANGE_BIAS, RANGE_BIAS] += (abs(residual_m) - orbit_m) ** 2

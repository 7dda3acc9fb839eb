"""The fit in use, and a challenger that grows from the samples which it refuses.

Refused samples are either not the target or prove the fit wrong. A star, or another satellite, soon fails the
challenger's gates too. A target that has manoeuvred, or whose orbit was wrong, does not: the challenger then takes
over, so the truth is never locked out.
"""

import math

import numpy as np

from blindtrack.orbit.ephemeris import Ephemeris
from blindtrack.orbit.model import Uncertainty
from blindtrack.sky.site import Site
from blindtrack.track.observation import Aim, Measurement
from blindtrack.track.seeded.belief import Beliefs, aim_of
from blindtrack.track.seeded.fit import Fit
from blindtrack.track.seeded.gate import ANCHOR_S, measure_noise, offer_first
from blindtrack.track.seeded.noise import unknown_noise
from blindtrack.track.seeded.prior import Instrument, Prior, nearest_shift_s, prior_bank

# What a challenger allows for: a manoeuvre, or an orbit that is much worse than it claims.
_WRONG_ORBIT = Uncertainty((1500.0, 10_000.0, 2500.0), (2.0, 3.0, 2.5), 0.0)
_FINEST_RANGE_M = 0.05  # Finer ranges beside errors of kilometres would exhaust a float's digits.
_REFUSALS_TO_DISBELIEVE = 3
_MOST_DOUBT = 10
_SUDDEN_SIGMAS = 25.0
_SHORTEST_TRIAL_S, _LONGEST_TRIAL_S = 0.2, 3.0
_SHORTEST_TRIAL_SAMPLES = 4
_PATIENCE_S = 20.0
_PRIOR_KEEPS_S = 10.0


class SeededPredictor:
    def __init__(self, site: Site, ephemeris: Ephemeris, prior: Prior, instrument: Instrument) -> None:
        self._site, self._ephemeris, self._prior, self._instrument = site, ephemeris, prior, instrument
        angle_rad = instrument.angle_noise_rad
        self._noise = unknown_noise(angle_rad, angle_rad, max(instrument.range_noise_m, _FINEST_RANGE_M))
        self._unlocked: tuple[float, Beliefs] | None = None
        self.fit: Fit | None = None
        self.false_lock = False
        self.refused = 0
        self._doubt = 0  # Refused directions, less those taken since.
        self._doubted_since_tai_s = math.inf
        self._challenger: Fit | None = None
        self._challenger_missed = False

    @property
    def shift_s(self) -> float:
        return self.fit.shift_s if self.fit else self._prior.shift_s

    @property
    def white_noise_rad(self) -> float:
        across_rad, up_rad, _ = self._noise["sigma"].tolist()
        return math.sqrt((across_rad**2 + up_rad**2) / 2)

    def update(self, measurement: Measurement) -> None:
        has_direction = math.isfinite(measurement.az_rad)
        if self.fit:
            taken = self.fit.offer(measurement)
        else:
            measure_noise(self._site, self._ephemeris, self._prior.shift_s, self._noise, measurement)
            self.fit = self._start(measurement, mistrust_orbit=False) if has_direction else None
            taken = self.fit is not None
        if taken and self._doubt:
            self._doubt -= 1
            if not self._doubt:
                self._clear_doubt()
        elif has_direction and not taken:
            self._refuse(measurement)

    def aim(self, tai_s: float) -> Aim:
        return Aim._make(aim_of(self._site, self._ephemeris, self.beliefs(tai_s), tai_s))

    def beliefs(self, tai_s: float) -> Beliefs:
        """The fit's bank, or the prior's until there is a fit."""
        if self.fit:
            return self.fit.bank
        if self._unlocked is None or abs(tai_s - self._unlocked[0]) > _PRIOR_KEEPS_S:
            self._unlocked = tai_s, self._prior_bank(self._prior, tai_s, self._prior.shift_s)
        return self._unlocked[1]

    def rebase(self, ephemeris: Ephemeris, tai_s: float) -> None:
        self._ephemeris, self._unlocked, self._challenger = ephemeris, None, None
        if self.fit:
            self.fit.rebase(ephemeris, tai_s)

    def _prior_bank(self, prior: Prior, tai_s: float, shift_s: float) -> Beliefs:
        return prior_bank(self._ephemeris, prior, self._instrument, self.white_noise_rad, tai_s, shift_s)

    def _start(self, seen: Measurement, mistrust_orbit: bool) -> Fit | None:
        shift_s = nearest_shift_s(self._site, self._ephemeris, seen.tai_s, seen.az_rad, seen.el_rad)
        prior = Prior(_wider(self._prior.orbit, _WRONG_ORBIT), shift_s) if mistrust_orbit else self._prior
        bank = self._prior_bank(prior, seen.tai_s, shift_s)
        if self.fit and seen.tai_s - self._doubted_since_tai_s < _PATIENCE_S:
            # Hold the challenger to the noise that the mount had, or a drifting object would pass for wander.
            bank["score"] = self.fit.bank["score"]
        if not offer_first(self._site, self._ephemeris, bank, self._noise, seen):
            return None
        return Fit(self._site, self._ephemeris, bank, self._noise, prior.orbit.acceleration_m_s2)

    def _refuse(self, seen: Measurement) -> None:
        self.refused += 1
        self._doubt = min(self._doubt + 1, _MOST_DOUBT)
        self._doubted_since_tai_s = min(self._doubted_since_tai_s, seen.tai_s)
        if (self._doubt >= _REFUSALS_TO_DISBELIEVE or self.fit is None) and not self.false_lock:
            self.false_lock = True
            self._take_back()
        if self.false_lock:
            self._try_challenger(seen)

    def _take_back(self) -> None:
        """A tracker that drifted off the target did so well before the gates noticed. One that jumped did not."""
        if self.fit is None or self.fit.samples < _SHORTEST_TRIAL_SAMPLES:
            self.fit = None
        elif math.hypot(*self.fit.residuals[:2]) < _SUDDEN_SIGMAS * self.white_noise_rad:
            self.fit.take_back(self._doubted_since_tai_s - ANCHOR_S)

    def _try_challenger(self, seen: Measurement) -> None:
        challenger = self._challenger
        if challenger and challenger.offer(seen):
            self._challenger_missed = False
            trial_s = min(max(self.fit.span_s if self.fit else 0.0, _SHORTEST_TRIAL_S), _LONGEST_TRIAL_S)
            if challenger.span_s >= trial_s and challenger.samples >= _SHORTEST_TRIAL_SAMPLES:
                self.fit = challenger
                self._clear_doubt()
        elif challenger and not self._challenger_missed:
            self._challenger_missed = True  # One wild sample is forgiven.
        else:
            self._challenger, self._challenger_missed = self._start(seen, mistrust_orbit=True), False

    def _clear_doubt(self) -> None:
        self._doubt, self._doubted_since_tai_s, self._challenger, self.false_lock = 0, math.inf, None, False


def _wider(first: Uncertainty, second: Uncertainty) -> Uncertainty:
    x, y, z, vx, vy, vz = np.maximum(first.position_m + first.velocity_m_s, second.position_m + second.velocity_m_s)
    return Uncertainty((x, y, z), (vx, vy, vz), max(first.acceleration_m_s2, second.acceleration_m_s2))

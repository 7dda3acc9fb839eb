"""Each loss of the target, and how far off the coast was when it came back."""

import math
from copy import copy, deepcopy
from dataclasses import dataclass, field

from blindtrack.guidance.replay import BETWEEN_PASSES_S
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.site import Site, offset_to_rad
from blindtrack.track.observation import Aim, Observation
from blindtrack.units import ARCSEC_RAD

SHORTEST_LOSS_S = 1.0
RECOVERY_S = 0.25  # Averages some of the noise away, and is too short for the coast's error to change.


@dataclass
class Loss:
    start_tai_s: float  # Of the last sample that was used.
    stop_tai_s: float
    recovered: bool
    sigma_arcsec: float = math.nan
    white_arcsec: float = math.nan  # These two are on each axis of one sample.
    seeing_arcsec: float = math.nan
    misses_arcsec: list[tuple[float, float]] = field(default_factory=list)

    @property
    def length_s(self) -> float:
        return self.stop_tai_s - self.start_tai_s

    @property
    def error_arcsec(self) -> float:
        count = len(self.misses_arcsec)
        return math.hypot(*map(sum, zip(*self.misses_arcsec, strict=True))) / count if count else math.nan

    @property
    def noise_arcsec(self) -> float:
        """The error that a perfect coast would show."""
        return math.sqrt(2 * (self.white_arcsec**2 / len(self.misses_arcsec) + self.seeing_arcsec**2))


def miss_arcsec(aim: Aim, seen: Observation) -> tuple[float, float]:
    """Seen less expected: across and up."""
    across_rad, up_rad = offset_to_rad(aim.az_rad, aim.el_rad, math.radians(seen.az_deg), math.radians(seen.el_deg))
    return across_rad / ARCSEC_RAD, up_rad / ARCSEC_RAD


class LossFinder:
    """Only a sample that the fit uses ends a loss, so a lock on a star does not."""

    def __init__(self) -> None:
        self.losses: list[Loss] = []
        self._row_tai_s = self._locked_tai_s = -math.inf
        self._used_tai_s = math.inf
        self._coast: Tracking | None = None
        self._recovering: Tracking | None = None

    def next_row(self, tai_s: float) -> None:
        if abs(tai_s - self._row_tai_s) > BETWEEN_PASSES_S:
            self.end_pass()
        self._row_tai_s = tai_s

    def before_lock(self, tai_s: float, tracking: Tracking, site: Site, held: bool) -> None:
        is_new_lock = self._coast is None or tai_s - self._locked_tai_s >= SHORTEST_LOSS_S
        if is_new_lock and not held and tai_s - self._used_tai_s >= SHORTEST_LOSS_S:
            self._coast = copy(tracking)
            shared = {id(constant): constant for constant in (site, tracking.plan.ephemeris)}
            self._coast.predictor = deepcopy(tracking.predictor, shared)
        self._locked_tai_s = tai_s

    def after_lock(self, tai_s: float, seen: Observation, used: bool) -> None:
        if not used:
            return
        if self._coast:
            aim, findings = self._coast.aim(tai_s), self._coast.findings()
            loss = Loss(self._used_tai_s, tai_s, True, aim.sigma_rad / ARCSEC_RAD if aim else math.nan)
            if findings:
                loss.white_arcsec, loss.seeing_arcsec = (
                    findings.noise_rad / ARCSEC_RAD,
                    findings.seeing_rad / ARCSEC_RAD,
                )
            self.losses.append(loss)
            self._coast, self._recovering = None, self._coast
        self._used_tai_s = tai_s
        if self._recovering and abs(tai_s - self.losses[-1].stop_tai_s) < RECOVERY_S:
            if aim := self._recovering.aim(tai_s):
                self.losses[-1].misses_arcsec.append(miss_arcsec(aim, seen))
        else:
            self._recovering = None

    def end_pass(self) -> None:
        if self._row_tai_s - self._used_tai_s >= SHORTEST_LOSS_S:
            self.losses.append(Loss(self._used_tai_s, self._row_tai_s, False))
        self._used_tai_s, self._coast, self._recovering = math.inf, None, None

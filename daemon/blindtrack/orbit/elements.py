"""Mean elements, as a TLE or an OMM gives them, and the SGP4/SDP4 orbit that they define."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from sgp4.api import Satrec

from blindtrack.errors import InputError, OrbitError
from blindtrack.orbit.forces.choice import ALL_FORCES, Forces
from blindtrack.orbit.integrated import IntegratedOrbit
from blindtrack.orbit.integrator import LOWEST_RADIUS_M
from blindtrack.orbit.model import Orbit, Uncertainty
from blindtrack.orbit.perturbed import PerturbedOrbit
from blindtrack.sky.frames import rotate, teme_to_itrf
from blindtrack.sky.timescales import UNIX_EPOCH_JD, tai_from_unix, unix_from_tai
from blindtrack.units import DAY_S, Array

Model = Literal["perturbed", "integrated", "sgp4"]

_MOST_APOGEE_GROWTH = 1.25
_PROBE_AGES_S = np.geomspace(600.0, 100 * 365 * DAY_S, 200)
_STALE_S = 14 * DAY_S
_LOW_ORBIT_RADIUS_M = 7.8e6
DRAG_M2_KG_PER_BSTAR = 12.74  # Two over SGP4's reference density.
_PERTURBED_ORBITS_KEPT = 3


@dataclass(frozen=True, eq=False)
class ElementSet:
    name: str
    catalogue_number: int
    satrec: Satrec
    epoch_tai_s: float
    path: Path | str | None = None
    line: int | None = None

    @classmethod
    def from_satrec(
        cls, satrec: Satrec, name: str = "", path: Path | str | None = None, line: int | None = None
    ) -> "ElementSet":
        epoch_unix_s = (satrec.jdsatepoch - UNIX_EPOCH_JD) * DAY_S + satrec.jdsatepochF * DAY_S
        return cls(name or str(satrec.satnum), satrec.satnum, satrec, tai_from_unix(epoch_unix_s), path, line)


class Sgp4Orbit:
    def __init__(self, element_set: ElementSet) -> None:
        self.element_set = element_set
        self._axis_m: float = element_set.satrec.a * element_set.satrec.radiusearthkm * 1e3

    def positions_itrf_m(self, tai_s: Array) -> Array:
        elements = self.element_set
        ages_s = tai_s - elements.epoch_tai_s
        positions_teme_m, sound = self._propagate(ages_s)
        earliest_s, latest_s = self._life_s
        sound &= (ages_s > earliest_s) & (ages_s < latest_s)
        if not sound.all():
            age_s = float(ages_s[~sound][0])
            when = f"{abs(age_s) / DAY_S:.1f} days {'before' if age_s < 0 else 'after'}"
            epoch = datetime.fromtimestamp(unix_from_tai(elements.epoch_tai_s), UTC)
            cause = f"{elements.name} has decayed, or has no valid orbit, {when} its elements of {epoch:%Y-%m-%d}"
            raise OrbitError(f"{cause}; use elements nearer that time", elements.path, elements.line)
        return rotate(teme_to_itrf(tai_s), positions_teme_m)

    def uncertainty(self, tai_s: float) -> Uncertainty:
        satrec = self.element_set.satrec
        age_days = abs(tai_s - self.element_set.epoch_tai_s) / DAY_S
        # Elements are fitted to what stations see, so their error grows with the orbit's size and eccentricity.
        size = max(1.0, self._axis_m / _LOW_ORBIT_RADIUS_M) / math.sqrt(1 - satrec.ecco)
        spread = size * math.hypot(1.0, age_days / 10)
        # An error in the period builds up steadily, and some of the drag is unforeseen.
        drag_m = abs(satrec.ndot) * (age_days * 1440) ** 2 * self._axis_m
        along_m = math.hypot(3000 * size, 700 * size * age_days, drag_m / 3)

        (position_m,), (sound,) = self._propagate(np.array([tai_s - self.element_set.epoch_tai_s]))
        distance = (math.hypot(*position_m) if sound else self._axis_m) / _LOW_ORBIT_RADIUS_M
        speed = spread * max(1.0, distance) ** -1.5  # Errors swing at the orbit's own rate.
        # SGP4 lacks the short-period terms of the Earth's field, which fade with height, and of the Moon, which grow.
        # It also takes the orbit for a circle in those of J2.
        acceleration_m_s2 = math.hypot(math.hypot(5e-5, 5e-3 * satrec.ecco) / distance**4, 1.3e-6 * distance)
        return Uncertainty(
            (300 * spread, along_m, 300 * spread), (0.3 * speed, 0.6 * speed, 0.3 * speed), acceleration_m_s2
        )

    def caveats(self, start_tai_s: float, stop_tai_s: float) -> list[str]:
        age_s = max(abs(tai_s - self.element_set.epoch_tai_s) for tai_s in (start_tai_s, stop_tai_s))
        if age_s <= _STALE_S:
            return []
        return [f"the elements of {self.element_set.name} are {age_s / DAY_S:.0f} days from their epoch"]

    @cached_property
    def _life_s(self) -> tuple[float, float]:
        """The ages at which SGP4 first fails. Further out, its drag polynomial brings a decayed orbit back to life."""
        before_s, after_s = (
            float(_PROBE_AGES_S[~self._propagate(sign * _PROBE_AGES_S)[1]].min(initial=math.inf)) for sign in (-1, 1)
        )
        return -before_s, after_s

    def _propagate(self, ages_s: Array) -> tuple[Array, NDArray[np.bool_]]:
        """TEME positions in metres, and which of them make sense."""
        satrec = self.element_set.satrec
        days = np.full(len(ages_s), satrec.jdsatepoch)
        codes, positions_km, _ = satrec.sgp4_array(days, satrec.jdsatepochF + ages_s / DAY_S)
        radii_m = np.linalg.norm(positions_km, axis=1) * 1e3
        highest_m = _MOST_APOGEE_GROWTH * self._axis_m * (1 + satrec.ecco)
        return positions_km * 1e3, (codes == 0) & (radii_m > LOWEST_RADIUS_M) & (radii_m < highest_m)


class ElementTarget:
    """One object's element sets. The one whose epoch is nearest counts."""

    def __init__(
        self, element_sets: Sequence[ElementSet], model: Model = "perturbed", forces: Forces = ALL_FORCES
    ) -> None:
        if not element_sets:
            raise InputError("there are no element sets")
        self.element_sets = sorted(element_sets, key=lambda elements: elements.epoch_tai_s)
        self.model, self.forces = model, forces
        self._epochs_tai_s = np.array([elements.epoch_tai_s for elements in self.element_sets])
        self._plain = [Sgp4Orbit(elements) for elements in self.element_sets]
        self._perturbed = lru_cache(_PERTURBED_ORBITS_KEPT)(partial(_perturb, forces))

    @property
    def name(self) -> str:
        return self.element_sets[-1].name

    def orbit_near(self, tai_s: float) -> Orbit:
        plain = self.rough_orbit_near(tai_s)
        if self.model == "integrated":
            return IntegratedOrbit(plain, self.name, tai_s, _drag_m2_kg(plain), self.forces)
        return self._perturbed(plain) if self.model == "perturbed" else plain

    def rough_orbit_near(self, tai_s: float) -> Sgp4Orbit:
        return self._plain[int(np.abs(self._epochs_tai_s - tai_s).argmin())]


def _perturb(forces: Forces, plain: Sgp4Orbit) -> PerturbedOrbit:
    return PerturbedOrbit(plain, _drag_m2_kg(plain), forces)


def _drag_m2_kg(plain: Sgp4Orbit) -> float:
    return float(DRAG_M2_KG_PER_BSTAR * plain.element_set.satrec.bstar)

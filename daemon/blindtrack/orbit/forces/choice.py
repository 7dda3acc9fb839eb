"""Which forces a station wants in its numerical orbits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from blindtrack.orbit.forces.geopotential import Geopotential
from blindtrack.orbit.forces.gravity import jgm3
from blindtrack.orbit.forces.jpl import JplKernel
from blindtrack.orbit.forces.motion import ForceModel
from blindtrack.orbit.forces.thrust import ThrustArc
from blindtrack.units import EARTH_GM_M3_S2, EARTH_RADIUS_M

TYPICAL_AREA_M2_KG = 0.02
_SUN_GRADIENT_S2, _MOON_GRADIENT_S2 = 6e-14, 1.3e-13


@dataclass(frozen=True)
class Forces:
    degree: int = 70
    geopotential: Geopotential | None = None  # JGM-3 otherwise.
    kernel: JplKernel | None = None  # ERFA's series otherwise.
    sun: bool = True
    moon: bool = True
    radiation: bool = True
    drag: bool = True
    tides: bool = True
    relativity: bool = True
    thrust: bool = True

    def on_body(
        self, tai_s: float, radiation_m2_kg: float, drag_m2_kg: float, thrust: Sequence[ThrustArc] = ()
    ) -> ForceModel:
        """The field is that of `tai_s`, and holds for days."""
        return ForceModel(
            self.geopotential.field_at(tai_s, self.degree) if self.geopotential else jgm3(self.degree),
            self.sun,
            self.moon,
            radiation_m2_kg if self.radiation else 0.0,
            drag_m2_kg if self.drag else 0.0,
            self.tides,
            self.relativity,
            thrust if self.thrust else (),
            self.kernel,
        )

    def omitted_m_s2(self, radius_m: float) -> float:
        """Roughly, the gravity that this choice leaves out: by Kaula's rule, or the Earth's flattening."""
        first = max(2, self.degree + 1)
        share = (1.6e-3 if first == 2 else 3e-5 / first) * (EARTH_RADIUS_M / radius_m) ** first
        gradient_s2 = (not self.sun) * _SUN_GRADIENT_S2 + (not self.moon) * _MOON_GRADIENT_S2
        return math.hypot(share * EARTH_GM_M3_S2 / radius_m**2, gradient_s2 * radius_m)


ALL_FORCES = Forces()

"""Which forces a station wants in its numerical orbits."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Forces:
    degree: int = 70


ALL_FORCES = Forces()

"""What the automatic fit has decided about one target. It lies beside the orbit that it names."""

from typing import Literal

from pydantic import Field

from blindtrack.formats.stored import Stored

VERSION = 1

Outcome = Literal["adopted", "renewed", "rejected", "withdrawn", "undecided"]


class Verdict(Stored):
    """Each score is an orbit's miss on a pass that it was not fitted to, or None if there was no such orbit."""

    target: str
    t: float  # The end of that pass, in Unix seconds.
    outcome: Outcome
    trial_arcsec: float | None
    in_use_arcsec: float | None
    configured_arcsec: float | None
    problem: str | None = None  # Why a fit gave no orbit.


class Adopted(Stored):
    file: str = Field(pattern=r"^\w[\w.-]*$")
    last_tai_s: float  # Of the measurements that it was fitted to.


class Ledger(Stored):
    version: int = VERSION
    verdict: Verdict
    rival: str  # Identifies the configured orbit that took part.
    adopted: Adopted | None = None
    since_tai_s: float = 0.0  # Earlier passes are of another orbit, as before a manoeuvre.

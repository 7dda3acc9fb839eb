"""Guidance over a pass log or a recording, as fast as it can go."""

import math
from collections.abc import Iterator, Sequence

from blindtrack.errors import InputError
from blindtrack.guidance.core import Guidance, Setpoint
from blindtrack.guidance.plan import LONGEST_PLAN_S, plan_pass
from blindtrack.guidance.reenactment import Observe
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.model import Target
from blindtrack.track.observation import Observation
from blindtrack.track.seeded.findings import Sighting

BETWEEN_PASSES_S = 900.0


def replay(
    settings: Settings, target: Target | None, observations: Sequence[Observation], observe: Observe = Guidance.observe
) -> Iterator[Setpoint]:
    """The setpoint at each row's time, from that row and earlier ones. The mount starts each pass on the target."""
    if target is None and settings.predictor == "harmonic" and all(math.isnan(row.range_m) for row in observations):
        raise InputError("the harmonic predictor needs ranges: the log has none, and [target] names no orbit")
    last_seen = None
    for rows in _passes(observations):
        guidance = Guidance(settings._replace(sample_age_s=0.0, lead_s=0.0))
        yield from _replay_pass(guidance, target, rows, last_seen, observe)
        last_seen = guidance.sighting() or last_seen


def _passes(observations: Sequence[Observation]) -> Iterator[Sequence[Observation]]:
    first = 0
    for i in range(1, len(observations) + 1):
        if i == len(observations) or abs(observations[i].unix_s - observations[i - 1].unix_s) > BETWEEN_PASSES_S:
            yield observations[first:i]
            first = i


def _replay_pass(
    guidance: Guidance, target: Target | None, rows: Sequence[Observation], last_seen: Sighting | None, observe: Observe
) -> Iterator[Setpoint]:
    on_target = False
    start_unix_s, last_unix_s = min(row.unix_s for row in rows), max(row.unix_s for row in rows)
    planned_unix_s = -math.inf
    for row in rows:
        if row.unix_s > planned_unix_s:
            planned_unix_s = min(row.unix_s + LONGEST_PLAN_S, last_unix_s)
            guidance.follow(plan_pass(guidance.settings, target, start_unix_s, planned_unix_s, last_seen))
            start_unix_s = planned_unix_s - BETWEEN_PASSES_S
        observe(guidance, row)
        on_target = on_target or guidance.assume_on_target(row.unix_s)
        yield guidance.setpoint(row.unix_s)

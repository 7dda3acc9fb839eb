"""Takes up the night where an earlier daemon left it."""

import logging
from contextlib import suppress

from blindtrack.config.models import Config
from blindtrack.errors import InputError
from blindtrack.service.planner import Planner, Worker
from blindtrack.service.recorder import resumed_rows
from blindtrack.service.saved_state import State
from blindtrack.track.observation import Observation

log = logging.getLogger(__name__)


def pick_up(config: Config, state: State, worker: Worker, now_unix_s: float) -> tuple[Planner, list[Observation]]:
    """The planner, and what has been recorded of the pass under way. Slow."""
    pinned = state.pinned if state.pinned in config.entries() else None
    if pinned != state.pinned:
        log.warning("%s is no longer among the targets, so the schedule is followed", state.pinned)
    planner = Planner(config, worker, now_unix_s, state.sightings, pinned)
    rows, plan = resumed_rows(config.storage, planner.leg, now_unix_s), planner.leg.plan
    if rows and plan and rows[0].unix_s < plan.start_unix_s:
        with suppress(InputError):  # Guidance can use only the rows that its plan reaches back to.
            earlier = Planner(config, worker, rows[0].unix_s, state.sightings, pinned)
            if earlier.leg.name == planner.leg.name and earlier.leg.is_under_way(now_unix_s):
                planner = earlier
    if rows:
        log.info("resuming the pass from %d recorded rows", len(rows))
    return planner, rows

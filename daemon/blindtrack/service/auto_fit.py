"""The loop's side of the automatic fit: it notes each pass that ends, and keeps one fit running at a time."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

from blindtrack.config.models import Config, ScheduleTable
from blindtrack.formats.fit_ledger import Verdict
from blindtrack.formats.text import printable
from blindtrack.service.clock import Now
from blindtrack.service.legs import Leg
from blindtrack.service.messages import Message
from blindtrack.service.planner import Planner, Worker
from blindtrack.sky.timescales import tai_from_unix

log = logging.getLogger(__name__)

_RECORDER_LAG_S = 3.0


class FitJob(NamedTuple):
    name: str  # The schedule's.
    recorded_as: str | None
    config: Config
    entry: ScheduleTable
    orbit_bytes: bytes | None  # The configured orbit as it was during the pass, which it thus cannot have seen.
    start_unix_s: float  # Of the pass's last leg.
    stop_unix_s: float
    was_fitted: bool  # Whether it was flown on an adopted orbit.


class AutoFit:
    def __init__(self, planner: Planner, worker: Worker, run: Callable[[FitJob], None]) -> None:
        self._planner, self._worker, self._run = planner, worker, run
        self._leg, self._verdict = planner.leg, planner.verdict
        self._waiting: dict[str, tuple[float, FitJob]] = {}
        self._running: tuple[str, Future[None]] | None = None
        self._failures: dict[str, str] = {}

    @property
    def faults(self) -> dict[str, str]:
        """A target's failure stands until its next fit."""
        return {"fit_failed": next(reversed(self._failures.values()))} if self._failures else {}

    def message(self) -> Message:
        leg, verdict = self._planner.leg, self._planner.verdict
        return {
            "in_use": None if not (leg.source and leg.source.target) else "fitted" if leg.fitted else "configured",
            "fitting": self._running[0] if self._running else None,
            "verdict": verdict and verdict.model_dump(),
        }

    def poll(self, now: Now) -> None:
        planner = self._planner
        old, self._leg = self._leg, planner.leg
        if old.plan and not (self._leg.plan and self._leg.plan.continues(old.plan)):
            self._pass_ended(old, now)
        if self._running and self._running[1].done():
            (name, done), self._running = self._running, None
            self._failures.pop(name, None)
            if error := done.exception():
                self._failures[name] = f"{name}: {printable(str(error)) or type(error).__name__}"
        if not planner.config.fit.enabled:
            self._waiting, self._failures = {}, {}
        if self._waiting and not self._running:
            name, (due_steady_s, job) = next(iter(self._waiting.items()))
            if now.steady_s >= due_steady_s:
                del self._waiting[name]
                self._running = name, self._worker(partial(self._run, job))
        if planner.verdict and planner.verdict != self._verdict:
            self._verdict = planner.verdict
            log.info("%s", _describe(planner.verdict))

    def _pass_ended(self, leg: Leg, now: Now) -> None:
        if not (leg.name and leg.plan and leg.configured and leg.configured.target):
            return
        seen = self._planner.sightings.get(leg.name)
        if seen and seen.tai_s >= tai_from_unix(leg.plan.start_unix_s):
            entry, _, _, content = leg.configured
            span_unix_s = leg.plan.start_unix_s, min(leg.plan.stop_unix_s, now.unix_s)
            job = FitJob(
                leg.name, leg.plan.target_name, self._planner.config, entry, content, *span_unix_s, bool(leg.fitted)
            )
            self._waiting[leg.name] = now.steady_s + _RECORDER_LAG_S, job


def _describe(verdict: Verdict) -> str:
    trial, in_use = (
        "none" if miss is None else f"{miss:.1f}″" for miss in (verdict.trial_arcsec, verdict.in_use_arcsec)
    )
    scores = f"the trial missed by {trial}, and the orbit in use by {in_use}"
    return f"{verdict.target}: fit {verdict.outcome}: {verdict.problem or scores}"

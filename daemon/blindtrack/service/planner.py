"""Keeps the leg current. This side runs on the loop, and hands all that is slow or reads the disk to a worker."""

import logging
import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from blindtrack.config.download import Download
from blindtrack.config.models import Config
from blindtrack.config.target import find_name
from blindtrack.errors import InputError
from blindtrack.formats.fit_ledger import Verdict
from blindtrack.orbit.passes import Pass
from blindtrack.service.legs import LOOK_BACK_S, RETRY_S, Answer, Leg, Legs, Request
from blindtrack.service.roster import Roster
from blindtrack.track.seeded.findings import Sighting
from blindtrack_drivers import Limits

__all__ = ["Leg", "Planner", "Worker", "inline", "on_thread"]

log = logging.getLogger(__name__)

_CHECK_FILES_S = 5.0
_MOST_TOLD = 3

Job = Callable[[], Any]
Worker = Callable[[Job], Future[Any]]


def inline(job: Job) -> Future[Any]:
    future: Future[Any] = Future()
    _settle(future, job)
    return future


def on_thread(job: Job) -> Future[Any]:
    """Unlike an executor's thread, this one does not hold up the exit, nor wait behind a slow download."""
    future: Future[Any] = Future()
    threading.Thread(target=_settle, args=(future, job), name="planner", daemon=True).start()
    return future


def _settle(future: Future[Any], job: Job) -> None:
    try:
        future.set_result(job())
    except Exception as error:
        if not isinstance(error, InputError):
            log.exception("planning failed")
        future.set_exception(error)


class _Outcome(NamedTuple):
    roster: Roster
    faults: dict[str, str | None]  # None clears one.
    answer: Answer | None = None
    follows_on: bool = False
    verdict: Verdict | None = None


class Planner:
    """If planning fails, the leg in hand stays in use until it runs out."""

    def __init__(
        self,
        config: Config,
        worker: Worker,
        now_unix_s: float,
        sightings: Mapping[str, Sighting] | None = None,
        pinned: str | None = None,
    ) -> None:
        """The first leg is planned here and now. Raises `InputError` if no orbit can be read and none is on its way."""
        self._legs, self._worker = Legs(config), worker
        self._roster = roster = self._legs.roster
        if not roster.loaded and not roster.downloads:
            raise next(iter(roster.errors.values()))
        self.leg = Leg(self._legs.settings, setup=self._legs.newest)
        self.targets = list(roster.entries)
        self.pinned = None if pinned is None else find_name(pinned, self.targets)
        self.sightings = dict(sightings or {})
        self.faults: dict[str, str] = {}
        self.upcoming: list[tuple[str, Pass]] = []
        self.device = Limits()
        self.verdict: Verdict | None = None  # The automatic fit's newest.
        self._new_config: Config | None = None
        self._next: Answer | None = None  # Takes over when the leg stops.
        self._is_outdated = False  # By an order that came after the last job was asked for.
        self._asked_unix_s = self._renew_unix_s = now_unix_s
        self._follow_on_unix_s = math.inf
        self._downloading: dict[Download, Future[None]] = {}
        self._pending: Future[_Outcome] | None = inline(partial(self._work, self._request(now_unix_s), True, None))
        self.poll(now_unix_s)

    @property
    def config(self) -> Config:
        return self._roster.config

    def track(self, name: str | None) -> None:
        """Follow this target alone, on every pass. None returns to the schedule."""
        self.pinned = None if name is None else find_name(self._entry_name(name), self.targets)
        self._is_outdated = True

    def reload(self, config: Config) -> None:
        self._new_config, self._is_outdated = config, True

    def keep_within(self, device: Limits) -> None:
        self._is_outdated |= device != self.device
        self.device = device

    def poll(self, now_unix_s: float, sighting: Sighting | None = None) -> bool:
        """The sighting is of the current leg's target. Returns whether there is a new leg."""
        before = self.leg
        if sighting and before.name:
            self.sightings[before.name] = sighting
        if self._is_outdated or now_unix_s < self._asked_unix_s - LOOK_BACK_S:
            self._next, self._renew_unix_s = None, -math.inf
        if self._next and before.plan and now_unix_s >= before.plan.stop_unix_s:
            self._take_up(self._next)
        if self._pending is None:
            self._ask(now_unix_s)
        if self._pending and self._pending.done():
            done, self._pending = self._pending, None
            self._receive(done, now_unix_s)
        return self.leg.plan is not before.plan or self.leg.settings is not before.settings

    def _entry_name(self, name: str) -> str:
        """The status shows the orbit file's name for an object, so that is understood too."""
        wanted = name.strip().casefold()
        if wanted in map(str.casefold, self.targets):
            return name
        loaded = self._roster.loaded.copy()
        return next((key for key, one in loaded.items() if one.target and one.target.name.casefold() == wanted), name)

    def _request(self, unix_s: float) -> Request:
        return Request(unix_s, self.leg, self.pinned, self.sightings.copy(), self.device)

    def _ask(self, now_unix_s: float) -> None:
        if now_unix_s >= self._renew_unix_s:
            job = partial(self._work, self._request(now_unix_s), True, self._new_config)
            self._new_config, self._is_outdated = None, False
        elif now_unix_s >= self._follow_on_unix_s and self.leg.plan:
            job = partial(self._follow_on, self._request(self.leg.plan.stop_unix_s + 0.01))
            self._follow_on_unix_s = math.inf
        elif now_unix_s >= self._asked_unix_s + _CHECK_FILES_S:
            job = partial(self._work, self._request(now_unix_s), False, None)
        else:
            return
        self._asked_unix_s, self._pending = now_unix_s, self._worker(job)

    def _work(self, request: Request, must_plan: bool, config: Config | None) -> _Outcome:
        """On the worker."""
        faults: dict[str, str | None] = {}
        if config:
            try:
                self._legs.reload(config)
                faults["reload_failed"] = None
            except InputError as error:
                faults["reload_failed"] = str(error)
        roster, fitted = self._legs.roster, self._legs.fitted
        must_plan |= roster.refresh(request.unix_s) | fitted.refresh(roster.config)
        faults["orbit_unreadable"] = _told({name: str(error) for name, error in roster.errors.items()})
        if request.pinned not in roster.entries:
            request = request._replace(pinned=None)
        answer = self._legs.plan(request) if must_plan else None
        faults["fit_unreadable"] = _told(fitted.errors)
        return _Outcome(roster, faults, answer, verdict=fitted.last_verdict)

    def _follow_on(self, request: Request) -> _Outcome:
        """On the worker."""
        return _Outcome(self._legs.roster, {}, self._legs.plan(request), True, self._legs.fitted.last_verdict)

    def _receive(self, done: Future[_Outcome], now_unix_s: float) -> None:
        if (error := done.exception()) is not None:
            self._set_faults({"planning_failed": str(error) or type(error).__name__})
            self._renew_unix_s = now_unix_s + RETRY_S
            if self.leg.plan and now_unix_s >= self.leg.plan.stop_unix_s:
                self.leg = Leg(self.leg.settings, setup=self.leg.setup)
            return
        roster, faults, answer, follows_on, self.verdict = done.result()
        if roster is not self._roster:
            self._roster, self.targets = roster, list(roster.entries)
            self.pinned = self.pinned if self.pinned in roster.entries else None
            self.sightings = {name: seen for name, seen in self.sightings.items() if name in roster.entries}
        self._download(now_unix_s)
        failed = "; ".join([fault for download in roster.downloads if (fault := download.fault)][:_MOST_TOLD])
        self._set_faults(faults | {"download_failed": failed})
        if answer is None or self._is_outdated:
            return
        if follows_on:
            self._next = answer
        else:
            self._take_up(answer)

    def _take_up(self, answer: Answer) -> None:
        self.leg, self.upcoming, errors, self._renew_unix_s, self._follow_on_unix_s = answer
        self._next = None
        self._set_faults({"planning_failed": _told(errors)})

    def _download(self, now_unix_s: float) -> None:
        """Each is a job of its own. What it stores is then found like any changed file."""
        self._downloading = {download: job for download, job in self._downloading.items() if not job.done()}
        for download, object_ids in self._roster.downloads.items():
            if download not in self._downloading and download.is_due(now_unix_s):
                self._downloading[download] = self._worker(partial(download.refresh, now_unix_s, object_ids))

    def _set_faults(self, changes: Mapping[str, str | None]) -> None:
        self.faults = {name: cause for name, cause in {**self.faults, **changes}.items() if cause}


def _told(causes: dict[str, str]) -> str:
    lines = [f"{name}: {cause}" for name, cause in causes.items()]
    return "; ".join(lines[:_MOST_TOLD]) + (f"; and {len(lines) - _MOST_TOLD} more" if lines[_MOST_TOLD:] else "")

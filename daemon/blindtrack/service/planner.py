"""Which pass is next, and when to plan it. The slow work is handed to a worker."""

import logging
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple

from blindtrack.errors import InputError, OrbitError
from blindtrack.guidance.plan import LONGEST_PLAN_S, Plan, plan_pass
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.model import Target
from blindtrack.orbit.passes import Pass, next_pass
from blindtrack.orbit.table import covered_spans
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import DAY_S

log = logging.getLogger(__name__)

_OVERLAP_S = 600.0  # The time allowed for planning the next leg of a long pass.
_LOOK_BACK_S = 5.0  # Samples are older than the clock.
_SHORTEST_SEARCH_S = 60.0
_SEARCH_AGAIN_S = 3600.0
_RETRY_S = 60.0


class Leg(NamedTuple):
    """A pass, or as much of a long one as a plan holds."""

    sky_pass: Pass | None
    plan: Plan | None
    renew_unix_s: float


Job = Callable[[], Leg]
Worker = Callable[[Job], Future[Leg]]


def inline(job: Job) -> Future[Leg]:
    future: Future[Leg] = Future()
    _settle(future, job)
    return future


def on_thread(job: Job) -> Future[Leg]:
    """Unlike an executor's thread, this one does not hold up the exit."""
    future: Future[Leg] = Future()
    threading.Thread(target=_settle, args=(future, job), name="planner", daemon=True).start()
    return future


def _settle(future: Future[Leg], job: Job) -> None:
    try:
        future.set_result(job())
    except Exception as error:
        if not isinstance(error, InputError):
            log.exception("planning failed")
        future.set_exception(error)


class Planner:
    """Keeps `leg` current. If planning fails, the leg in hand stays in use until it runs out."""

    def __init__(self, settings: Settings, target: Target | None, worker: Worker, now_unix_s: float) -> None:
        """The first leg is planned here and now."""
        self.target = target
        self.leg = Leg(None, None, now_unix_s)
        self.fault: str | None = None
        self._settings, self._worker = settings, worker
        self._asked_unix_s = now_unix_s
        self._last_seen: Sighting | None = None
        self._pending: Future[Leg] | None = inline(partial(plan_leg, settings, target, now_unix_s))
        self.poll(now_unix_s)

    def poll(self, now_unix_s: float, sighting: Sighting | None = None) -> bool:
        """Returns whether there is a new leg."""
        self._last_seen = sighting or self._last_seen
        stepped_back = now_unix_s < self._asked_unix_s - _LOOK_BACK_S
        if self._pending is None and (now_unix_s >= self.leg.renew_unix_s or stepped_back):
            self._asked_unix_s = now_unix_s
            self._pending = self._worker(partial(plan_leg, self._settings, self.target, now_unix_s, self._last_seen))
        if self._pending is None or not self._pending.done():
            return False
        done, self._pending = self._pending, None
        if (error := done.exception()) is not None:
            self.fault = str(error) or type(error).__name__
            in_use = self.leg.plan is not None and now_unix_s < self.leg.plan.stop_unix_s
            self.leg = (self.leg if in_use else Leg(None, None, 0.0))._replace(renew_unix_s=now_unix_s + _RETRY_S)
            return not in_use
        leg = done.result()
        self.leg, self.fault = leg._replace(sky_pass=_joined(self.leg.sky_pass, leg.sky_pass)), None
        return True


def plan_leg(settings: Settings, target: Target | None, now_unix_s: float, last_seen: Sighting | None = None) -> Leg:
    """Slow. With no target there are no passes, and the legs go on for ever."""
    sky_pass, rise_unix_s, set_unix_s, cut_short = None, now_unix_s, math.inf, True
    if target is not None:
        sky_pass, cut_short = _find_pass(settings, target, tai_from_unix(now_unix_s))
        if sky_pass is None:
            return Leg(None, None, now_unix_s + _SEARCH_AGAIN_S)
        rise_unix_s, set_unix_s = unix_from_tai(sky_pass.rise_tai_s), unix_from_tai(sky_pass.set_tai_s)
    start_unix_s = rise_unix_s if rise_unix_s > now_unix_s else now_unix_s - _LOOK_BACK_S
    stop_unix_s = min(set_unix_s, start_unix_s + LONGEST_PLAN_S)
    if cut_short or stop_unix_s < set_unix_s:
        renew_unix_s = stop_unix_s - min(_OVERLAP_S, (stop_unix_s - now_unix_s) / 2)
    else:
        renew_unix_s = stop_unix_s + 1.0  # Once the pass is over, so that planning does not compete with it.
    return Leg(sky_pass, plan_pass(settings, target, start_unix_s, stop_unix_s, last_seen), renew_unix_s)


def _find_pass(settings: Settings, target: Target, now_tai_s: float) -> tuple[Pass | None, bool]:
    """The next pass, and whether the search ended before it did. An orbit that ends in mid-pass is used up to there."""
    spans_tai_s = covered_spans(target, now_tai_s, now_tai_s + DAY_S) or [(now_tai_s, now_tai_s + DAY_S)]
    for start_tai_s, stop_tai_s in spans_tai_s:
        orbit, failure = target.rough_orbit_near(start_tai_s), None
        while True:
            try:
                found = next_pass(
                    orbit, settings.site, settings.limits.el.min_rad, start_tai_s, stop_tai_s - start_tai_s
                )
                break
            except OrbitError as error:
                stop_tai_s, failure = (start_tai_s + stop_tai_s) / 2, error
                if stop_tai_s - start_tai_s < _SHORTEST_SEARCH_S:
                    raise
        if found is not None:
            return found, found.set_tai_s >= stop_tai_s
        if failure is not None:
            raise failure
    return None, False


def _joined(earlier: Pass | None, later: Pass | None) -> Pass | None:
    """A search that starts in mid-pass cannot see the rise, which the leg before it did."""
    if earlier is None or later is None or not earlier.rise_tai_s <= later.rise_tai_s <= earlier.set_tai_s:
        return later
    top = max(earlier, later, key=lambda sky_pass: sky_pass.top_el_rad)
    return top._replace(rise_tai_s=earlier.rise_tai_s, set_tai_s=later.set_tai_s)

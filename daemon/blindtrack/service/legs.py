"""The slow side of the planner: from orbits and the schedule to the next leg. One job at a time may use it."""

import math
from dataclasses import replace
from typing import NamedTuple

from blindtrack.config.models import Config
from blindtrack.config.settings import guidance_settings
from blindtrack.errors import InputError
from blindtrack.guidance.plan import LONGEST_PLAN_S, Plan, plan_pass
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.warm_up import warm_up
from blindtrack.orbit.model import Target
from blindtrack.orbit.passes import Pass
from blindtrack.service.device_limits import describe_tightening, tightened
from blindtrack.service.fitted_orbits import FittedOrbits, covers
from blindtrack.service.roster import Loaded, Roster
from blindtrack.service.sky_view import Part, backdrop_of, path_of
from blindtrack.service.timetable import Slot, changeover_s, share_out
from blindtrack.service.windows import Survey, survey, widened_tai_s
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import DAY_S
from blindtrack_drivers import Limits

LOOK_BACK_S = 5.0  # Samples are older than the clock.
RETRY_S = 60.0
_OVERLAP_S = 600.0  # The time allowed for planning the next leg of a long pass.
_AHEAD_S = 120.0  # And for planning another target's, when it follows closely.
_SEARCH_AGAIN_S = 3600.0
UPCOMING = 10
_NOT_GUIDANCE = {"target", "schedule", "forces", "fit", "zmq", "storage"}


class Source(NamedTuple):
    """All that a leg was planned from."""

    config: Config  # With this leg's entry as its [target], and no schedule.
    orbit_name: str | None
    orbit_bytes: bytes | None
    sighting: Sighting | None
    target: Target | None


class Setup(NamedTuple):
    """The station, as one reading of the configuration and the mount's own limits give it."""

    config: Config
    settings: Settings
    backdrop: Part
    caveats: list[str]


class Leg(NamedTuple):
    """A pass, or as much of one as the schedule gives and a plan holds."""

    settings: Settings
    name: str | None = None
    sky_pass: Pass | None = None
    plan: Plan | None = None
    source: Source | None = None
    setup: Setup | None = None
    path: tuple[Part, ...] = ()
    configured: Loaded | None = None
    fitted: Loaded | None = None  # From the automatic fit, if it stands in for the configured orbit.

    def is_under_way(self, unix_s: float) -> bool:
        return self.plan is not None and self.plan.start_unix_s <= unix_s <= self.plan.stop_unix_s

    def is_within(self, device: Limits) -> bool:
        return self.setup is None or tightened(self.setup.config, device) is self.setup.config


class Request(NamedTuple):
    unix_s: float  # When the leg will come into use.
    in_hand: Leg
    pinned: str | None
    sightings: dict[str, Sighting]
    device: Limits = Limits()


class Answer(NamedTuple):
    leg: Leg
    upcoming: list[tuple[str, Pass]]
    errors: dict[str, str]  # By target.
    renew_unix_s: float
    follow_on_unix_s: float = math.inf  # When to plan the leg that takes over as this one stops.


class Legs:
    def __init__(self, config: Config) -> None:
        self.roster, self.fitted = Roster(config), FittedOrbits()
        self.settings = guidance_settings(config)
        self.newest = Setup(config, self.settings, backdrop_of(config), [])
        self._device = Limits()
        self._surveys: dict[str, tuple[Loaded, Settings, float, Survey]] = {}

    def reload(self, config: Config) -> None:
        """All or nothing."""
        setup = self._set_up(config, self._device)
        self.roster, self.newest, self._surveys = Roster(config, self.roster), setup, {}

    def _set_up(self, given: Config, device: Limits) -> Setup:
        config = tightened(given, device) or given  # With no travel, the station holds the mount.
        settings, old = guidance_settings(config), self.newest
        same_keys = config.model_dump(exclude=_NOT_GUIDANCE) == old.config.model_dump(exclude=_NOT_GUIDANCE)
        if same_keys and settings.pointing == old.settings.pointing:
            settings = old.settings
        else:
            warm_up(settings)
        return Setup(config, settings, backdrop_of(config), describe_tightening(given, config))

    def timetable(self, request: Request, settings: Settings, errors: dict[str, str]) -> list[Slot]:
        """Leaves out the targets in `errors`, and adds those whose orbit has run out."""
        now_tai_s, asked = tai_from_unix(request.unix_s), []
        for name in self.roster.entries if request.pinned is None else [request.pinned]:
            loaded = self.roster.loaded.get(name)
            if loaded is None or loaded.target is None or name in errors:
                continue
            found = self._survey(name, loaded.target, settings, now_tai_s)
            slots = [
                Slot(*widened_tai_s(loaded.target, one, request.sightings.get(name)), name, loaded.entry.priority, one)
                for one in (found.passes if request.pinned else found.wanted)
                if not _is_over(request, name, one)
            ]
            if found.error and all(slot.stop_tai_s <= now_tai_s for slot in slots):
                errors[name] = found.error
            asked += slots
        flying = request.in_hand.name if request.in_hand.is_under_way(request.unix_s) else None
        return share_out(asked, now_tai_s, changeover_s(settings.limits), flying)

    def plan(self, request: Request) -> Answer:
        """New settings wait for the end of a pass under way or, if it has no end, of its leg.

        They do not wait if the old ones break the mount's own limits.
        """
        held, device = request.in_hand, request.device
        if device != self._device:
            self.newest, self._device = self._set_up(self.roster.config, device), device
        is_outdated = not _are_alike(held.settings, self.newest.settings)
        may_wait = held.is_under_way(request.unix_s) and held.is_within(device)
        if is_outdated and may_wait and held.plan and held.setup:
            answer = self._plan(request, held.setup)
            is_endless = held.sky_pass is None or held.sky_pass.set_tai_s > tai_from_unix(request.unix_s) + DAY_S / 2
            is_spent = is_endless and held.plan.stop_unix_s - request.unix_s <= _OVERLAP_S
            if answer.leg.name == held.name and answer.leg.is_under_way(request.unix_s) and not is_spent:
                return answer
        return self._plan(request, self.newest)

    def _survey(self, name: str, target: Target, settings: Settings, now_tai_s: float) -> Survey:
        loaded, kept = self.roster.loaded[name], self._surveys.get(name)
        if not (kept and kept[0] is loaded and kept[1] is settings and kept[2] <= now_tai_s < kept[3].stale_tai_s):
            kept = self._surveys[name] = loaded, settings, now_tai_s, survey(settings, loaded.entry, target, now_tai_s)
        return kept[3]

    def _plan(self, request: Request, setup: Setup) -> Answer:
        now_unix_s, held, retry_unix_s = request.unix_s, request.in_hand, math.inf
        errors: dict[str, str] = {}
        for name, loaded in self.roster.loaded.items():
            if loaded.target is None:  # With no orbit there are no passes, and the legs go on for ever.
                leg = self._leg(request, setup, name, None, now_unix_s - LOOK_BACK_S, math.inf)
                return Answer(leg, [], errors, now_unix_s + LONGEST_PLAN_S - LOOK_BACK_S - _OVERLAP_S)
        while slots := self.timetable(request, setup.settings, errors):
            try:
                answer = self._first_of(slots, request, setup, errors)
                break
            except InputError as error:
                errors[slots[0].name], retry_unix_s = str(error), now_unix_s + RETRY_S
        else:
            answer = Answer(Leg(setup.settings, setup=setup), [], errors, now_unix_s + _SEARCH_AGAIN_S)
        if (
            held.name in errors
            and held.is_within(request.device)
            and held.plan
            and held.is_under_way(now_unix_s)
            and not answer.leg.is_under_way(now_unix_s)
        ):
            return Answer(held, answer.upcoming, errors, min(now_unix_s + RETRY_S, held.plan.stop_unix_s + 1))
        return answer._replace(renew_unix_s=min(answer.renew_unix_s, retry_unix_s))

    def _first_of(self, slots: list[Slot], request: Request, setup: Setup, errors: dict[str, str]) -> Answer:
        slot, now_unix_s = slots[0], request.unix_s
        start_unix_s, end_unix_s = unix_from_tai(slot.start_tai_s), unix_from_tai(slot.stop_tai_s)
        start_unix_s = max(start_unix_s, now_unix_s - LOOK_BACK_S)
        leg = self._leg(request, setup, slot.name, slot.sky_pass, start_unix_s, end_unix_s)
        assert leg.plan is not None
        stop_unix_s = leg.plan.stop_unix_s
        upcoming = [(one.name, one.flown()) for one in slots[:UPCOMING]]
        if stop_unix_s < end_unix_s:
            return Answer(leg, upcoming, errors, stop_unix_s - _OVERLAP_S)
        # If there is time, planning waits until the pass is over, so as not to compete with it.
        is_close = slots[1:] and slots[1].start_tai_s < slot.stop_tai_s + changeover_s(setup.settings.limits) + _AHEAD_S
        renew_unix_s = min(stop_unix_s + 1.0, now_unix_s + DAY_S / 2)  # Never as far as where the search stopped.
        return Answer(leg, upcoming, errors, renew_unix_s, stop_unix_s - _AHEAD_S if is_close else math.inf)

    def _leg(
        self, request: Request, setup: Setup, name: str, sky_pass: Pass | None, start_unix_s: float, end_unix_s: float
    ) -> Leg:
        configured, held = self.roster.loaded[name], request.in_hand
        stop_unix_s, settings = min(end_unix_s, start_unix_s + LONGEST_PLAN_S), setup.settings
        fitted = self._fitted(request, name, start_unix_s, stop_unix_s)
        entry, target, file_name, content = fitted or configured
        settings = held.settings if _are_alike(held.settings, settings) else settings
        rev_day = entry.mean_motion_rev_day
        if (mean_motion_rad_s := rev_day * math.tau / DAY_S if rev_day else None) != settings.mean_motion_rad_s:
            settings = settings._replace(mean_motion_rad_s=mean_motion_rad_s)
        if held.name == name and held.plan and held.source:
            sky_pass = _joined(held.sky_pass, sky_pass)
            is_same = target and held.source.target is target and held.settings is settings
            if is_same and held.plan.start_unix_s <= start_unix_s and abs(held.plan.stop_unix_s - stop_unix_s) < 1e-3:
                return held._replace(configured=configured)
        sighting = request.sightings.get(name)
        plan = plan_pass(settings, target, start_unix_s, stop_unix_s, sighting)
        plan = replace(plan, target_name=self._shown_name(name))
        config = setup.config.for_entry(entry).model_copy(update={"forces": self.roster.config.forces})
        source = Source(config, file_name, content, sighting, target)
        return Leg(
            settings, name, sky_pass, plan, source, setup, path_of(settings.site, plan, sky_pass), configured, fitted
        )

    def _fitted(self, request: Request, name: str, start_unix_s: float, stop_unix_s: float) -> Loaded | None:
        """A verdict waits for the end of a pass under way."""
        held, span_tai_s = request.in_hand, (tai_from_unix(start_unix_s), tai_from_unix(stop_unix_s))
        if held.name == name and held.is_under_way(request.unix_s) and held.is_under_way(start_unix_s + LOOK_BACK_S):
            return held.fitted if held.fitted and covers(held.fitted.target, *span_tai_s) else None
        return self.fitted.covering(name, self.roster.loaded[name], *span_tai_s)

    def _shown_name(self, name: str) -> str | None:
        """Guidance tells targets apart by it."""
        entry, target, _, _ = self.roster.loaded[name]
        own = target.name if target else None
        namesakes = sum(bool(one.target and one.target.name == own) for one in self.roster.loaded.values())
        return name if entry.name or namesakes > 1 else own


def _are_alike(first: Settings, second: Settings) -> bool:
    """Whether both come from one reading of the configuration. The mean motion is the target's."""
    return first.site is second.site


def _is_over(request: Request, name: str, sky_pass: Pass) -> bool:
    """A pass that was flown to its end is not reopened for the moment that a fresh time bias adds to it."""
    plan = request.in_hand.plan if request.in_hand.name == name else None
    return plan is not None and unix_from_tai(sky_pass.set_tai_s) - 1 < plan.stop_unix_s <= request.unix_s


def _joined(earlier: Pass | None, later: Pass | None) -> Pass | None:
    """A search that starts in mid-pass cannot see the rise, which the leg before it did."""
    if earlier is None or later is None or not earlier.rise_tai_s + RETRY_S < later.rise_tai_s <= earlier.set_tai_s:
        return later
    top = max(earlier, later, key=lambda sky_pass: sky_pass.top_el_rad)
    return top._replace(rise_tai_s=earlier.rise_tai_s, set_tai_s=later.set_tai_s)

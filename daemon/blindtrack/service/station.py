"""What the daemon does with each sample, tick and command. It is told the time, so a week can be run in minutes."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from blindtrack.config.models import Config
from blindtrack.guidance.outlook import Outlook
from blindtrack.service.auto_fit import AutoFit, FitJob
from blindtrack.service.camera import Camera
from blindtrack.service.camera_socket import Inbox
from blindtrack.service.clock import Grid, Now, jump_between
from blindtrack.service.commands import Command, Reload, Status
from blindtrack.service.control import Reply
from blindtrack.service.device_limits import describe_no_travel, tightened
from blindtrack.service.faults import Faults, guidance_faults, line_faults
from blindtrack.service.fit_process import fit_in_child
from blindtrack.service.helm import Helm, Publish
from blindtrack.service.messages import Message, orders_message, sky_message, status_message
from blindtrack.service.orders import Orders
from blindtrack.service.planner import Worker
from blindtrack.service.recorder import Recorder
from blindtrack.service.reloading import Reloading
from blindtrack.service.restart import pick_up
from blindtrack.service.saved_state import SavedState
from blindtrack_drivers import Driver, Sample

log = logging.getLogger(__name__)

_STATUS_HZ, _SKY_HZ = 5.0, 1.0


class Links(NamedTuple):
    """Everything outside the loop."""

    driver: Driver
    publish: Publish
    worker: Worker
    recorder: Recorder
    saved: SavedState
    read_config: Callable[[], Config]
    feed_watchdog: Callable[[float], None] = lambda steady_s: None
    inbox: Inbox | None = None  # From a separate camera or laser.
    run_fit: Callable[[FitJob], None] = fit_in_child


class Station:
    def __init__(self, config: Config, links: Links, now: Now, caveats: Sequence[str] = ()) -> None:
        """Slow: it reads the disk, and plans the first pass."""
        self._links, self._caveats, self._now = links, caveats, now
        self._faults = faults = Faults()
        state = links.saved.load()
        self.planner, rows = pick_up(config, state, links.worker, now.unix_s)
        leg = self.planner.leg
        self.helm = Helm(config.guidance, leg, links.driver, links.publish, links.recorder, faults)
        self.helm.order(state.hold, now)
        self.helm.follow(leg, now)
        self.helm.recall(rows, now)
        if state.problem:
            faults.began("state_unreadable", f"{state.problem}; the mount is stopped until `blindtrack ctl resume`")
        self.orders = Orders(self.helm, self.planner, links.saved, faults)
        self._reloading = Reloading(config, links.read_config, links.worker, self.planner, faults)
        self._auto_fit = AutoFit(self.planner, links.worker, links.run_fit)
        self._ticks = Grid(config.guidance.rate_hz, leg.settings.lead_s)
        self._statuses = Grid(_STATUS_HZ, leg.settings.lead_s)  # The same lead: a status follows a tick.
        self._skies = Grid(_SKY_HZ, leg.settings.lead_s)
        self._camera = Camera(config.camera, links.inbox, now) if links.inbox else None
        self._sample: Sample | None = None
        self._samples = 0
        self._heard_steady_s = now.steady_s
        self._told_mode: str | None = None
        self._barred: dict[str, str] = {}  # The fault, while the leg in hand breaks the mount's own limits.

    @property
    def due_unix_s(self) -> float:
        """When `step` next has something to do."""
        return min(self._ticks.due_unix_s, self._statuses.due_unix_s)

    def take(self, sample: Sample, now: Now) -> None:
        self._notice(now)
        self._sample, self._heard_steady_s = sample, now.steady_s
        self._samples += 1
        if self._camera:
            self._camera.note(sample)
        if not self._barred:
            self.helm.take(sample, now)

    def take_report(self, now: Now) -> bool:
        """One from the separate camera or laser. Returns whether any was waiting."""
        if not (self._camera and self._camera.inbox.reports):
            return False
        self._notice(now)
        if (report := self._camera.read(now)) and not self._barred:
            self.helm.take_report(report, now)
        return True

    def step(self, now: Now) -> None:
        """Do whatever has fallen due, the setpoint first."""
        self._notice(now)
        if (tick_unix_s := self._ticks.take(now.unix_s)) is not None:
            self.helm.tick(tick_unix_s, now)
            self._links.feed_watchdog(now.steady_s)
        is_due = self._statuses.take(now.unix_s) is not None
        try:
            self._tell(now, is_due)
            if is_due and self._skies.take(now.unix_s) is not None:
                self._links.publish("sky", sky_message(now.unix_s, self.planner.leg))
        except Exception as error:
            self._faults.caught("status_failed", error, now.steady_s)
        if is_due:
            self._look_ahead(now)

    def obey(self, command: Command, now: Now, reply: Future[Reply]) -> None:
        self.step(now)
        try:
            if isinstance(command, Status):
                reply.set_result({"status": self._status(self._all_faults(now), now)})
            elif isinstance(command, Reload):
                self._reloading.ask(reply)
            else:
                self.orders.obey(command, now, reply)
        except Exception as error:
            reply.set_exception(error)
        self.step(now)

    def _notice(self, now: Now) -> None:
        """What has happened to the clock, the process and the port since the last call."""
        last, self._now, setpoint = self._now, now, self.helm.setpoint
        if self.helm.notice_connection():
            self._heard_steady_s = now.steady_s
        if (device := self._links.driver.health.limits) is not self.planner.device:
            self.planner.keep_within(device)
            self._heed_device(now)
        if setpoint is None:
            return
        if jump := jump_between(last, now):
            for grid in (self._ticks, self._statuses, self._skies):
                grid.start_again()
            if jump.is_leap_second:
                log.info("a leap second has passed")
                self._ticks.take(now.unix_s)  # This point may fall just before the second that is repeated.
            else:
                self._faults.happened("clock_stepped", f"the clock was set by {jump.by_s:+.3f} s", now.steady_s)
                self.helm.clock_stepped(now)
                return
        leapt_s = 1.0 if jump else 0.0
        if last.unix_s <= setpoint.unix_s + self.helm.expiry_s < now.unix_s + leapt_s:
            away_s = now.steady_s - last.steady_s
            self._faults.happened("paused", f"the daemon did not run for {away_s:.2f} s", now.steady_s)
            self._heard_steady_s += away_s
            if self._camera:
                self._camera.heard_steady_s += away_s
            self.helm.doubt_position(now)

    def _heed_device(self, now: Now) -> None:
        """Guidance keeps the mount still for as long as it is given no sample."""
        leg, device, self._barred = self.planner.leg, self.planner.device, {}
        if leg.setup and not leg.is_within(device):
            if tightened(leg.setup.config, device):
                self._barred = {"position_unknown": "the mount is held until a route within its own limits is planned"}
            else:
                self._barred = {"no_travel": describe_no_travel(device)}
            self.helm.halt()
            self.helm.doubt_position(now)

    def _look_ahead(self, now: Now) -> None:
        try:
            self._reloading.poll()
            is_new = self.planner.poll(now.unix_s, self.helm.guidance.sighting())
        except Exception as error:
            self._faults.caught("planning_failed", error, now.steady_s)
        else:
            if is_new:
                self.helm.follow(self.planner.leg, now)
                self._heed_device(now)
                self.orders.save(now)
            if self._camera and (setup := self.planner.leg.setup):
                self._camera.table = setup.config.camera
        try:
            self._auto_fit.poll(now)
        except Exception as error:
            self._faults.caught("fit_failed", error, now.steady_s)
        if self._sample:
            self.orders.keep_turn_saved(self._sample, now)
        self.orders.keep_saved(now)

    def _tell(self, now: Now, is_due: bool) -> None:
        assert self.helm.setpoint is not None  # The first step always ticks.
        faults, mode = self._all_faults(now), self.helm.setpoint.mode
        if is_due or mode != self._told_mode or faults.keys() != self._faults.told.keys():
            if mode != self._told_mode:
                log.info("mode: %s", mode)
            self._told_mode = mode
            for name in sorted(faults.keys() - self._faults.told.keys()):
                self.helm.note(now, event="fault", name=name, cause=faults[name])
            self._faults.tell(faults)
            self._links.publish("status", self._status(faults, now))

    def _all_faults(self, now: Now) -> dict[str, str]:
        faults = line_faults(self._links.driver.health, now.steady_s - self._heard_steady_s)
        faults |= guidance_faults(self.helm.guidance, self._whole_sample(now)) | self.planner.faults
        if self._barred:
            faults.pop("position_unknown", None)
            faults |= self._barred
        is_flying = self.planner.leg.is_under_way(now.unix_s) and not self.helm.guidance.hold
        if is_flying and self._camera and self._camera.is_silent(now):
            faults["camera_silent"] = "a pass is under way, but no good picture is coming from the camera"
        if cause := self._links.recorder.fault:
            faults["recording_failed"] = cause
        return faults | self._auto_fit.faults | self._faults.events(now.steady_s)

    def _whole_sample(self, now: Now) -> Sample | None:
        return self._camera.completed(self._sample, now) if self._camera and self._sample else self._sample

    def _status(self, faults: dict[str, str], now: Now) -> Message:
        guidance, leg, health = self.helm.guidance, self.planner.leg, self._links.driver.health
        assert self.helm.setpoint is not None
        try:
            outlook, shot = guidance.outlook(), guidance.shot()
        except Exception as error:
            self._faults.caught("status_failed", error, now.steady_s)
            outlook, shot = Outlook(), None
        status = status_message(
            now.unix_s,
            target_name=leg.plan.target_name if leg.plan else None,
            sky_pass=leg.sky_pass,
            setpoint=self.helm.setpoint,
            sample=self._whole_sample(now),
            outlook=outlook,
            shot=shot,
            faults=faults,
            caveats=[
                *self._caveats,
                *(leg.setup.caveats if leg.setup else ()),
                *(leg.plan.caveats if leg.plan else ()),
            ],
            counters={
                "ticks": self.helm.sent,
                "missed_ticks": self._ticks.missed,
                "samples": self._samples,
                "connections": health.connections,
                "dropped": dict(health.dropped),
            },
        )
        status |= {"camera": self._camera and self._camera.message(), "orbit": self._auto_fit.message()}
        return status | orders_message(guidance, self.planner)

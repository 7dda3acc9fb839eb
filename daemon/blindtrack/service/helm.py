"""Joins guidance to the mount, the subscribers and the recorder. When in doubt, it stops the mount."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from blindtrack.config.models import GuidanceTable
from blindtrack.guidance.core import Guidance, Hold, Setpoint
from blindtrack.guidance.fusion import Picture
from blindtrack.service.clock import Now
from blindtrack.service.faults import Faults
from blindtrack.service.legs import Leg
from blindtrack.service.messages import Message, setpoint_message
from blindtrack.service.recorder import Recorder
from blindtrack.service.reports import EchoReport
from blindtrack.track.observation import Observation
from blindtrack_drivers import Demand, Driver, Sample

_LONG_EXPIRED_UNIX_S = 0.0  # Past on any servo's clock, however wrong.
_MOST_FAILURES, _WITHIN_S = 3, 60.0

Publish = Callable[[str, Message], None]


class Helm:
    def __init__(
        self, timing: GuidanceTable, leg: Leg, driver: Driver, publish: Publish, recorder: Recorder, faults: Faults
    ) -> None:
        self._leg, self._driver, self._publish, self._recorder, self._faults = leg, driver, publish, recorder, faults
        self.expiry_s = max(timing.expiry_s, 2 / timing.rate_hz)  # A setpoint must outlive the wait for the next.
        self.guidance = Guidance(leg.settings)
        self.setpoint: Setpoint | None = None
        self.sent = 0
        self._connections = 0
        self._just_connected = False  # And not yet heard from.
        self._doubted_unix_s = -math.inf
        self._failures_steady_s: deque[float] = deque(maxlen=_MOST_FAILURES)
        self._abandoned = False

    def follow(self, leg: Leg, now: Now) -> None:
        self._leg, self._abandoned = leg, False
        self._faults.ended("pass_abandoned")
        if leg.settings is not self.guidance.settings:
            self._start_afresh(now)
        try:
            self.guidance.follow(leg.plan)
        except Exception as error:
            self._recover(error, now)
        else:
            self._record(now, self._recorder.begin, leg, now.unix_s)

    def recall(self, observations: Iterable[Observation], now: Now) -> None:
        """Make the fit again from what was recorded before a restart."""
        try:
            for observation in observations:
                self.guidance.observe(observation)
        except Exception as error:
            self._recover(error, now)

    def order(self, hold: Hold | None, now: Now) -> None:
        self.guidance.order(hold)
        if self.guidance.stopped:
            self.halt()
        elif hold is None and self._abandoned:
            self.follow(self._leg, now)

    def halt(self) -> None:
        """Withdraws the newest setpoint, without waiting for the next tick."""
        if (last := self.setpoint) and last.valid:
            self.setpoint = last._replace(valid=False, mode="stopped" if self.guidance.stopped else last.mode)
            self._send(self.setpoint)

    def doubt_position(self, now: Now) -> None:
        """Only a sample taken after this moment can say where the mount is."""
        self.guidance.mount_stopped()
        self._doubted_unix_s = now.unix_s - self.guidance.settings.sample_age_s

    def clock_stepped(self, now: Now) -> None:
        self.halt()
        self.guidance.clock_stepped()
        self.doubt_position(now)
        self.note(now, event="clock_stepped")

    def note(self, now: Now, **event: object) -> None:
        self._record(now, self._recorder.note, now.unix_s, event)

    def notice_connection(self) -> bool:
        """Returns whether the port has been opened since the last call."""
        is_new = self._driver.health.connections != self._connections
        self._connections = self._driver.health.connections
        self._just_connected |= is_new
        return is_new

    def take(self, sample: Sample, now: Now) -> None:
        if sample.unix_s < self._doubted_unix_s and not self.guidance.mount_found:
            return
        self._doubted_unix_s = -math.inf
        if self._just_connected:
            self._just_connected = False
            self.guidance.mount_stopped()
        self._observe(now, self.guidance.take, sample)
        if self.guidance.stopped:
            self.halt()

    def take_report(self, report: Picture | EchoReport, now: Now) -> None:
        if isinstance(report, Picture):
            self._observe(now, self.guidance.take_picture, report)
        else:
            self._observe(now, self.guidance.take_echo, report.t, report.one_way_m)

    def tick(self, tick_unix_s: float, now: Now) -> None:
        while True:
            try:
                self.setpoint = setpoint = _finite(self.guidance.setpoint(tick_unix_s))
                break
            except Exception as error:
                self._recover(error, now)
        self._send(setpoint)
        if self._leg.source and self._leg.source.config.laser.publish:
            try:
                if shot := self.guidance.shot():
                    self._publish("laser", {"t": tick_unix_s, **shot._asdict()})
            except Exception as error:
                self._faults.caught("status_failed", error, now.steady_s)

    def _observe(self, now: Now, take: Callable[..., list[Observation]], *arguments: object) -> None:
        try:
            observations = take(*arguments)
        except Exception as error:
            self._recover(error, now)
        else:
            self._record(now, self._recorder.record, observations, self.setpoint)

    def _send(self, setpoint: Setpoint) -> None:
        expires_unix_s = setpoint.unix_s + self.expiry_s if setpoint.valid else _LONG_EXPIRED_UNIX_S
        self._publish("setpoint", setpoint_message(self.sent, setpoint, expires_unix_s))
        self.sent += 1
        if self._just_connected:  # Subscribers have coasted on, but this mount stopped somewhere unknown.
            expires_unix_s = _LONG_EXPIRED_UNIX_S
        unix_s = setpoint.unix_s - self.guidance.settings.latency.command_s
        self._driver.command(Demand(unix_s, expires_unix_s, *_motion(setpoint)))

    def _recover(self, error: Exception, now: Now) -> None:
        """First try a new fit, then rest, which still avoids the Sun. If even that keeps failing, give up."""
        self.halt()
        self._faults.caught("guidance_failed", error, now.steady_s)
        failures = self._failures_steady_s
        failures.append(now.steady_s)
        if len(failures) == _MOST_FAILURES and now.steady_s - failures[0] < _WITHIN_S:
            if self._abandoned:
                raise error
            self._abandoned = True
            self._faults.began("pass_abandoned", "guidance keeps failing, so the mount rests until the next plan")
            failures.clear()
        self._start_afresh(now)
        if not self._abandoned:
            self.follow(self._leg, now)

    def _start_afresh(self, now: Now) -> None:
        hold, self.guidance = self.guidance.hold, Guidance(self._leg.settings)
        self.guidance.order(hold)
        self._record(now, self._recorder.begin, None)

    def _record(self, now: Now, method: Callable[..., None], *arguments: object) -> None:
        try:
            method(*arguments)
        except Exception as error:
            self._faults.caught("recording_failed", error, now.steady_s)


def _motion(setpoint: Setpoint) -> tuple[float, float, float, float]:
    return setpoint.az_deg, setpoint.el_deg, setpoint.az_rate_deg_s, setpoint.el_rate_deg_s


def _finite(setpoint: Setpoint) -> Setpoint:
    if not math.isfinite(sum(_motion(setpoint))):
        raise ArithmeticError("a setpoint is not finite")
    return setpoint

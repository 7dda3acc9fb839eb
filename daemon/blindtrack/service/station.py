"""What the daemon does with each sample and each tick. It is told the time, so a day can be run in seconds."""

import logging
import math
from collections.abc import Callable, Sequence

from blindtrack.config.models import GuidanceTable
from blindtrack.guidance.core import Guidance, Setpoint
from blindtrack.service.clock import Grid
from blindtrack.service.messages import Message, setpoint_message, status_message
from blindtrack.service.planner import Planner
from blindtrack_drivers import Demand, Driver, Sample

log = logging.getLogger(__name__)

_STATUS_HZ = 5.0
_SILENCE_S = 1.0
_LONG_EXPIRED_UNIX_S = 0.0  # Past on any servo's clock, however wrong.


class Station:
    def __init__(
        self,
        timing: GuidanceTable,
        guidance: Guidance,
        planner: Planner,
        driver: Driver,
        publish: Callable[[str, Message], None],
        caveats: Sequence[str] = (),
        laser: bool = False,
    ) -> None:
        self._guidance, self._planner, self._driver = guidance, planner, driver
        self._publish, self._caveats, self._laser = publish, caveats, laser
        self._command_s = guidance.settings.latency.command_s
        lead_s = timing.lead_s + self._command_s
        self._expiry_s = max(timing.expiry_s, 2 / timing.rate_hz)  # A setpoint must outlive the wait for the next.
        self._ticks = Grid(timing.rate_hz, lead_s, self._expiry_s / 2)
        self._statuses = Grid(_STATUS_HZ, lead_s, self._expiry_s / 2)  # The same lead: a status follows a tick.
        self._setpoint: Setpoint | None = None
        self._sample: Sample | None = None
        self._heard_unix_s = math.nan
        self._sent = self._samples = self._connections = 0
        self._just_connected = False  # And not yet heard from.
        self._told_mode: str | None = None
        self._told_faults: dict[str, str] = {}
        guidance.follow(planner.leg.plan)

    @property
    def due_unix_s(self) -> float:
        """When `step` next has something to do."""
        return min(self._ticks.due_unix_s, self._statuses.due_unix_s)

    def take(self, sample: Sample, now_unix_s: float) -> None:
        self._notice_connection(now_unix_s)
        self._sample, self._heard_unix_s = sample, now_unix_s
        self._samples += 1
        if self._just_connected:
            self._just_connected = False
            self._guidance.mount_stopped()
        self._guidance.take(sample)

    def step(self, now_unix_s: float) -> None:
        """Do whatever has fallen due, the setpoint first."""
        self._notice_connection(now_unix_s)
        if (tick_unix_s := self._ticks.take(now_unix_s)) is not None:
            self._tick(tick_unix_s, now_unix_s)
        assert self._setpoint is not None  # The first step always ticks.
        faults = self._faults(self._setpoint, now_unix_s)
        changed = self._setpoint.mode != self._told_mode or faults.keys() != self._told_faults.keys()
        if self._statuses.take(now_unix_s) is not None or changed:
            self._publish("status", self._status(self._setpoint, faults, now_unix_s))
            self._log_changes(self._setpoint.mode, faults)
            if self._planner.poll(now_unix_s, self._guidance.sighting()):
                self._guidance.follow(self._planner.leg.plan)

    def _tick(self, tick_unix_s: float, now_unix_s: float) -> None:
        last = self._setpoint
        if last is not None and tick_unix_s <= last.unix_s:
            # The clock has stepped back, so all that guidance has learnt lies in the future.
            self._guidance = Guidance(self._guidance.settings)
            self._guidance.follow(self._planner.leg.plan)
        elif last is not None and now_unix_s > last.unix_s + self._expiry_s:
            self._guidance.mount_stopped()
        self._setpoint = setpoint = self._guidance.setpoint(tick_unix_s)
        motion = setpoint.az_deg, setpoint.el_deg, setpoint.az_rate_deg_s, setpoint.el_rate_deg_s
        if not math.isfinite(sum(motion)):
            raise ArithmeticError(f"guidance gave a setpoint that is not finite: {setpoint}")
        expires_unix_s = tick_unix_s + self._expiry_s if setpoint.valid else _LONG_EXPIRED_UNIX_S
        self._publish("setpoint", setpoint_message(self._sent, setpoint, expires_unix_s))
        if self._just_connected:  # Subscribers have coasted on, but this mount stopped somewhere unknown.
            expires_unix_s = _LONG_EXPIRED_UNIX_S
        self._driver.command(Demand(tick_unix_s - self._command_s, expires_unix_s, *motion))
        if self._laser and (shot := self._guidance.shot()):
            self._publish("laser", {"t": tick_unix_s, **shot._asdict()})
        self._sent += 1

    def _notice_connection(self, now_unix_s: float) -> None:
        if self._driver.health.connections != self._connections:
            self._just_connected = True
            self._connections, self._heard_unix_s = self._driver.health.connections, now_unix_s

    def _faults(self, setpoint: Setpoint, now_unix_s: float) -> dict[str, str]:
        faults = {}
        health = self._driver.health
        if health.fault is not None:
            faults["port_down"] = health.fault
        elif abs(now_unix_s - self._heard_unix_s) > _SILENCE_S:
            faults["mount_silent"] = "the port is open, but no good frame is coming"
        if not setpoint.valid:
            faults["position_unknown"] = "the mount is held until its encoders read a position inside the limits"
        if self._guidance.encoders.frozen:
            faults["encoders_frozen"] = "an encoder repeats the same reading while its axis should be moving"
        if (
            self._guidance.tracking
            and self._guidance.tracking.predictor.false_lock
            and self._sample
            and self._sample.lock
        ):
            faults["false_lock"] = "the tracker reports lock on something that does not move like the target"
        if self._planner.fault is not None:
            faults["planning_failed"] = self._planner.fault
        return faults

    def _status(self, setpoint: Setpoint, faults: dict[str, str], now_unix_s: float) -> Message:
        target, leg, health = self._planner.target, self._planner.leg, self._driver.health
        return status_message(
            now_unix_s,
            target_name=None if target is None else target.name,
            sky_pass=leg.sky_pass,
            setpoint=setpoint,
            sample=self._sample,
            outlook=self._guidance.outlook(),
            shot=self._guidance.shot(),
            faults=faults,
            caveats=[*self._caveats, *(() if leg.plan is None else leg.plan.caveats)],
            counters={
                "ticks": self._sent,
                "missed_ticks": self._ticks.missed,
                "samples": self._samples,
                "connections": health.connections,
                "dropped": dict(health.dropped),
            },
        )

    def _log_changes(self, mode: str, faults: dict[str, str]) -> None:
        if mode != self._told_mode:
            log.info("mode: %s", mode)
        for name in sorted(faults.keys() - self._told_faults.keys()):
            log.warning("%s: %s", name, faults[name])
        for name in sorted(self._told_faults.keys() - faults.keys()):
            log.info("%s: cleared", name)
        self._told_mode, self._told_faults = mode, faults

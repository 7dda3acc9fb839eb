"""Carries out the operator's commands, and sees that those which must outlast a restart are saved."""

import logging
import math
from concurrent.futures import Future
from typing import assert_never

from blindtrack.errors import InputError
from blindtrack.guidance.core import Hold
from blindtrack.guidance.nudge import Nudge
from blindtrack.service.clock import Now
from blindtrack.service.commands import MOST_OFFSET_ARCSEC, Blind, Offset, Park, Resume, Stop, TimeBias, Track
from blindtrack.service.control import Reply
from blindtrack.service.faults import Faults
from blindtrack.service.helm import Helm
from blindtrack.service.planner import Planner
from blindtrack.service.saved_state import SavedState
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

log = logging.getLogger(__name__)

_SAVE_AGAIN_S = 5.0
_SAVE_EVERY_DEG = 30.0  # Any angle within half a turn tells the next start which turn the cables are on.

Order = Stop | Park | Resume | Track | Offset | TimeBias | Blind


class Orders:
    def __init__(self, helm: Helm, planner: Planner, saved: SavedState, faults: Faults) -> None:
        self._helm, self._planner, self._saved, self._faults = helm, planner, saved, faults
        self._kept: tuple[Hold | None, str | None] | None = None
        self._saving: Future[None] | None = None
        self._saved_steady_s = -math.inf
        self._az_deg = saved.last_az_deg()

    def obey(self, order: Order, now: Now, reply: Future[Reply]) -> None:
        """Acts at once. The reply to an order that lasts waits for the disk. Raises `InputError` to refuse."""
        message = self._apply(order, now)
        log.info("%s: %s", order.command, message)
        if not isinstance(order, Stop | Park | Resume | Track):
            reply.set_result({"message": message})
            return

        def answer(saving: Future[None]) -> None:
            error = saving.exception()
            warning = f" That could not be saved, and may not outlast a restart: {_cause(error)}." if error else ""
            reply.set_result({"message": message + warning})

        self.save(now).add_done_callback(answer)

    def save(self, now: Now) -> Future[None]:
        self._kept, self._saved_steady_s = (self._helm.guidance.hold, self._planner.pinned), now.steady_s
        self._saving = self._saved.save(*self._kept, self._planner.sightings, self._az_deg)
        return self._saving

    def keep_turn_saved(self, sample: Sample, now: Now) -> None:
        guidance = self._helm.guidance
        has_moved = self._az_deg is None or abs(sample.az_deg - self._az_deg) >= _SAVE_EVERY_DEG
        if has_moved and guidance.mount_found and math.isfinite(guidance.settings.limits.az.min_rad):
            self._az_deg = sample.az_deg
            self.save(now)

    def keep_saved(self, now: Now) -> None:
        """Guidance may stop the mount by itself, and a disk that was full may have room again."""
        saving, is_overdue = self._saving, now.steady_s - self._saved_steady_s >= _SAVE_AGAIN_S
        error = saving.exception() if saving and saving.done() else None
        if error:
            self._faults.began("state_not_saved", f"a stop may not outlast a restart: {_cause(error)}")
        elif saving and saving.done():
            self._faults.ended("state_not_saved")
        elif is_overdue and saving:
            self._faults.began("state_not_saved", "a stop may not outlast a restart: the disk is too slow")
        if (self._helm.guidance.hold, self._planner.pinned) != self._kept or (error and is_overdue):
            self.save(now)

    def _apply(self, order: Order, now: Now) -> str:
        match order:
            case Stop():
                self._helm.order("not_following" if self._helm.guidance.hold == "not_following" else "stop", now)
                return "Stopped, until `resume`. A stopped mount does not move away from the Sun."
            case Park():
                self._move("park", now)
                return "Parking, until `resume`."
            case Resume():
                self._move(None, now)
                return "Resumed."
            case Track():
                return self._track(order.target)
            case Offset():
                return self._offset(order, now)
            case TimeBias():
                self._helm.guidance.set_time_bias(order.late_s)
                self._helm.note(now, event="time_bias", late_s=order.late_s)
                return f"The fit starts again, from a time bias of {order.late_s:+g} s."
            case Blind():
                if order.on:
                    self._need_a_pass()
                self._helm.guidance.forced_blind = order.on
                return "The camera is ignored until this pass ends." if order.on else "The camera is heeded."
        assert_never(order)

    def _move(self, hold: Hold | None, now: Now) -> None:
        self._helm.order(hold, now)
        self._faults.ended("state_unreadable")

    def _track(self, name: str | None) -> str:
        self._planner.track(name)
        message = f"Following {self._planner.pinned} alone." if self._planner.pinned else "Following the schedule."
        return f"{message} The mount is still held until `resume`." if self._helm.guidance.hold else message

    def _offset(self, order: Offset, now: Now) -> str:
        guidance = self._helm.guidance
        base = guidance.nudge if order.relative and guidance.nudge else Nudge()
        along_arcsec = round(base.along_rad / ARCSEC_RAD + order.along_arcsec, 6)
        across_arcsec = round(base.across_rad / ARCSEC_RAD + order.across_arcsec, 6)
        if max(abs(along_arcsec), abs(across_arcsec)) > MOST_OFFSET_ARCSEC:
            raise InputError(f"the whole offset must stay within ±{MOST_OFFSET_ARCSEC:g}″ in each direction")
        if along_arcsec or across_arcsec:
            self._need_a_pass()
        guidance.nudge = Nudge(along_arcsec * ARCSEC_RAD, across_arcsec * ARCSEC_RAD)
        self._helm.note(now, event="offset", along_arcsec=along_arcsec, across_arcsec=across_arcsec)
        return f"The offset is {along_arcsec:+g}″ along the track and {across_arcsec:+g}″ across, until this pass ends."

    def _need_a_pass(self) -> None:
        if self._helm.guidance.tracking is None:
            raise InputError("no pass is planned")


def _cause(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error)

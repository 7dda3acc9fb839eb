"""The loop's side of a separate camera and laser: it checks each report's time, and turns pixels into sky angles."""

import math
from bisect import bisect_left
from collections import Counter, deque
from operator import attrgetter

from blindtrack.config.models import CameraTable
from blindtrack.guidance.fusion import Picture
from blindtrack.service.camera_socket import Inbox
from blindtrack.service.clock import Now
from blindtrack.service.messages import Message
from blindtrack.service.reports import MOST_MISS_ARCSEC, DroppedError, EchoReport, PictureReport
from blindtrack_drivers import Sample

_OLDEST_S, _EARLIEST_S = 2.0, 0.5
_SILENCE_S = 3.0
_MOST_SAMPLES = 1000


class Camera:
    def __init__(self, table: CameraTable, inbox: Inbox, now: Now) -> None:
        self.table, self.inbox = table, inbox
        self.heard_steady_s = now.steady_s
        self._picture: Picture | None = None
        self._echo: EchoReport | None = None
        self._samples: deque[Sample] = deque(maxlen=_MOST_SAMPLES)
        self._pictures = self._echoes = 0
        self._dropped: Counter[str] = Counter()

    def note(self, sample: Sample) -> None:
        """A picture may turn with the axes."""
        while self._samples and self._samples[-1].unix_s >= sample.unix_s:
            self._samples.pop()
        self._samples.append(sample)

    def read(self, now: Now) -> Picture | EchoReport | None:
        """The oldest report in the inbox, or None if it is dropped."""
        report = self.inbox.reports.popleft()
        try:
            if isinstance(report, EchoReport):
                _check_time(report.t, self._echo.t if self._echo else -math.inf, now)
                self._echo, self._echoes = report, self._echoes + 1
                return report
            if not self.table.gives_lock:
                raise DroppedError("unwanted")
            _check_time(report.t, self._picture.unix_s if self._picture else -math.inf, now)
            self._picture, self.heard_steady_s = self._on_the_sky(report), now.steady_s
            self._pictures += 1
            return self._picture
        except DroppedError as cause:
            self._dropped[str(cause)] += 1
            return None

    def is_silent(self, now: Now) -> bool:
        return self.table.gives_lock and now.steady_s - self.heard_steady_s > _SILENCE_S

    def completed(self, sample: Sample, now: Now) -> Sample:
        """As it would be from a mount that had this camera and this laser."""
        if self._echo and abs(now.unix_s - self._echo.t) <= _OLDEST_S:
            sample = sample._replace(range_m=self._echo.one_way_m)
        if not self.table.gives_lock:
            return sample
        if (seen := self._picture) and seen.lock and not self.is_silent(now):
            return sample._replace(lock=True, miss_az_arcsec=seen.miss_az_arcsec, miss_el_arcsec=seen.miss_el_arcsec)
        return sample._replace(lock=False, miss_az_arcsec=None, miss_el_arcsec=None)

    def message(self) -> Message:
        return {
            "t": self._picture and self._picture.unix_s,
            "lock": self._picture and self._picture.lock,
            "pictures": self._pictures,
            "echoes": self._echoes,
            "dropped": dict(self._dropped + Counter(self.inbox.dropped.copy())),
        }

    def _on_the_sky(self, report: PictureReport) -> Picture:
        if not report.lock:
            return Picture(report.t, False)
        if report.x_px is None or report.y_px is None:
            return Picture(report.t, True, report.miss_az_arcsec or 0.0, report.miss_el_arcsec or 0.0)
        if self.table.scale_arcsec_px is None:
            raise DroppedError("no_scale")
        x_arcsec = report.x_px * self.table.scale_arcsec_px
        y_arcsec = report.y_px * self.table.scale_arcsec_px * (-1 if self.table.flip else 1)
        if max(abs(x_arcsec), abs(y_arcsec)) > MOST_MISS_ARCSEC:
            raise DroppedError("bad_value")
        angle_rad = math.radians(self._rotation_deg(report.t))
        cosine, sine = math.cos(angle_rad), math.sin(angle_rad)
        return Picture(report.t, True, x_arcsec * cosine - y_arcsec * sine, x_arcsec * sine + y_arcsec * cosine)

    def _rotation_deg(self, unix_s: float) -> float:
        """A sample near the time will do: a degree of rotation is under 2% of a miss distance."""
        table, samples = self.table, self._samples
        if not (table.rotation_per_az or table.rotation_per_el):
            return table.rotation_deg
        after = bisect_left(samples, unix_s, key=attrgetter("unix_s"))
        either_side = (samples[at] for at in (after - 1, after) if 0 <= at < len(samples))
        near = min(either_side, key=lambda sample: abs(sample.unix_s - unix_s), default=None)
        if near is None or abs(near.unix_s - unix_s) > _OLDEST_S:
            raise DroppedError("no_encoders")
        return table.rotation_deg + table.rotation_per_az * near.az_deg + table.rotation_per_el * near.el_deg


def _check_time(unix_s: float, last_unix_s: float, now: Now) -> None:
    if unix_s < now.unix_s - _OLDEST_S:
        raise DroppedError("stale")
    if unix_s > now.unix_s + _EARLIEST_S:
        raise DroppedError("future")
    if unix_s <= last_unix_s <= now.unix_s + _EARLIEST_S:  # Any later, and the clock has been set back since.
        raise DroppedError("out_of_order")

"""What has happened so far in the demo. The screen and the final table both read it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from blindtrack.console.feed import Setpoint
from blindtrack.sim.sky import Clouds, TrueTrack
from blindtrack_drivers import Sample

FULL_LENGTH_S = 48.0
_CLOUD_FROM, _CLOUD_FOR = 23 / 48, 20 / 48  # As parts of the story, which a slow start shortens.
_LEAST_AFTER_CLOUD_S = 3.0  # The recovery takes no less time in a short story.


class Moment(NamedTuple):
    setpoint: Setpoint
    error_arcsec: float  # From the setpoint to the true target, which only the simulator knows.


@dataclass
class Story:
    target_name: str
    track: TrueTrack
    field_arcmin: float
    start_unix_s: float
    length_s: float = FULL_LENGTH_S
    samples: list[Sample] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)

    @property
    def cloud(self) -> Clouds:
        from_s = _CLOUD_FROM * self.length_s
        cloud_s = min(_CLOUD_FOR * self.length_s, self.length_s - from_s - _LEAST_AFTER_CLOUD_S)
        return Clouds(self.start_unix_s + from_s, cloud_s)

    @property
    def cloud_end_unix_s(self) -> float:
        return self.cloud.first_unix_s + self.cloud.cloud_s

    @property
    def field_radius_arcsec(self) -> float:
        return self.field_arcmin * 30

    def error_arcsec(self, unix_s: float, az_deg: float, el_deg: float) -> float:
        miss = self.track.miss(unix_s, az_deg, el_deg)
        return miss.arcsec if miss else math.inf

    def hear(self, setpoint: Setpoint) -> None:
        if setpoint.t >= self.start_unix_s:
            self.moments.append(Moment(setpoint, self.error_arcsec(setpoint.t, setpoint.az_deg, setpoint.el_deg)))

    def recovery_s(self) -> float | None:
        """From the cloud's end to autotrack, if the daemon was blind in the cloud and has the target again."""
        end_unix_s = self.cloud_end_unix_s
        before = [moment.setpoint.mode for moment in self.moments if moment.setpoint.t <= end_unix_s]
        if before[-1:] != ["blind"]:
            return None
        after = (moment.setpoint for moment in self.moments[len(before) :])
        return next((setpoint.t - end_unix_s for setpoint in after if setpoint.mode == "autotrack"), None)

    def caption(self) -> str:
        if not self.moments:
            return "Waiting for the first setpoint."
        setpoint = self.moments[-1].setpoint
        if setpoint.mode == "blind":
            if self.cloud.cover(setpoint.t):
                return "Cloud. The camera sees nothing: the mount coasts on the corrected orbit."
            return "The sky is clear. The daemon coasts on until the lock is steady."
        if setpoint.mode == "autotrack":
            if setpoint.t > self.cloud_end_unix_s:
                return "Recovered. The target came out of the cloud inside the field."
            return "Locked. Each camera and laser sample corrects the orbit."
        return "Slewing to where the TLE says that the satellite is."

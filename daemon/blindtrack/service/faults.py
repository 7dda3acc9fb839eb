"""What is wrong, by name. docs/operations.md says what to do about each."""

import logging
import math

from blindtrack.guidance.core import Guidance
from blindtrack_drivers import Health, Sample

log = logging.getLogger(__name__)

_SHOWN_FOR_S = 10.0
_SILENCE_S = 1.0


class Faults:
    """Keeps the faults that are events in view for a while, and logs each fault as it comes and goes."""

    def __init__(self) -> None:
        self.told: dict[str, str] = {}
        self._events: dict[str, tuple[str, float]] = {}

    def happened(self, name: str, sentence: str, steady_s: float) -> None:
        self._events[name] = sentence, steady_s + _SHOWN_FOR_S

    def caught(self, name: str, error: Exception, steady_s: float) -> None:
        if name not in self._events:
            log.error("%s: an internal error", name, exc_info=error)
        self.happened(name, f"an internal error: {type(error).__name__}: {error}", steady_s)

    def began(self, name: str, sentence: str) -> None:
        self._events[name] = sentence, math.inf

    def ended(self, name: str) -> None:
        self._events.pop(name, None)

    def events(self, steady_s: float) -> dict[str, str]:
        if self._events:
            self._events = {name: event for name, event in self._events.items() if steady_s < event[1]}
        return {name: sentence for name, (sentence, _) in self._events.items()}

    def tell(self, faults: dict[str, str]) -> None:
        for name in sorted(faults.keys() - self.told.keys()):
            log.warning("%s: %s", name, faults[name])
        for name in sorted(self.told.keys() - faults.keys()):
            log.info("%s: cleared", name)
        self.told = faults


def line_faults(health: Health, silent_s: float) -> dict[str, str]:
    if health.fault is not None:
        return {"port_down": health.fault}
    faults = {}
    if health.flooding:
        faults["port_flooded"] = "more is coming from the mount than can be read, so some is thrown away"
    if silent_s > _SILENCE_S + health.sample_gap_s:
        faults["mount_silent"] = "the port is open, but no good frame is coming"
    return faults


def guidance_faults(guidance: Guidance, sample: Sample | None) -> dict[str, str]:
    faults = {}
    if not guidance.mount_found:
        faults["position_unknown"] = "the mount is held until its encoders read a position inside the limits"
    if guidance.hold == "not_following":
        faults["not_following"] = "the mount strayed from its setpoints, and is stopped until `blindtrack ctl resume`"
    if guidance.stopped and guidance.mount_is_in_keepout():
        faults["sun_in_keepout"] = "the mount is stopped inside the Sun's keep-out: cover the telescope, or resume"
    if guidance.encoders.frozen and not guidance.stopped:
        faults["encoders_frozen"] = "an encoder repeats the same reading while its axis should be moving"
    if guidance.tracking and guidance.tracking.predictor.false_lock and sample and sample.lock:
        faults["false_lock"] = "the tracker reports lock on something that does not move like the target"
    return faults

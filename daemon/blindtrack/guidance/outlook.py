"""What the operator wants to know about a pass, beyond the setpoint. It is cheap enough to ask a few times a second."""

import math
from typing import NamedTuple

from blindtrack.guidance.searching import FIELD_SIGMAS
from blindtrack.guidance.settings import Settings
from blindtrack.guidance.tracking import Tracking
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.track.seeded.findings import Findings

_FIRST_LOOK_S = 2.0
_RESOLUTION = 0.02


class Outlook(NamedTuple):
    findings: Findings | None = None
    sunlit: bool | None = None
    shadow_change_unix_s: float | None = None  # When it next enters or leaves the shadow, if it does in this plan.
    in_field_s: float | None = None


def outlook_of(settings: Settings, tracking: Tracking, tai_s: float) -> Outlook:
    findings, shadow = tracking.findings(), tracking.plan.shadow
    late_s = findings.time_bias_s if findings else 0.0
    sunlit, change_tai_s = shadow.at(tai_s - late_s) if shadow else (None, None)
    change_unix_s = None if change_tai_s is None else unix_from_tai(change_tai_s + late_s)
    return Outlook(findings, sunlit, change_unix_s, _in_field_s(settings.field_rad, tracking, tai_s))


def _in_field_s(field_rad: float | None, tracking: Tracking, tai_s: float) -> float | None:
    """How much longer the target would stay in the field with no more samples: at most to the end of the plan."""
    now = tracking.aim(tai_s)
    if field_rad is None or now is None or math.isnan(now.sigma_rad):
        return None

    def inside(later_s: float) -> bool:
        aim = tracking.aim(tai_s + later_s)
        return aim is not None and FIELD_SIGMAS * aim.sigma_rad <= field_rad / 2

    if not inside(0.0):
        return 0.0
    # Sigma can fall again as the target recedes, so step outwards to find the first crossing.
    left_s, inside_s, outside_s = tracking.stop_tai_s - tai_s, 0.0, _FIRST_LOOK_S
    while inside(outside_s := min(outside_s, left_s)):
        if outside_s == left_s:
            return left_s
        inside_s, outside_s = outside_s, 2 * outside_s
    while outside_s - inside_s > _RESOLUTION * max(outside_s, _FIRST_LOOK_S):
        middle_s = (inside_s + outside_s) / 2
        inside_s, outside_s = (middle_s, outside_s) if inside(middle_s) else (inside_s, middle_s)
    return inside_s

"""The JSON objects that the daemon publishes. docs/interfaces.md describes them."""

import math

from blindtrack.guidance.core import Guidance, Setpoint
from blindtrack.guidance.laser import Shot
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.outlook import Outlook
from blindtrack.orbit.passes import Pass
from blindtrack.service.planner import Leg, Planner
from blindtrack.service.sky_view import sun_at
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.track.seeded.findings import Findings
from blindtrack.units import ARCSEC_RAD
from blindtrack_drivers import Sample

Message = dict[str, object]


def setpoint_message(sequence: int, setpoint: Setpoint, expires_unix_s: float) -> Message:
    return {
        "seq": sequence,
        **_motion(setpoint),
        "expires": expires_unix_s,
        "mode": setpoint.mode,
        "sigma_arcsec": _known(setpoint.sigma_arcsec),
        "limited_by": setpoint.limited_by,
    }


def status_message(
    now_unix_s: float,
    *,
    target_name: str | None,
    sky_pass: Pass | None,
    setpoint: Setpoint,
    sample: Sample | None,
    outlook: Outlook,
    shot: Shot | None,
    faults: dict[str, str],
    caveats: list[str],
    counters: Message,
) -> Message:
    return {
        "t": now_unix_s,
        "mode": setpoint.mode,
        "target": target_name,
        "pass": None if sky_pass is None else _pass(sky_pass),
        "setpoint": {**_motion(setpoint), "valid": bool(setpoint.valid)},
        "mount": None if sample is None else _mount(sample),
        "sigma_arcsec": _known(setpoint.sigma_arcsec),
        "limited_by": setpoint.limited_by,
        "fit": None if outlook.findings is None else _fit(outlook.findings),
        "in_field_s": outlook.in_field_s,
        "sunlit": outlook.sunlit,
        "enters_shadow_t": outlook.shadow_change_unix_s if outlook.sunlit else None,
        "leaves_shadow_t": None if outlook.sunlit else outlook.shadow_change_unix_s,
        "laser": None if shot is None else shot._asdict(),
        "faults": faults,
        "caveats": caveats,
        "counters": counters,
    }


def orders_message(guidance: Guidance, planner: Planner) -> Message:
    """The part of the status that the operator and the schedule decide."""
    along_arcsec, across_arcsec = (round(angle_rad / ARCSEC_RAD, 6) for angle_rad in guidance.nudge or Nudge())
    return {
        "hold": guidance.hold,
        "offset": {"along_arcsec": along_arcsec, "across_arcsec": across_arcsec},
        "forced_blind": guidance.forced_blind,
        "targets": planner.targets,
        "pinned": planner.pinned,
        "upcoming": [{"target": name, **_pass(sky_pass)} for name, sky_pass in planner.upcoming],
    }


def sky_message(now_unix_s: float, leg: Leg) -> Message:
    return {
        "t": now_unix_s,
        "target": leg.plan.target_name if leg.plan else None,
        "path": leg.path,
        "sun": sun_at(leg.settings.site, now_unix_s),
        **(leg.setup.backdrop if leg.setup else {}),
    }


def _motion(setpoint: Setpoint) -> Message:
    return {
        "t": setpoint.unix_s,
        "az_deg": setpoint.az_deg,
        "el_deg": setpoint.el_deg,
        "az_rate_deg_s": setpoint.az_rate_deg_s,
        "el_rate_deg_s": setpoint.el_rate_deg_s,
        "range_m": _known(setpoint.range_m),
    }


def _pass(sky_pass: Pass) -> Message:
    return {
        "rise_t": unix_from_tai(sky_pass.rise_tai_s),
        "culmination_t": unix_from_tai(sky_pass.culmination_tai_s),
        "set_t": unix_from_tai(sky_pass.set_tai_s),
        "top_el_deg": math.degrees(sky_pass.top_el_rad),
    }


def _fit(findings: Findings) -> Message:
    across_rad, up_rad, range_m = findings.residuals
    numbers = {
        "time_bias_s": findings.time_bias_s,
        "range_bias_m": findings.range_bias_m,
        "residual_az_arcsec": across_rad / ARCSEC_RAD,
        "residual_el_arcsec": up_rad / ARCSEC_RAD,
        "residual_range_m": range_m,
        "noise_arcsec": findings.noise_rad / ARCSEC_RAD,
        "seeing_arcsec": findings.seeing_rad / ARCSEC_RAD,
        "wander_arcsec_per_root_s": findings.wander_rad_per_root_s / ARCSEC_RAD,
    }
    return {
        "t": unix_from_tai(findings.sighting.tai_s),
        **{key: _known(value) for key, value in numbers.items()},
        "refused": findings.refused,
    }


def _mount(sample: Sample) -> Message:
    return {
        "t": sample.unix_s,
        "az_deg": sample.az_deg,
        "el_deg": sample.el_deg,
        "range_m": sample.range_m,
        "lock": sample.lock,
        "miss_az_arcsec": sample.miss_az_arcsec,
        "miss_el_arcsec": sample.miss_el_arcsec,
    }


def _known(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None

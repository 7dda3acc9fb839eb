"""The JSON objects that the daemon publishes. docs/interfaces.md describes them."""

import math

from blindtrack.guidance.core import Setpoint
from blindtrack.orbit.passes import Pass
from blindtrack.sky.timescales import unix_from_tai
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
        "faults": faults,
        "caveats": caveats,
        "counters": counters,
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

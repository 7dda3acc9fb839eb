"""A device's own limits tighten the station's, and never widen them."""

from pydantic import ValidationError

from blindtrack.config.models import Config, LimitsTable, ParkTable
from blindtrack_drivers import Limits

_FURTHEST_AZ_DEG = 1080.0


def tightened(config: Config, device: Limits) -> Config | None:
    """The same object if the device takes nothing away. None if it leaves an axis no travel."""
    ours, keys = config.limits, dict(config.limits)
    if device.az_travel_deg:
        low_deg, high_deg = device.az_travel_deg
        keys["az_min_deg"] = max(-_FURTHEST_AZ_DEG if ours.az_min_deg is None else ours.az_min_deg, low_deg)
        keys["az_max_deg"] = min(_FURTHEST_AZ_DEG if ours.az_max_deg is None else ours.az_max_deg, high_deg)
    if device.el_travel_deg:
        low_deg, high_deg = device.el_travel_deg
        keys["el_min_deg"], keys["el_max_deg"] = max(ours.el_min_deg, low_deg), min(ours.el_max_deg, high_deg)
    for key in ("az_rate_deg_s", "el_rate_deg_s"):
        if (rate_deg_s := getattr(device, key)) is not None:
            keys[key] = min(keys[key], rate_deg_s)
    if keys == dict(ours):
        return config
    try:
        limits = LimitsTable.model_validate(keys | {"horizon_deg": None})
    except ValidationError:
        return None
    limits = limits.model_copy(update={"horizon_deg": ours.horizon_deg})
    return config.model_copy(update={"limits": limits, "park": config.park and _park_within(limits, config.park)})


def describe_tightening(before: Config, after: Config) -> list[str]:
    changes = [f"{key} = {value:g}" for key, value in after.limits if value != getattr(before.limits, key)]
    if after.park and after.park != before.park:
        changes.append(f"parking at azimuth {after.park.az_deg:g}°, elevation {after.park.el_deg:g}°")
    return [f"the mount's own limits give {', '.join(changes)}"] if changes else []


def describe_no_travel(device: Limits) -> str:
    told = ", ".join(f"{key} = {value}" for key, value in device._asdict().items() if value is not None)
    return f"the mount is held: its own limits ({told}) leave no travel within [limits]"


def _park_within(limits: LimitsTable, park: ParkTable) -> ParkTable:
    """The same direction on another turn, or else the nearest limit."""
    az_deg, low_deg, high_deg = park.az_deg, limits.az_min_deg, limits.az_max_deg
    if low_deg is not None and high_deg is not None and not low_deg <= az_deg <= high_deg:
        az_deg += 360 * round(((low_deg + high_deg) / 2 - az_deg) / 360)
        az_deg = min(max(az_deg, low_deg), high_deg)
    return ParkTable(az_deg=az_deg, el_deg=min(max(park.el_deg, limits.el_min_deg), limits.el_max_deg))

"""What the daemon will do with a schedule, in plain words."""

import math

from blindtrack.config.explanation import describe_station
from blindtrack.config.models import Config
from blindtrack.errors import InputError
from blindtrack.formats.times import format_second
from blindtrack.service.legs import UPCOMING, Leg, Legs, Request
from blindtrack.service.roster import Loaded
from blindtrack.service.timetable import Slot, changeover_s
from blindtrack.sky.timescales import unix_from_tai


def describe_schedule(config: Config, now_unix_s: float) -> tuple[dict[str, list[str]], list[str]]:
    """Lines by topic, and warnings. Raises if any entry's orbit cannot be read, though the daemon would go on."""
    legs, warnings = Legs(config), []
    if downloads := legs.roster.downloads:
        for download, object_ids in downloads.items():
            download.refresh(now_unix_s, object_ids)
            if download.fault and not download.path.exists():
                raise InputError(download.fault)
            warnings += [download.fault] if download.fault else []
        legs.reload(config)
    for name, error in legs.roster.errors.items():
        raise InputError(str(error), f"[[schedule]] {name}")
    errors: dict[str, str] = {}
    slots = legs.timetable(Request(now_unix_s, Leg(legs.settings), None, {}), legs.settings, errors)
    loaded = sorted(legs.roster.loaded.items(), key=lambda item: -item[1].entry.priority)
    for name, one in loaded:
        first = next((slot for slot in slots if slot.name == name), None)
        if first is None:
            warnings.append(f"{name}: {errors.get(name, 'it does not get the mount in the next day')}")
        elif one.target:
            warnings += one.target.rough_orbit_near(first.stop_tai_s).caveats(first.stop_tai_s, first.stop_tai_s)
    rule = f"a lower priority gives way {changeover_s(legs.settings.limits):.0f} s before a higher one rises"
    topics = describe_station(config, [*(_entry(name, one) for name, one in loaded), rule])
    topics["Next"] = [_slot(slot, now_unix_s) for slot in slots[:UPCOMING]] or ["no pass within a day"]
    return topics, warnings


def _entry(name: str, loaded: Loaded) -> str:
    entry = loaded.entry
    parts = [f"{name}: {loaded.target and loaded.target.name} from {entry.orbit or 'its state'}"]
    parts += [f"priority {entry.priority}", *(["sunlit passes only"] if entry.sunlit_only else [])]
    parts += [f"peaking at {entry.min_top_el_deg:g}° or more"] if entry.min_top_el_deg else []
    return ", ".join(parts)


def _slot(slot: Slot, now_unix_s: float) -> str:
    start, stop = (format_second(max(unix_from_tai(tai_s), now_unix_s)) for tai_s in slot[:2])
    is_part = (slot.start_tai_s, slot.stop_tai_s) != (slot.sky_pass.rise_tai_s, slot.sky_pass.set_tai_s)
    top = f"top {math.degrees(slot.sky_pass.top_el_rad):2.0f}°"
    return f"{start} to {stop}  {top}  {slot.name}" + (" (part of its pass)" if is_part else "")

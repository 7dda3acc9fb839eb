"""From a recording's manifest and configurations to the plans and orders that guidance was given."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from blindtrack.config.reading import load_config
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.errors import InputError
from blindtrack.formats.recording import MANIFEST, Note, RecordedLeg, Recording
from blindtrack.guidance.core import Guidance, Setpoint
from blindtrack.guidance.nudge import Nudge
from blindtrack.guidance.plan import LONGEST_PLAN_S, plan_pass
from blindtrack.guidance.reenactment import Cue, Follow, Observe, TimeBias, reenact
from blindtrack.track.seeded.findings import Sighting
from blindtrack.units import ARCSEC_RAD

_LARGEST_ORDER = 1e6


def replay_recording(recording: Recording, observe: Observe = Guidance.observe) -> Iterator[Setpoint]:
    """One for each row that has a setpoint."""
    folder, manifest, rows = recording
    cues = (cue for entry in manifest.history[1:] for cue in _cues(folder, entry))
    return reenact(_follow(folder, manifest.legs[0]), cues, rows, observe)


def _follow(folder: Path, leg: RecordedLeg) -> Follow:
    if not 0 < leg.stop_unix_s - leg.start_unix_s <= 2 * LONGEST_PLAN_S:
        raise InputError(f"the leg at row {leg.row} must last from 0 to {2 * LONGEST_PLAN_S:g} s", folder / MANIFEST)
    config = load_config(folder / leg.config)
    settings, last_seen = guidance_settings(config), Sighting(*leg.sighting) if leg.sighting else None
    plan = plan_pass(settings, load_target(config), leg.start_unix_s, leg.stop_unix_s, last_seen)
    unnamed = replace(plan, target_name=None)  # A new orbit file may spell the same target another way.
    return Follow(leg.joining, settings, config.guidance.rate_hz, unnamed)


def _cues(folder: Path, entry: RecordedLeg | Note) -> Iterator[Cue]:
    if isinstance(entry, RecordedLeg):
        yield Cue(entry.row, entry.unix_s, _follow(folder, entry))
        return

    def number(key: str) -> float:
        value = entry.event.get(key)
        if not isinstance(value, int | float) or not abs(value) < _LARGEST_ORDER:
            raise InputError(f"the order at row {entry.row} needs a number for {key}", folder / MANIFEST)
        return value

    match entry.event.get("event"):
        case "offset":
            nudge = Nudge(number("along_arcsec") * ARCSEC_RAD, number("across_arcsec") * ARCSEC_RAD)
            yield Cue(entry.row, entry.unix_s, nudge)
        case "time_bias":
            yield Cue(entry.row, entry.unix_s, TimeBias(number("late_s")))
        case "clock_stepped":
            yield Cue(entry.row, None, "clock_stepped")  # Its time is by another clock than the ticks before it.

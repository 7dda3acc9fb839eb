"""All that the page says about a pass, from a replay of it."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from blindtrack.config.models import Config
from blindtrack.config.reading import load_config
from blindtrack.config.recorded import replay_recording
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.console.report.losses import Loss
from blindtrack.console.report.witness import HELD, Estimates, Samples, Witness
from blindtrack.console.style import date_and_time
from blindtrack.errors import InputError
from blindtrack.formats.recording import LOG, Note, RecordedLeg, Recording
from blindtrack.guidance.core import Setpoint
from blindtrack.guidance.replay import replay
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.model import Target
from blindtrack.orbit.state import StateOrbit
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.track.observation import Observation
from blindtrack.units import DAY_S, Array

# "unknown" is a row with no setpoint, or a stretch with no rows.
MODES = ("autotrack", "blind", "search", "ephemeris", "preposition", "park", "stopped", "idle", "unknown")
_PLACES = {mode: place for place, mode in enumerate(MODES)}
_UNKNOWN = _PLACES["unknown"]
_LONGEST_ROW_S = 5.0
_JOININGS = {"start": "guidance started afresh", "continue": "new plan", "resume": "daemon restarted"}


class Track(NamedTuple):
    """The setpoints in order of time. Each mode, a place in `MODES`, lasts until the next row."""

    tai_s: Array
    mode: Array
    az_deg: Array
    el_deg: Array


class Event(NamedTuple):
    tai_s: float
    text: str


class Review(NamedTuple):
    target: str
    orbits: list[str]
    settings: Settings
    track: Track
    samples: Samples
    estimates: Estimates
    echoes: int
    losses: list[Loss]
    events: list[Event]

    @property
    def rms_arcsec(self) -> float:
        """Of the samples that were used while the target was held."""
        squares = (self.samples.across_arcsec**2 + self.samples.up_arcsec**2)[self.samples.fate == HELD]
        return math.sqrt(np.nanmean(squares)) if np.isfinite(squares).any() else math.nan

    @property
    def mode_shares(self) -> dict[str, float]:
        tai_s, mode = self.track[:2]
        weights = np.diff(tai_s, append=tai_s[-1]) if tai_s[-1] > tai_s[0] else np.ones(len(tai_s))
        shares = {name: float(weights[mode == place].sum() / weights.sum()) for name, place in _PLACES.items()}
        return {name: share for name, share in shares.items() if share}


def review_recording(recording: Recording) -> Review:
    """The modes and the track are the daemon's own. The fit's history is the replay's."""
    folder, manifest, rows = recording
    if not rows:
        raise InputError("the log has a header but no rows", folder / LOG)
    witness = Witness()
    deque(replay_recording(recording, witness.observe), maxlen=0)
    configs = [load_config(folder / name) for name in dict.fromkeys(leg.config for leg in manifest.legs)]
    start_tai_s = tai_from_unix(rows[0].observation.unix_s)
    orbits = list(dict.fromkeys(_orbit(load_target(config), start_tai_s) for config in configs))
    events = [Event(tai_from_unix(entry.unix_s), _describe(entry)) for entry in manifest.history[1:] if entry.unix_s]
    setpoints = (row.setpoint for row in rows)
    return _review(manifest.target, orbits, guidance_settings(configs[0]), witness, setpoints, events)


def review_log(config: Config, observations: Sequence[Observation]) -> Review:
    settings, target, witness = guidance_settings(config), load_target(config), Witness()
    setpoints = list(replay(settings, target, observations, witness.observe))
    orbit = _orbit(target, tai_from_unix(observations[0].unix_s))
    return _review(target.name if target else None, [orbit], settings, witness, setpoints, [])


def _review(
    name: str | None,
    orbits: list[str],
    settings: Settings,
    witness: Witness,
    setpoints: Iterable[Setpoint | None],
    events: list[Event],
) -> Review:
    witness.finder.end_pass()
    samples = witness.samples
    history = samples, witness.estimates, witness.echoes, witness.finder.losses
    return Review(name or "Unnamed target", orbits, settings, _track(samples.tai_s, setpoints), *history, events)


def _track(tai_s: Array, setpoints: Iterable[Setpoint | None]) -> Track:
    nowhere = _UNKNOWN, math.nan, math.nan
    points = [(_PLACES.get(at.mode, _UNKNOWN), *_followed_deg(at)) if at else nowhere for at in setpoints]
    table = np.column_stack([tai_s, points])[np.argsort(tai_s, kind="stable")]
    before_gaps = np.flatnonzero(np.diff(table[:, 0]) > _LONGEST_ROW_S)
    gaps = np.reshape([(table[row, 0], *nowhere) for row in before_gaps], (-1, 4))
    return Track(*np.insert(table, before_gaps + 1, gaps, axis=0).T)


def _followed_deg(setpoint: Setpoint) -> tuple[float, float]:
    """The mount never went where an invalid setpoint says."""
    return (setpoint.az_deg, setpoint.el_deg) if setpoint.valid else (math.nan, math.nan)


def _orbit(target: Target | None, tai_s: float) -> str:
    if isinstance(target, ElementTarget):
        kind, epoch_tai_s = f"Elements ({target.model})", target.rough_orbit_near(tai_s).element_set.epoch_tai_s
    elif isinstance(target, StateOrbit):
        kind, epoch_tai_s = "State vector", target.vector.epoch_tai_s
    else:
        return "A table of positions" if target else "None"
    age_days = (tai_s - epoch_tai_s) / DAY_S
    age = f"{abs(age_days):.1f} days {'old' if age_days >= 0 else 'after the pass'}"
    return f"{kind} of {date_and_time(unix_from_tai(epoch_tai_s))}, {age}"


def _describe(entry: RecordedLeg | Note) -> str:
    if isinstance(entry, RecordedLeg):
        return _JOININGS[entry.joining]
    if entry.event.keys() == {"event", "name", "cause"}:
        return f"{entry.event['name']}: {entry.event['cause']}"
    details = ", ".join(f"{key} = {value}" for key, value in entry.event.items() if key != "event")
    kind = str(entry.event.get("event", "note")).replace("_", " ")
    return f"{kind}: {details}" if details else kind

"""The orbits that the automatic fit has adopted. It reads the disk, so only the worker may use it."""

import hashlib
import math
import re
from pathlib import Path

import numpy as np

from blindtrack.config.models import Config, ScheduleTable
from blindtrack.errors import InputError, OrbitError
from blindtrack.formats.fit_ledger import VERSION, Ledger, Verdict
from blindtrack.formats.orbit_file import OrbitObjects, OrbitOptions, read_orbit_bytes
from blindtrack.formats.stored import read_stored
from blindtrack.orbit.model import Target
from blindtrack.orbit.table import covered_spans
from blindtrack.service.roster import Loaded, Stamp, stamp_of

_CONTRADICTION_SIGMAS = 5.0
_PROBES = 256


def ledger_path(config: Config, name: str) -> Path:
    readable = "-".join(re.findall("[A-Za-z0-9]+", name))[:40] or "target"
    return config.storage.directory / "fits" / f"{readable}_{hashlib.sha256(name.encode()).hexdigest()[:8]}.json"


def read_ledger(path: Path) -> Ledger | None:
    return read_stored(path, Ledger, VERSION) if stamp_of(path) else None


def identity(entry: ScheduleTable, content: bytes | None) -> str:
    """Changes whenever the configured orbit does."""
    keys = entry.model_dump_json(include={"id", "state", "thrust"})
    return hashlib.sha256(keys.encode() + (content or b"")).hexdigest()[:16]


def load_fitted(path: Path, entry: ScheduleTable) -> Loaded:
    """As if the entry had named this file, so that a recording replays from it."""
    content = read_orbit_bytes(path)
    as_table = ScheduleTable.model_construct(name=entry.name, orbit=path, mean_motion_rev_day=entry.mean_motion_rev_day)
    return Loaded(as_table, OrbitObjects(content, path).target(None, OrbitOptions()), path.name, content)


class FittedOrbits:
    def __init__(self) -> None:
        self.errors: dict[str, str] = {}
        self._ledgers: dict[str, tuple[Path, Stamp, Ledger | None]] = {}
        self._loaded: dict[str, Loaded] = {}

    @property
    def last_verdict(self) -> Verdict | None:
        verdicts = [ledger.verdict for _, _, ledger in self._ledgers.values() if ledger]
        return max(verdicts, key=lambda verdict: verdict.t, default=None)

    def refresh(self, config: Config) -> bool:
        """Returns whether any ledger has changed."""
        paths = {name: ledger_path(config, name) for name in config.entries()} if config.fit.enabled else {}
        stale = [
            name for name, (path, stamp, _) in self._ledgers.items() if name not in paths or stamp != stamp_of(path)
        ]
        for name in stale:
            for kept in (self._ledgers, self._loaded, self.errors):
                kept.pop(name, None)
        for name in paths.keys() - self._ledgers.keys():
            stamp, ledger = stamp_of(paths[name]), None
            try:
                ledger = read_ledger(paths[name])
            except InputError as error:
                self.errors[name] = str(error)
            self._ledgers[name] = paths[name], stamp, ledger
        return bool(stale)

    def covering(self, name: str, configured: Loaded, start_tai_s: float, stop_tai_s: float) -> Loaded | None:
        path, _, ledger = self._ledgers.get(name, (None, (), None))
        if not (path and ledger and ledger.adopted and configured.target):
            return None
        if name not in self._loaded:
            try:
                self._loaded[name] = load_fitted(path.with_name(ledger.adopted.file), configured.entry)
                self.errors.pop(name, None)
            except InputError as error:
                self.errors[name] = str(error)
                return None
        fitted = self._loaded[name]
        if not fitted.target or not covers(fitted.target, start_tai_s, stop_tai_s):
            return None
        is_news = identity(configured.entry, configured.content) != ledger.rival
        return None if is_news and _contradicts(configured.target, fitted.target, start_tai_s) else fitted


def covers(target: Target | None, start_tai_s: float, stop_tai_s: float) -> bool:
    """With positions that can be trusted, so that planning will not fail on them."""
    if target is None or covered_spans(target, start_tai_s, stop_tai_s) != [(start_tai_s, stop_tai_s)]:
        return False
    try:
        target.orbit_near(start_tai_s).positions_itrf_m(np.linspace(start_tai_s, stop_tai_s, _PROBES))
    except OrbitError:
        return False
    return True


def _contradicts(configured: Target, fitted: Target, tai_s: float) -> bool:
    """After a manoeuvre the fitted orbit may never find the satellite again, and so never lose a contest."""
    try:
        orbits = configured.rough_orbit_near(tai_s), fitted.orbit_near(tai_s)
        here_m, there_m = (orbit.positions_itrf_m(np.array([tai_s]))[0] for orbit in orbits)
        sigma_m = math.hypot(*(sigma_m for orbit in orbits for sigma_m in orbit.uncertainty(tai_s).position_m))
    except OrbitError:
        return False
    return math.dist(here_m, there_m) > _CONTRADICTION_SIGMAS * sigma_m

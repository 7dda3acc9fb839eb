"""The automatic fit itself: orbits compete to predict the newest pass, which none of them has seen. It is slow."""

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from blindtrack.config.models import Config
from blindtrack.config.recorded import replay_recording
from blindtrack.config.refine import MOST_INPUTS, refine
from blindtrack.config.settings import guidance_settings
from blindtrack.config.target import load_target
from blindtrack.config.tracked_passes import read_passes
from blindtrack.errors import InputError, OrbitError
from blindtrack.fit.angles import directions_enu
from blindtrack.fit.estimator import DivergedError, FitError, UndeterminedError
from blindtrack.formats.fit_ledger import Adopted, Ledger, Outcome, Verdict
from blindtrack.formats.orbit_file import OrbitObjects, OrbitOptions, read_target
from blindtrack.formats.recording import read_manifest, read_recording
from blindtrack.formats.stored import write_durably, write_stored
from blindtrack.guidance.replay import BETWEEN_PASSES_S
from blindtrack.guidance.sieve import Sieve
from blindtrack.orbit.model import Target, sky_track
from blindtrack.service.auto_fit import FitJob
from blindtrack.service.fitted_orbits import identity, ledger_path, read_ledger
from blindtrack.service.pruning import recordings_in
from blindtrack.sky.timescales import tai_from_unix, unix_from_tai
from blindtrack.units import ARCSEC_RAD, DAY_S, Array

_LEAST_LOCK_S = 30
_PREDICTED_S = 3 * DAY_S
_MARGIN_S = 600.0
_LEAST_KEPT_SHARE = 0.5


class _Recorded(NamedTuple):
    first_tai_s: float  # Of its locked rows.
    last_tai_s: float
    folder: Path


def hold_contest(job: FitJob) -> None:
    """Writes the verdict, and any orbit that is adopted. A fit that diverges raises, once the verdict is written."""
    path = ledger_path(job.config, job.name)
    ledger = read_ledger(path)
    since_tai_s, adopted = (ledger.since_tai_s, ledger.adopted) if ledger else (0.0, None)
    earlier, newest = _passes(job, since_tai_s)
    if not newest or (adopted and adopted.last_tai_s >= newest[0].first_tai_s):  # It has seen a part of this pass.
        return
    if len(seen := _seen(newest)) < _LEAST_LOCK_S:
        return
    with TemporaryDirectory(prefix="blindtrack-fit-") as scratch:
        contest = _Contest(_pinned(job, Path(scratch)), path, seen)
        verdict, adopted, error = contest.judge(job, adopted, earlier, newest)
    if verdict.outcome == "withdrawn" or isinstance(error, DivergedError):
        since_tai_s = newest[0].first_tai_s
    rival = identity(job.entry, job.orbit_bytes)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_stored(path, Ledger(verdict=verdict, rival=rival, adopted=adopted, since_tai_s=since_tai_s))
    for old in path.parent.glob(f"{path.stem}_*.oem"):
        if not adopted or old.name != adopted.file:
            old.unlink()
    if isinstance(error, DivergedError):
        raise error


class _Contest:
    def __init__(self, config: Config, path: Path, seen: Array) -> None:
        self._config, self._path, self._seen = config, path, seen

    def judge(
        self, job: FitJob, adopted: Adopted | None, earlier: list[_Recorded], newest: list[_Recorded]
    ) -> tuple[Verdict, Adopted | None, FitError | None]:
        configured, standing = self._miss_arcsec(load_target(self._config)), math.inf
        if adopted:
            with suppress(InputError):  # An orbit that cannot be read has lost.
                standing = self._miss_arcsec(read_target(self._path.with_name(adopted.file)))
        had_one, adopted = adopted is not None, adopted if standing < configured else None
        trial, error = math.inf, None
        outcome: Outcome = "rejected"
        try:
            trial = self._trial_arcsec(earlier, adopted, standing)
            if trial < configured and trial <= standing:
                adopted, outcome = self._adopt(earlier, newest), "renewed" if had_one else "adopted"
        except FitError as refusal:
            outcome, error = "undecided", refusal
            if isinstance(refusal, DivergedError):  # The passes that it came from no longer agree with the new ones.
                adopted = None
        verdict = Verdict(
            target=job.name,
            t=unix_from_tai(newest[-1].last_tai_s),
            outcome="withdrawn" if had_one and not adopted else outcome,
            trial_arcsec=_finite(trial),
            in_use_arcsec=_finite(standing if job.was_fitted else configured),
            configured_arcsec=_finite(configured),
            problem=str(error) if error else None,
        )
        return verdict, adopted, error

    def _trial_arcsec(self, earlier: list[_Recorded], adopted: Adopted | None, standing_arcsec: float) -> float:
        if not earlier:
            raise UndeterminedError("there is no earlier pass to fit")
        if adopted and adopted.last_tai_s >= earlier[-1].last_tai_s:  # It is that very fit.
            return standing_arcsec
        stop_unix_s = unix_from_tai(float(self._seen[-1, 0])) + _MARGIN_S
        lines = refine(self._config, [one.folder for one in earlier], stop_unix_s).oem_lines
        return self._miss_arcsec(OrbitObjects(_oem(lines), Path("the trial fit")).target(None, OrbitOptions()))

    def _adopt(self, earlier: list[_Recorded], newest: list[_Recorded]) -> Adopted:
        first_tai_s, last_tai_s = newest[0].first_tai_s, newest[-1].last_tai_s
        folders = [one.folder for one in earlier + newest]
        refined = refine(self._config, folders, unix_from_tai(last_tai_s) + _PREDICTED_S)
        kept = np.concatenate(
            [part.kept[part.measurements.tai_s >= first_tai_s] for part in refined.solution.residuals]
        )
        if not len(kept) or kept.mean() < _LEAST_KEPT_SHARE:
            raise DivergedError("no one orbit fits the newest pass and the earlier ones, as after a manoeuvre")
        path = self._path.with_name(f"{self._path.stem}_{newest[-1].folder.name.partition('_')[0]}.oem")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_durably(path, _oem(refined.oem_lines))
        return Adopted(file=path.name, last_tai_s=last_tai_s)

    def _miss_arcsec(self, target: Target | None) -> float:
        """The median, on the sky. No pointing terms are solved for: the mount would not be steered by them either."""
        assert target
        tai_s, az_rad, el_rad = self._seen.T.copy()
        try:
            track = sky_track(target.orbit_near(float(tai_s.mean())), guidance_settings(self._config).site, tai_s)
        except OrbitError:
            return math.inf
        misses = directions_enu(az_rad, el_rad) - directions_enu(track[:, 0], track[:, 1])
        return float(np.median(np.linalg.norm(misses, axis=1))) / ARCSEC_RAD


def _passes(job: FitJob, since_tai_s: float) -> tuple[list[_Recorded], list[_Recorded]]:
    """The recordings of the earlier passes, and those of the newest, which a change of target may have cut up."""
    settings, found = guidance_settings(job.config), []
    oldest_unix_s = job.stop_unix_s - job.config.fit.days * DAY_S
    for folder in recordings_in(job.config.storage.directory / "recordings"):
        with suppress(InputError):  # A damaged recording must not hold up every fit for days.
            manifest = read_manifest(folder)
            is_recent = oldest_unix_s <= manifest.legs[0].start_unix_s < job.stop_unix_s
            if manifest.target == job.recorded_as and is_recent and (parts := read_passes(folder, settings)):
                found.append(_Recorded(float(parts[0].tai_s[0]), float(parts[-1].tai_s[-1]), folder))
    earlier = sorted(one for one in found if one.first_tai_s >= since_tai_s)[-MOST_INPUTS:]
    newest: list[_Recorded] = []
    while earlier and earlier[-1].last_tai_s >= (
        newest[0].first_tai_s - BETWEEN_PASSES_S if newest else tai_from_unix(job.start_unix_s)
    ):
        newest.insert(0, earlier.pop())
    return earlier, newest


def _seen(recordings: Sequence[_Recorded]) -> Array:
    """A direction for each second in which guidance believed the lock."""
    sieve = Sieve()
    for one in recordings:
        deque(replay_recording(read_recording(one.folder), sieve.observe), maxlen=0)
    angles = sieve.angles
    return angles[np.unique(angles[:, 0] // 1, return_index=True)[1]]


def _pinned(job: FitJob, scratch: Path) -> Config:
    """With the orbit as it was in the pass, so that nothing is downloaded or changes meanwhile."""
    if job.orbit_bytes is None:
        return job.config.for_entry(job.entry)
    (scratch / "orbit").write_bytes(job.orbit_bytes)
    return job.config.for_entry(job.entry.model_copy(update={"orbit": scratch / "orbit"}))


def _oem(lines: Sequence[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _finite(miss_arcsec: float) -> float | None:
    return round(miss_arcsec, 3) if math.isfinite(miss_arcsec) else None

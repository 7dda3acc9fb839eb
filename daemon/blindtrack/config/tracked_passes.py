"""The station's own passes, from a pass log or a recording, in the fit's terms."""

import math
from pathlib import Path

import numpy as np

from blindtrack.fit.normal_points import TrackedPass
from blindtrack.formats import recording
from blindtrack.formats.pass_log import read_pass_log
from blindtrack.guidance.settings import Settings
from blindtrack.sky.timescales import tai_from_unix

_PASS_GAP_S = 1200.0


def read_passes(path: Path, settings: Settings) -> list[TrackedPass]:
    """Locked rows count, and echoes that came with no angles. A long gap in a log starts another pass."""
    if path.name == recording.MANIFEST:
        path = path.parent
    if path.is_dir():
        recording.read_manifest(path)
    observations = read_pass_log(path / recording.LOG if path.is_dir() else path)
    rows = np.array([row[:4] for row in observations if row.lock or math.isnan(row.az_deg)]).reshape(-1, 4)
    rows = rows[np.isfinite(rows[:, 1:]).any(axis=1)]
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    tai_s, angles_rad = tai_from_unix(rows[:, 0]), np.radians(rows[:, 1:3])
    if (pointing := settings.pointing) and (seen := np.isfinite(angles_rad[:, 0])).any():
        angles_rad[seen] = [pointing.reverse(*read_rad) for read_rad in angles_rad[seen].tolist()]
    whole = path.absolute()
    label = whole.parent.name if whole.name == recording.LOG else whole.name
    parts = np.split(np.column_stack([tai_s, angles_rad, rows[:, 3]]), np.flatnonzero(np.diff(tai_s) > _PASS_GAP_S) + 1)
    return [TrackedPass(label, settings.site, settings.instrument, *part.T.copy()) for part in parts if len(part)]

"""Jason-2 in the angles that the Simosato laser station recorded."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from blindtrack.formats.orbit_file import read_target
from blindtrack.guidance.plan import plan_pass
from blindtrack.guidance.tracking import Tracking
from blindtrack.orbit.elements import ElementTarget
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.timescales import tai_from_unix
from blindtrack.track.observation import Observation
from blindtrack.track.offsets import HeldOffsets
from blindtrack.units import ARCSEC_RAD
from tests.support.scene import settings_at

MOUNT = {"angle_noise_arcsec": 5.0, "pointing_error_arcsec": 30.0}


def recorded_passes(path):
    for block in path.read_text().lower().split("\nh4")[1:]:
        header, *records = (line.split() for line in block.splitlines() if line.strip())
        day_unix_s = datetime(*(int(word) for word in header[1:4]), tzinfo=UTC).timestamp()
        rows = np.array([record[1:4] for record in records if record[0] == "30"], float)
        if len(rows) > 20:
            yield rows + np.array([day_unix_s, 0, 0])


def cuts(rows):
    for count in sorted({int((rows[:, 0] < at).sum()) for at in np.arange(rows[0, 0] + 60, rows[-1, 0] - 30, 30)}):
        seen, rest = rows[:count], rows[count:]
        hidden = rest[rest[:, 0] <= seen[-1, 0] + 50]
        if count >= 15 and len(hidden) >= 8:
            yield seen, hidden


def rms_arcsec(tracking, seen, hidden):
    for row in seen.tolist():
        tracking.observe(Observation(*row, math.nan, True))
    errors_rad = [separation_rad(*tracking.aim(tai_from_unix(t))[:2], *np.radians(angles)) for t, *angles in hidden]
    return math.sqrt(np.mean(np.square(errors_rad))) / ARCSEC_RAD


@pytest.mark.parametrize("model", ["perturbed", "sgp4"])
def test_the_seeded_predictor_beats_held_offsets(data, model):
    settings = settings_at(33.577693, 135.937038, site={"height_m": 101.6}, mount=MOUNT)
    element_sets, scores = read_target(data / "tle/jason2_2018-01.tle").element_sets, []
    for rows in recorded_passes(data / "tracking/simosato_jason2_passes_1-4.frd"):
        older = [each for each in element_sets if each.epoch_tai_s < tai_from_unix(rows[0, 0])]
        ours, theirs = (
            plan_pass(settings, ElementTarget(older, each), rows[0, 0] - 1, rows[-1, 0] + 1)
            for each in ("perturbed", model)
        )
        for cut in cuts(rows):
            holding = Tracking(settings, theirs)
            holding.predictor = HeldOffsets(settings.site, theirs.ephemeris)
            scores.append([rms_arcsec(tracking, *cut) for tracking in (Tracking(settings, ours), holding)])
    seeded, held = np.array(scores).T
    print(f"{model}: medians {np.median(scores, 0)}, means {np.mean(scores, 0)}, {sum(seeded < held)} of {len(held)}")
    assert np.median(seeded) < min(20, np.median(held))
    assert seeded.mean() < held.mean()

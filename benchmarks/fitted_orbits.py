"""`python -m benchmarks.fitted_orbits DATA`: fits passes of precise orbits, and judges the prediction that follows."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from blindtrack.config.refine import refine
from blindtrack.formats.orbit_file import read_target
from blindtrack.orbit.elements import ElementTarget
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S
from tests.support.campaign import Campaign, errors_m, read_back, station

# The days that are fitted. The rest of the precise orbit, up to a limit, is predicted.
CASES = {
    "swarma_2018-10": 1,
    "sentinel3a_2018-12": 2,
    "jason3_2019-12": 2,
    "ajisai_2021-12": 2,
    "lageos2_2018-08": 2,
}
MOST_PREDICTED_DAYS = 2


class Joined:
    """A precise orbit that comes in several files."""

    def __init__(self, paths):
        self.parts = [read_target(path) for path in paths]
        self.spans = [max(part.spans_tai_s(), key=np.ptp) for part in self.parts]

    def positions_itrf_m(self, tai_s):
        positions_m = np.full((len(tai_s), 3), np.nan)
        for part, (start_tai_s, stop_tai_s) in zip(self.parts, self.spans, strict=True):
            if (within := (tai_s >= start_tai_s) & (tai_s <= stop_tai_s)).any():
                positions_m[within] = part.positions_itrf_m(tai_s[within])
        return positions_m


def row(data, name, days, folder):
    satellite, month = name.split("_")
    truth, tle = Joined(sorted(data.glob(f"orbits/{satellite}*{month}*"))), data / f"tle/{name}.tle"
    campaign, start_tai_s = Campaign(truth), truth.spans[0][0]
    cut_tai_s = start_tai_s + days * DAY_S
    stop_tai_s = min(truth.spans[-1][1], cut_tai_s + MOST_PREDICTED_DAYS * DAY_S)
    logs = campaign.logs(folder, start_tai_s, cut_tai_s)
    fitted = read_back(refine(station({"orbit": tle}), logs, unix_from_tai(stop_tai_s + 60)), folder)

    sets, figures = read_target(tle).element_sets, []
    for span in (spans := campaign.passes(cut_tai_s, stop_tai_s)):
        current = ElementTarget([each for each in sets if each.epoch_tai_s < span[0]] or sets[:1])
        pointing = (campaign.pointing_error_arcsec(each.orbit_near(span[0]), span) for each in (current, fitted))
        figures.append([*pointing, *(campaign.coast_error_arcsec(each, span) for each in (current, fitted))])
    tai_s = np.linspace(cut_tai_s, stop_tai_s - 1, 100)
    misses_m = errors_m(fitted, truth, tai_s)
    sigmas_m = [math.hypot(*fitted.uncertainty(time_s).position_m) for time_s in tai_s]
    miss_m, surprise = (math.sqrt(np.nanmean(values**2)) for values in (misses_m, misses_m / sigmas_m))
    angles = " | ".join(f"{figure:.1f}″" for figure in np.sqrt(np.mean(np.square(figures), axis=0)))
    return f"| {satellite} | {len(logs)}, {len(spans)} | {angles} | {miss_m:.0f} m | {surprise:.2f} |"


if __name__ == "__main__":
    print("| Satellite | Passes | Pointing: TLE | fitted | Coast: TLE | fitted | Position | Error / sigma |")
    for name, days in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            print(row(Path(sys.argv[1]).resolve(), name, days, Path(folder)), flush=True)

"""The tables of Tan et al. (2022) for any SP3 file: `python -m benchmarks.interpolation FILE`."""

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from blindtrack.errors import InputError
from blindtrack.formats.orbit_file import LIMIT_MIB
from blindtrack.formats.sp3 import parse_sp3
from blindtrack.formats.text import read_text
from blindtrack.orbit.chebyshev import chebyshev_m
from blindtrack.orbit.kriging import kriging_m
from blindtrack.orbit.sliding import NUGGET_AHEAD_M, NUGGET_BETWEEN_M, Estimator, slide
from blindtrack.orbit.table import Segment
from blindtrack.sky.frames import inertial_to_itrf, rotate_back
from blindtrack.units import DAY_S, Array

STRATEGIES = ((6, 6), (6, 8), (6, 10), (6, 12), (8, 8), (10, 10), (12, 12), (14, 14))
STEPS_AHEAD = (1, 2, 4, 6)
FEWEST_SAMPLES = 40


def first_day(path: Path, object_id: str | None = None, step_s: float = 60.0) -> Segment:
    """Evenly spaced samples, thinned to the paper's step if the file's is finer."""
    segments = parse_sp3(read_text(path, LIMIT_MIB), path).table(object_id).segments
    tai_s, positions_m, _ = max(segments, key=lambda segment: len(segment.tai_s))
    if len(tai_s) >= FEWEST_SAMPLES:
        steps_s = np.diff(tai_s)
        usual_s = float(np.median(steps_s))
        even = max(np.split(np.arange(len(tai_s)), np.flatnonzero(abs(steps_s / usual_s - 1) > 0.1) + 1), key=len)
        kept = even[:: max(1, round(step_s / usual_s))]
        kept = kept[tai_s[kept] <= tai_s[kept[0]] + DAY_S]
        if len(kept) >= FEWEST_SAMPLES:
            return Segment(tai_s[kept], positions_m[kept])
    raise InputError(f"the tables need {FEWEST_SAMPLES} evenly spaced samples in a day", path)


def rms_m(estimator: Estimator, tai_s: Array, positions_m: Array, offsets: Array) -> float:
    """The error at each sample, estimated from those that lie `offsets` from it."""
    wanted = np.arange(-offsets.min(), len(tai_s) - max(offsets.max(), 0))
    found_m = slide(estimator, tai_s, positions_m, wanted[:, None] + offsets, tai_s[wanted])
    return float(np.sqrt(np.mean(np.sum((found_m - positions_m[wanted]) ** 2, axis=1))))


def around(samples: int) -> Array:
    return np.delete(np.arange(samples + 1) - samples // 2, samples // 2)


def before(samples: int, steps: int) -> Array:
    return np.arange(1 - samples, 1) - steps


def without_spin_m(day: Segment) -> Array:
    return rotate_back(inertial_to_itrf(day.tai_s - day.tai_s[0]), day.positions_itrf_m)


def tables(day: Segment) -> Iterator[str]:
    step_s, frames_m = day.tai_s[1] - day.tai_s[0], (day.positions_itrf_m, without_spin_m(day))

    def row(label: str, estimator: Estimator, offsets: Array, per_m: float) -> str:
        return f"{label:<36}" + "".join(f"{per_m * rms_m(estimator, day.tai_s, m, offsets):14.3f}" for m in frames_m)

    columns = f"{'Earth-fixed':>14}{'without spin':>14}"
    yield f"{len(day.tai_s)} samples, {step_s:g} s apart"
    yield f"\n{'One sample left out, RMS in mm':<36}{columns}"
    for terms, samples in STRATEGIES:
        yield row(f"Chebyshev [{terms}, {samples}]", partial(chebyshev_m, terms=terms), around(samples), 1e3)
    for samples in range(6, 17, 2):
        yield row(f"Kriging, {samples} points", partial(kriging_m, nugget_m=NUGGET_BETWEEN_M), around(samples), 1e3)
    yield f"\n{'Extrapolation, RMS in m':<36}{columns}"
    for label, estimator, samples in (
        ("Chebyshev [8, 10]", partial(chebyshev_m, terms=8), 10),
        ("Kriging, 20 points", partial(kriging_m, nugget_m=NUGGET_AHEAD_M), 20),
    ):
        for steps in STEPS_AHEAD:
            yield row(f"{label}, {steps * step_s:g} s ahead", estimator, before(samples, steps), 1.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--id", help="the SP3 id, if the file has several satellites")
    arguments = parser.parse_args()
    try:
        day = first_day(arguments.file, arguments.id)
    except InputError as error:
        parser.exit(2, f"{error}\n")
    sys.stdout.writelines(f"{line}\n" for line in tables(day))


if __name__ == "__main__":
    main()

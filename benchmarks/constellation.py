"""The tables of docs/constellation.md, against satkit: `python -m benchmarks.constellation paper`."""

import argparse
import math
from collections.abc import Iterator

import numpy as np

from blindtrack.fit.constellation import position_sigma_m, solve_jointly, solve_separately
from tests.support.constellation import errors_m, measured, paper_scenario

ALL_LINKS = (0, 1), (0, 2), (1, 2)
CASES = {
    "Chief alone, and separate": (solve_separately, ALL_LINKS),
    "Two satellites": (solve_jointly, ALL_LINKS[:1]),
    "Three, two links": (solve_jointly, ALL_LINKS[:2]),
    "Three, three links": (solve_jointly, ALL_LINKS),
}
# By the horizon sensor's bias and noise in arcseconds: the chief's error in metres for each case, from Tables 3 to 6.
PAPER_M = {
    (30, 30): (173, 68, 69, 68),
    (120, 30): (531, 185, 182, 174),
    (30, 180): (617, 266, 254, 191),
    (120, 180): (794, 329, 314, 269),
}
VARIATIONS = {
    "Bias held at zero": {"sensors": {"horizon_bias_sigma_arcsec": 0.0}},
    "Swing of 0.5°": {"simulation": {"swing_deg": 0.5}},
    "Tilted 30° ahead": {"simulation": {"pitch_deg": 30.0}},
    "Tilted 30° ahead, bias known": {
        "sensors": {"horizon_bias_sigma_arcsec": 0.0},
        "simulation": {"pitch_deg": 30.0, "horizon_bias_arcsec": 0.0},
    },
    "Tilted 30° sideways": {"simulation": {"roll_deg": 30.0}},
}


def row(case: str, errors: tuple[int, int], seeds: range, sensors=(), simulation=()) -> str:
    """The RMS error of the chief and of the worst satellite at the epoch, and the chief's formal sigma."""
    solve, links = CASES[case]
    scenario = paper_scenario(
        sensors={"horizon_noise_arcsec": errors[1], **dict(sensors)},
        simulation={"horizon_bias_arcsec": errors[0], **dict(simulation)},
    )
    found_m, sigmas_m = [], []
    for seed in seeds:
        guesses, readings = measured(scenario, seed)
        readings = readings._replace(ranges=[block for block in readings.ranges if block.satellites in links])
        solution = solve(guesses[: 1 + links[-1][1]], readings)
        found_m.append(np.linalg.norm(errors_m(scenario, solution), axis=1))
        sigmas_m.append(position_sigma_m(solution, 0))
    rms_m = np.sqrt(np.mean(np.square(found_m), axis=0))
    return f"{rms_m[0]:.0f} | {rms_m.max():.0f} | {math.fsum(sigmas_m) / len(seeds):.0f} |"


def paper_table(count: int) -> Iterator[str]:
    yield "| Bias, noise | Case | Paper | Chief | Worst satellite | Formal sigma |\n|-|-|-|-|-|-|"
    for number, (errors, figures_m) in enumerate(PAPER_M.items()):
        seeds = range(number * count, (number + 1) * count)
        for case, paper_m in zip(CASES, figures_m, strict=True):
            yield f"| {errors[0]}″, {errors[1]}″ | {case} | {paper_m} | {row(case, errors, seeds)}"


def variations_table(count: int) -> Iterator[str]:
    yield "| Change | Chief | Worst satellite | Formal sigma |\n|-|-|-|-|"
    for name, changes in VARIATIONS.items():
        yield f"| {name} | {row('Two satellites', (120, 180), range(count), **changes)}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["paper", "variations"])
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    for line in (paper_table if arguments.table == "paper" else variations_table)(arguments.seeds):
        print(line, flush=True)

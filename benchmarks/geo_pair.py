"""`python -m benchmarks.geo_pair [SEEDS]` makes the tables of docs/geo-pair.md. The truth is satkit's."""

import sys

import numpy as np

from blindtrack.fit.geo_pair import errors_m, position_roots_m, sigmas_m, solve_pair
from tests.support.geo_pair import paper_scenario, simulate_with_satkit


def cases():
    paper = paper_scenario()
    places = ("Kashgar", 39.47, 75.99), ("Perth", -31.95, 115.86)
    far = [
        paper.source[0].model_copy(update={"name": name, "latitude_deg": north, "longitude_deg": east})
        for name, north, east in places
    ]
    wider = {"source": [*paper.source, *far]}
    return {
        "The paper's, for 24 h": paper,
        "6 h": paper_scenario(simulation={"hours": 6.0}),
        "72 h": paper_scenario(simulation={"hours": 72.0}),
        "FDOA noise of 0.01 Hz, bias of 1 Hz": paper_scenario(noise={"fdoa_hz": 0.01}, prior={"fdoa_bias_hz": 1.0}),
        "Sources at Kashgar and Perth too": paper.model_copy(update=wider),
        "No TDOA bias": paper_scenario(prior={"tdoa_bias_m": 0.0}),
        "No TDOA bias, and those sources": paper_scenario(prior={"tdoa_bias_m": 0.0}).model_copy(update=wider),
    }


def run(scenario, seed):
    made = simulate_with_satkit(scenario, seed)
    solution = solve_pair(scenario.satellites(made.tai_s[0]), made.series)
    index_of = {(each.kind, each.link.name): index for index, each in enumerate(made.series)}
    found = {
        (index_of[arc.kind, arc.link.name], int(np.searchsorted(made.tai_s, arc.tai_s[0])))
        for arc, _, _ in solution.residuals
        if arc.arc > 1
    }
    near = {(index, sample + off) for index, sample in made.jumps for off in range(-10, 11)}
    counts = len(made.jumps), len(found & made.jumps), len(found & near - made.jumps), len(found - near)
    return solution, made, counts


def weak_directions(solution, tai_s):
    """The principal axes of the error of both orbits over the arc: each one's RMS, and where it lies."""
    roots_m = np.array(position_roots_m(solution, tai_s))
    shapes, sizes_m, _ = np.linalg.svd(roots_m.reshape(-1, roots_m.shape[-1]), full_matrices=False)
    for shape, size_m in zip(shapes.T[:4], sizes_m, strict=False):
        a_m, b_m = shape.reshape(roots_m.shape[:3]) * size_m
        for name, part_m in (("shared", (a_m + b_m) / 2), ("b less a", b_m - a_m)):
            print(f"  {name}: steady {cells(abs(part_m.mean(axis=0)))}, varying {cells(part_m.std(axis=0))}", end=";")
        print()


def cells(values_m):
    return " / ".join(f"{value_m:.{0 if value_m >= 10 else 1}f}" for value_m in values_m)


def study(name, scenario, seeds):
    """Prints a row of the table, and returns the runs."""
    runs = [run(scenario, seed) for seed in range(seeds)]
    tables_m = [(errors_m(fit, made.tai_s, made.true_states_gcrf), sigmas_m(fit, made.tai_s)) for fit, made, _ in runs]
    mean = np.mean(np.square(tables_m), axis=0)
    columns = np.sqrt([*mean[:, :2].mean(axis=1), *mean[:, 2]])
    print(f"| {name} | {' | '.join(map(cells, columns))} |", flush=True)
    return runs


def main(seeds):
    first, *others = cases().items()
    print("| Case | Each: true | Each: formal | b less a: true | b less a: formal |")
    solutions, made, counts = zip(*study(*first, seeds), strict=True)
    for other in others:
        study(*other, seeds)
    print("In the first case: {} jumps, {} found at their sample, {} within ten, {} false".format(*np.sum(counts, 0)))
    print("Its weakest directions, as radial / along / across:")
    weak_directions(solutions[0], made[0].tai_s)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 8)

from functools import partial

import numpy as np
import pytest

from benchmarks.interpolation import around, before, first_day, rms_m, tables, without_spin_m
from blindtrack.orbit.chebyshev import chebyshev_m
from blindtrack.orbit.kriging import fit_variogram, kriging_m
from blindtrack.orbit.sliding import NUGGET_AHEAD_M, NUGGET_BETWEEN_M, Interpolation, SlidingFit
from blindtrack.orbit.table import Segment

JASON = "orbits/jason3_2019-12.sp3.gz"


def test_kriging_equals_the_textbook_system_where_that_can_be_solved():
    nodes, nugget_m = np.linspace(-1, 1, 6), 3.0
    samples_m = 1e3 * np.sin(2 * nodes[:, None] + np.arange(3))
    (sill_m2,), (decay,) = fit_variogram(nodes[None], samples_m[None])

    def variogram(lag):
        return sill_m2 * (1 - np.exp(-((decay * lag) ** 2))) + nugget_m**2 * (lag != 0)

    system = np.block([[variogram(nodes[:, None] - nodes), np.ones((6, 1))], [np.ones(6), 0]])
    weights = np.linalg.solve(system, np.append(variogram(nodes - 1.3), 1))[:-1]
    found_m = kriging_m(nodes[None], samples_m[None], np.array([0]), np.array([1.3]), nugget_m)
    assert found_m[0] == pytest.approx(weights @ samples_m, abs=1e-6)


@pytest.mark.parametrize("name", [JASON, "orbits/sentinel3a_2018-12.sp3.gz"])
def test_one_sample_left_out_is_found_to_millimetres(data, name):
    day = first_day(data / name)
    order = SlidingFit(day.tai_s, day.positions_itrf_m, Interpolation()).order
    for estimator, limit_m in (
        (partial(chebyshev_m, terms=order), 0.004),
        (partial(kriging_m, nugget_m=NUGGET_BETWEEN_M), 0.006),
    ):
        assert rms_m(estimator, day.tai_s, without_spin_m(day), around(order)) < limit_m


def test_the_papers_figures_for_jason_3(data):
    tai_s, positions_m, _ = first_day(data / JASON)
    for samples, paper_m in ((6, 0.011), (8, 0.056), (10, 0.194), (12, 0.537)):
        found_m = rms_m(partial(chebyshev_m, terms=6), tai_s, positions_m, around(samples))
        assert found_m == pytest.approx(paper_m, rel=0.1)
    for steps, paper_m in ((1, 1.14), (2, 7.52), (4, 96.57)):
        estimator = partial(kriging_m, nugget_m=NUGGET_AHEAD_M)
        assert rms_m(estimator, tai_s[:200], positions_m[:200], before(20, steps)) < paper_m
    assert "Kriging, 20 points, 360 s ahead" in list(tables(Segment(tai_s[:40], positions_m[:40])))[-1]

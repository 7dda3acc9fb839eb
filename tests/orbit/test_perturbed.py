import gzip
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import Satrec

from blindtrack.orbit.elements import ElementSet, ElementTarget
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements

NODE_TAI_S = EPOCH_TAI_S - 37


def both_orbits(elements):
    target = ElementTarget([elements])
    return target.rough_orbit_near(EPOCH_TAI_S), target.orbit_near(EPOCH_TAI_S)


@pytest.mark.parametrize("shape", [*SHAPES.values(), (200, 210, 51.6, 3e-4)])
def test_every_kind_of_orbit_is_fitted(shape):
    plain, perturbed = both_orbits(made_up_elements(*shape))
    tai_s = EPOCH_TAI_S + np.arange(0, 20_000, 100.0)
    assert perturbed.caveats(tai_s[0], tai_s[-1]) == []
    apart_m = np.linalg.norm(perturbed.positions_itrf_m(tai_s) - plain.positions_itrf_m(tai_s), axis=1)
    assert 20 < apart_m.max() < plain.uncertainty(EPOCH_TAI_S).position_m[1]
    assert perturbed.uncertainty(tai_s[0]).acceleration_m_s2 < plain.uncertainty(tai_s[0]).acceleration_m_s2


def test_it_is_smooth_from_one_fit_to_the_next_and_the_same_in_any_order():
    elements, tai_s = made_up_elements(*SHAPES["polar"]), NODE_TAI_S + np.arange(-600.0, 600.0, 2)
    positions_m = both_orbits(elements)[1].positions_itrf_m(tai_s)
    assert np.abs(np.diff(positions_m, 5, axis=0)).max() < 1e-3
    with ThreadPoolExecutor(3) as pool:
        pieces_m = list(pool.map(both_orbits(elements)[1].positions_itrf_m, np.split(tai_s[::-1], 6)))
    assert np.array_equal(np.vstack(pieces_m)[::-1], positions_m)


def test_hours_before_re_entry_it_falls_back_and_says_so():
    plain, perturbed = both_orbits(made_up_elements(150, 155, 51.6, bstar=2e-3))
    tai_s = EPOCH_TAI_S + np.arange(600.0)
    assert perturbed.positions_itrf_m(tai_s) == pytest.approx(plain.positions_itrf_m(tai_s), abs=1e-6, rel=0)
    assert "using SGP4" in perturbed.caveats(tai_s[0], tai_s[-1])[0]
    assert perturbed.uncertainty(tai_s[0]) == plain.uncertainty(tai_s[0])


def test_it_beats_sgp4_against_sentinel_3as_precise_orbit(data):
    lines = (data / "tle/sentinel3a_2018-12.tle").read_text().splitlines()
    pairs = zip(lines[::2], lines[1::2], strict=True)
    target = ElementTarget([ElementSet.from_satrec(Satrec.twoline2rv(*pair)) for pair in pairs])
    with gzip.open(data / "orbits/sentinel3a_2018-12.sp3.gz", "rt") as file:
        precise_m = 1e3 * np.array([line.split()[1:4] for line in file if line.startswith("P")], dtype=float)
    tai_s = datetime(2018, 12, 24, 21, 56, tzinfo=UTC).timestamp() + 60.0 * np.arange(len(precise_m))
    tai_s, precise_m = tai_s[1440:2880], precise_m[1440:2880]
    plain_m, perturbed_m = (
        np.sqrt(np.mean(np.sum((near(tai_s[0]).positions_itrf_m(tai_s) - precise_m) ** 2, axis=1)))
        for near in (target.rough_orbit_near, target.orbit_near)
    )
    assert perturbed_m < plain_m / 3

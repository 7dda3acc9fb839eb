import numpy as np
import pytest

from blindtrack.errors import InputError, OrbitError
from blindtrack.orbit.model import states_itrf
from blindtrack.orbit.table import Interpolation, Segment, Table, TableTarget, covered_spans, table_uncertainty
from tests.support.orbits import EPOCH_TAI_S as T0
from tests.support.tables import kepler_itrf_m

METHODS = pytest.mark.parametrize("method", ["chebyshev", "kriging"])


def target_of(*segments, **interpolation):
    table = Table("TEST", "test.sp3", segments, lambda _: table_uncertainty((0.05, 0.1, 0.05), 7e6))
    return TableTarget(table, Interpolation(**interpolation))


def segment(start_s, stop_s, step_s, *heights_km):
    tai_s = T0 + np.arange(start_s, stop_s + 1.0, step_s)
    return Segment(tai_s, kepler_itrf_m(tai_s, *heights_km).round(3))


def error_m(target, elapsed_s, *heights_km):
    tai_s = T0 + np.atleast_1d(elapsed_s)
    return np.linalg.norm(target.positions_itrf_m(tai_s) - kepler_itrf_m(tai_s, *heights_km), axis=1).max()


@METHODS
@pytest.mark.parametrize(
    ("step_s", "heights_km"), [(1, (400, 410)), (60, (400, 410)), (900, (20_000, 20_300)), (1800, (35_786, 35_786))]
)
def test_positions_are_right_from_the_first_sample_to_the_last(method, step_s, heights_km):
    target = target_of(segment(0, 40 * step_s, step_s, *heights_km), method=method)
    assert error_m(target, np.linspace(0, 40 * step_s, 333), *heights_km) < 0.03
    ends_tai_s = T0 + np.array([0.0, 40 * step_s])
    true_m_s = (kepler_itrf_m(ends_tai_s + 0.125, *heights_km) - kepler_itrf_m(ends_tai_s - 0.125, *heights_km)) * 4
    assert states_itrf(target, ends_tai_s)[1] == pytest.approx(true_m_s, abs=0.05)
    assert target.caveats(*ends_tai_s) == []


@METHODS
@pytest.mark.parametrize("step_s", [10, 60])
def test_extrapolation_is_short_and_flagged(method, step_s):
    target = target_of(segment(0, 3600, step_s), method=method, extrapolate_s=120)
    assert error_m(target, [3601, 3660, 3720]) < 2
    assert "extrapolated" in target.caveats(T0 + 3500, T0 + 3700)[0]
    with pytest.raises(OrbitError, match="outside"):
        error_m(target, 3721)


def test_extrapolation_stops_where_it_would_be_wrong():
    with pytest.raises(OrbitError, match="cannot be extrapolated 3000 s"):
        error_m(target_of(segment(0, 3600, 60), extrapolate_s=3600), 6600)


@pytest.mark.parametrize(("elapsed_s", "cause"), [(-1, "outside"), (3601, "outside"), (1500, "gap.*00:19:00Z")])
def test_times_without_samples_are_refused(elapsed_s, cause):
    whole = segment(0, 3600, 60)
    target = target_of(Segment(*(np.delete(column, [*range(20, 30), 45], axis=0) for column in whole[:2])))
    assert covered_spans(target, T0 + 100, T0 + 9000) == [(T0 + 100, T0 + 1140), (T0 + 1800, T0 + 3600)]
    assert error_m(target, [1140, 1800, 2700]) < 0.01
    with pytest.raises(OrbitError, match=cause):
        error_m(target, elapsed_s)


def test_no_window_crosses_a_manoeuvre():
    target = target_of(segment(-1200, 0, 60), segment(0, 1200, 60, 800, 2000))
    assert max(error_m(target, -20), error_m(target, 20, 800, 2000)) < 0.02
    assert "new segment" in target.caveats(T0 - 20, T0 + 20)[0]


@METHODS
@pytest.mark.parametrize("step_s", [120, 600, 900, 1800, 43_050])
def test_a_step_is_refused_where_it_would_cause_a_large_error(method, step_s):
    molniya = 600, 39_750
    target, refused = target_of(segment(-30 * step_s, 30 * step_s, step_s, *molniya), method=method), 0
    for elapsed_s in step_s * np.arange(-9.5, 10):
        height_m = np.linalg.norm(kepler_itrf_m(T0 + np.array([elapsed_s]), *molniya)) - 6.378e6
        try:
            assert error_m(target, elapsed_s, *molniya) / height_m < np.radians(60 / 3600)
        except OrbitError:
            refused += 1
    assert (refused > 0) == (step_s > 300)
    if step_s == 900:
        assert error_m(target, 20_000, *molniya) < 0.1  # Apogee is still served.


def test_the_prior_allows_for_the_station():
    assert target_of(segment(0, 600, 60)).uncertainty(T0).position_m == pytest.approx((3, 10, 3), rel=0.01)


def test_impossible_tables_are_refused():
    tai_s, positions_m, _ = segment(0, 600, 60)
    for wrong, cause in (
        (Segment(tai_s, positions_m / 1e3), "inside the Earth"),
        (Segment(tai_s, positions_m * np.nan), "inside the Earth"),
        (Segment(tai_s[::-1], positions_m), "not later"),
        (Segment(tai_s[:3], positions_m[:3]), "too few"),
    ):
        with pytest.raises(InputError, match=cause):
            target_of(wrong)

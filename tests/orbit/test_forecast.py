import math

import numpy as np
import pytest

from blindtrack.orbit.elements import ElementTarget, Sgp4Orbit
from blindtrack.orbit.forecast import Forecaster
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.table import Segment, Table, TableTarget
from blindtrack.sky.shadow import sunlit_fractions
from blindtrack.sky.sight import separation_rad
from blindtrack.sky.site import site_at
from blindtrack.sky.sun import sun_az_el_rad
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import DAY_S
from tests.support.catalogue import real_catalogue, skyfield_events, skyfield_pair, skyfield_times
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements

SITE = site_at(43.8, 125.4, 190.0)
LOW = made_up_elements(*SHAPES["low"])


def forecast(target, site=SITE, el_min_rad=0.1, start_tai_s=EPOCH_TAI_S, span_s=DAY_S):
    target = ElementTarget(target) if isinstance(target, list) else target
    return Forecaster(site, el_min_rad, start_tai_s, start_tai_s + span_s).forecast(target)


def edges_tai_s(passes):
    return np.array([(one.times.rise_tai_s, one.times.set_tai_s) for one in passes])


def test_real_objects_rise_and_set_as_in_skyfield(data):
    catalogue, start_tai_s = real_catalogue(data)
    forecaster, compared = Forecaster(SITE, math.radians(10), start_tai_s, start_tai_s + DAY_S), 0
    for elements in catalogue[::50]:
        passes, uncovered, _ = forecaster.forecast(ElementTarget([elements]))
        if uncovered or not passes:
            assert uncovered or not len(skyfield_events(elements, SITE, 10, *forecaster.window_tai_s)[0])
            continue
        ours_tai_s = np.setdiff1d(edges_tai_s(passes), forecaster.window_tai_s)
        theirs_tai_s, kinds = skyfield_events(elements, SITE, 10, *forecaster.window_tai_s)
        # Skyfield misses some events of slow orbits, so ours are checked by its elevations instead.
        satellite, place = skyfield_pair(elements, SITE)
        if len(ours_tai_s):
            assert (satellite - place).at(skyfield_times(ours_tai_s)).altaz()[0].degrees == pytest.approx(10, abs=0.003)
        for tai_s in theirs_tai_s[kinds != 1]:
            assert np.abs(ours_tai_s - tai_s).min() < (1 if elements.satrec.method == "n" else 15)
            compared += 1
    assert compared > 2000


@pytest.mark.parametrize("shape", ["low", "polar", "molniya"])
def test_details_are_those_of_a_fine_scan(shape):
    elements = made_up_elements(*SHAPES[shape])
    orbit, passes = Sgp4Orbit(elements), forecast([elements]).passes
    assert passes
    for times, details, sunlit_tai_s, _, _ in passes:
        tai_s, step_s = np.linspace(times.rise_tai_s, times.set_tai_s, 3000, retstep=True)
        az_rad, el_rad, range_m = sky_track(orbit, SITE, tai_s).T
        assert (az_rad[0], az_rad[-1]) == pytest.approx((details.rise_az_rad, details.set_az_rad), abs=1e-4)
        assert times.top_el_rad == pytest.approx(el_rad.max(), abs=1e-4)
        assert times.culmination_tai_s == pytest.approx(tai_s[el_rad.argmax()], abs=step_s)
        assert details.nearest_range_m == pytest.approx(range_m.min(), abs=30)
        rates_rad_s = [np.abs(np.gradient(np.unwrap(a), step_s, edge_order=2)).max() for a in (az_rad, el_rad)]
        assert details[-2:] == pytest.approx(rates_rad_s, rel=0.005)
        suns = (sun_az_el_rad(SITE, unix_s) for unix_s in unix_from_tai(tai_s))
        angles_rad = [separation_rad(az, el, *sun) for az, el, sun in zip(az_rad, el_rad, suns, strict=True)]
        assert details.nearest_sun_rad == pytest.approx(min(angles_rad), abs=5e-4)
        lit_s = step_s * (sunlit_fractions(tai_s, orbit.positions_itrf_m(tai_s)) > 0.5).sum()
        assert sum(stop - start for start, stop in sunlit_tai_s) == pytest.approx(lit_s, abs=2 * step_s)


def table_of(orbit, *spans_s):
    grids_tai_s = [EPOCH_TAI_S + np.arange(start_s, stop_s + 1, 30.0) for start_s, stop_s in spans_s]
    return TableTarget(Table("T", None, [Segment(t, orbit.positions_itrf_m(t)) for t in grids_tai_s], None))


@pytest.mark.parametrize("miss_deg", [0.001, 0.01, 0.1])
def test_the_azimuth_rate_is_resolved_near_the_zenith(miss_deg):
    orbit = Sgp4Orbit(made_up_elements(*SHAPES["equatorial"]))
    site = site_at(miss_deg, 0.0, 0.0)
    times, details, *_ = forecast(table_of(orbit, (0, 9000)), site, span_s=9000).passes[0]
    tai_s = times.culmination_tai_s + np.arange(-100, 100) * 2.0**-10
    rate_rad_s = np.abs(np.diff(np.unwrap(sky_track(orbit, site, tai_s)[:, 0]))).max() * 2**10
    assert details.peak_az_rate_rad_s == pytest.approx(rate_rad_s, rel=0.01)
    assert details.peak_el_rate_rad_s == pytest.approx(7060 / 600e3, rel=0.04)


def test_a_grazing_pass_is_found():
    for whole in forecast([LOW]).passes:
        found = forecast([LOW], el_min_rad=whole.times.top_el_rad - 1e-6).passes
        assert np.abs(edges_tai_s(found) - whole.times.culmination_tai_s).max(axis=1).min() < 1


def test_a_gap_in_a_table_cuts_a_pass():
    whole = forecast([LOW]).passes
    cut_s = 30 * round((whole[1].times.culmination_tai_s - EPOCH_TAI_S) / 30)
    passes, uncovered, _ = forecast(table_of(Sgp4Orbit(LOW), (0, cut_s), (cut_s + 60, cut_s + 900)))
    assert np.array(uncovered) - EPOCH_TAI_S == pytest.approx(np.array([[cut_s, cut_s + 60], [cut_s + 900, DAY_S]]))
    assert [one[-2:] for one in passes] == [(False, False), (False, True), (True, False)]
    assert passes[2].times.set_tai_s == pytest.approx(whole[1].times.set_tai_s, abs=0.02)


def test_a_history_uses_the_nearest_elements():
    later = made_up_elements(*SHAPES["low"], days_later=2.0)
    apart = forecast([LOW]).passes + forecast([later], start_tai_s=EPOCH_TAI_S + DAY_S).passes
    together = forecast([LOW, later], span_s=2 * DAY_S).passes
    assert edges_tai_s(together) == pytest.approx(edges_tai_s(apart), abs=0.02)


def test_nothing_passes_after_a_decay():
    doomed = made_up_elements(300, 310, 51.6, bstar=0.05)
    passes, [(decay_tai_s, _)], error = forecast([doomed], el_min_rad=-0.5, span_s=30 * DAY_S)
    assert "decayed" in str(error)
    assert EPOCH_TAI_S < passes[-1].times.set_tai_s <= decay_tai_s
    for start_tai_s in decay_tai_s + np.geomspace(DAY_S / 4, 100 * DAY_S, 300):
        assert not forecast([doomed], el_min_rad=-2.0, start_tai_s=start_tai_s, span_s=60).passes

from benchmarks.accuracy import percentile_arcsec, share_inside
from benchmarks.coasts import coasts


def test_a_long_coast_on_a_precise_orbit_is_close_and_knows_its_error(data):
    results = list(coasts(data / "orbits/sentinel3a_2018-12.sp3.gz", data / "tle/sentinel3a_2018-12.tle", 6))
    assert not any(each.hindsight for each in results)
    for method in ("seeded", "seeded, laser"):
        error_arcsec = percentile_arcsec(results, method, 50)[-1]
        assert error_arcsec < min(5, percentile_arcsec(results, "SGP4 + vector, laser", 50)[-1] / 2)
        assert share_inside(results, method, 3) > 0.9

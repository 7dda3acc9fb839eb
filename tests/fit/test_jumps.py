import numpy as np
import pytest

from blindtrack.fit.estimator import FitError
from blindtrack.fit.jumps import arc_starts

TAI_S = 1.3e9 + np.arange(0.0, 86_400, 60)


def swinging(seed, noise=1.0):
    """As FDOA does from a TLE: thousands of sigmas."""
    random, turn_rad = np.random.default_rng(seed), 7.292e-5 * (TAI_S - TAI_S[0])
    swing = 8000 * np.sin(turn_rad + random.uniform(0, 7)) + 50 * np.sin(2 * turn_rad) + 300 * turn_rad
    return swing + random.normal(0, noise, len(TAI_S))


@pytest.mark.parametrize("noise", [1.0, 7.0])
def test_clean_data_has_no_jumps_even_with_wild_values_or_a_wrong_sigma(noise):
    for seed in range(20):
        residuals = swinging(seed, noise)
        residuals[seed::97] += 60 * noise * (seed % 2)
        assert arc_starts(TAI_S, residuals, 1.0) == []


@pytest.mark.parametrize("seed", range(3))
def test_jumps_of_any_size_are_found_at_their_sample(seed):
    residuals, heights = swinging(seed), {20: 300, 400: -12, 700: 1e5, 712: -40, 1100: 9, 1430: -2000}
    residuals[[50, 900]] += 500
    for sample, height in heights.items():
        residuals[sample:] += height
    assert arc_starts(TAI_S, residuals, 1.0) == list(heights)


def test_a_long_gap_starts_an_arc_and_a_short_one_does_not():
    rows = np.r_[0:300, 310:600, 900:905, 1200:1440]
    assert arc_starts(TAI_S[rows], swinging(0)[rows], 1.0) == [590, 595]
    assert arc_starts(TAI_S[:1], np.zeros(1), 1.0) == []


def test_endless_jumps_are_refused():
    with pytest.raises(FitError, match="more than 40 times"):
        arc_starts(TAI_S, swinging(0) + 500 * (np.arange(len(TAI_S)) // 20 % 2), 1.0)

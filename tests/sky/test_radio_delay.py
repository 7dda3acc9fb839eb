import math

import pytest

from blindtrack.sky.radio_delay import radio_troposphere_at


def test_the_zenith_delay_is_the_refractivity_summed_through_the_air():
    """Smith and Weintraub's refractivity, over a column of air in balance and 2 km of vapour."""
    dry_m = 77.6e-6 * 1013.25 * 287.05 / 9.784
    wet_m = 0.373 * 10 / 280**2 * 2000
    assert radio_troposphere_at(math.pi / 4, 0, 1013.25, 15, 0).zenith_m == pytest.approx(dry_m, abs=0.002)
    assert radio_troposphere_at(math.pi / 4, 0, 1013.25, 15, 10).zenith_m == pytest.approx(dry_m + wet_m, abs=0.01)

import numpy as np
import pytest

from blindtrack.errors import OrbitError
from blindtrack.orbit.elements import Sgp4Orbit
from blindtrack.orbit.model import sky_track
from blindtrack.orbit.passes import next_pass
from blindtrack.sky.site import site_at
from blindtrack.units import DAY_S
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements

SITE = site_at(43.8, 125.4, 190.0)
LOW = Sgp4Orbit(made_up_elements(*SHAPES["low"]))


@pytest.mark.parametrize("shape", ["low", "polar", "molniya"])
def test_finds_every_pass_that_a_fine_scan_does(shape):
    orbit, tai_s = Sgp4Orbit(made_up_elements(*SHAPES[shape])), EPOCH_TAI_S + np.arange(0, DAY_S + 1, 2)
    above = np.pad(sky_track(orbit, SITE, tai_s)[:, 1] >= 0.1, 1)
    expected_s = 2 * np.flatnonzero(np.diff(above))
    found_tai_s, after_tai_s = [], EPOCH_TAI_S
    while after_tai_s < tai_s[-1] and (found := next_pass(orbit, SITE, 0.1, after_tai_s, tai_s[-1] - after_tai_s)):
        found_tai_s += [found.rise_tai_s, found.set_tai_s]
        after_tai_s = found.set_tai_s + 1
    assert len(expected_s)
    assert np.array(found_tai_s) - EPOCH_TAI_S == pytest.approx(expected_s, abs=2)


@pytest.mark.parametrize("lead_s", [5.0, 1000.0, 3 * 3600 - 7.0])
def test_a_grazing_pass_is_found(lead_s):
    whole = next_pass(LOW, SITE, 0.1, EPOCH_TAI_S, DAY_S)
    grazing = next_pass(LOW, SITE, whole.top_el_rad - 1e-6, whole.culmination_tai_s - lead_s, lead_s + 600)
    assert grazing.rise_tai_s < whole.culmination_tai_s < grazing.set_tai_s < grazing.rise_tai_s + 2
    assert next_pass(LOW, SITE, whole.top_el_rad + 1e-6, whole.rise_tai_s, 900) is None


def test_a_pass_is_clipped_to_the_window():
    top_tai_s = next_pass(LOW, SITE, 0.1, EPOCH_TAI_S, DAY_S).culmination_tai_s
    assert next_pass(LOW, SITE, 0.1, top_tai_s + 5, 10)[:3] == (top_tai_s + 5, top_tai_s + 5, top_tai_s + 15)
    endless = next_pass(LOW, SITE, -np.pi / 2, EPOCH_TAI_S, DAY_S)
    assert (endless.rise_tai_s, endless.set_tai_s) == (EPOCH_TAI_S, EPOCH_TAI_S + DAY_S)


def test_decay_matters_only_if_it_comes_before_the_pass():
    doomed = Sgp4Orbit(made_up_elements(300, 310, 51.6, bstar=0.05))
    assert next_pass(doomed, SITE, -0.5, EPOCH_TAI_S, 30 * DAY_S)
    with pytest.raises(OrbitError, match="decayed"):
        next_pass(doomed, site_at(89.0, 0.0, 0.0), 0.1, EPOCH_TAI_S, 30 * DAY_S)

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from blindtrack.errors import OrbitError
from blindtrack.orbit.elements import ElementTarget, Sgp4Orbit
from blindtrack.orbit.model import sky_track
from blindtrack.sky.earth_orientation import earth_orientation
from blindtrack.sky.site import direction_enu, site_at
from blindtrack.units import ARCSEC_RAD, DAY_S, LIGHT_M_S
from tests.support.orbits import EPOCH_TAI_S, SHAPES, made_up_elements


@pytest.mark.parametrize("shape", SHAPES)
def test_directions_agree_with_skyfield_to_an_arcsecond(shape):
    elements, elapsed_s = made_up_elements(*SHAPES[shape]), np.arange(0, DAY_S, 240)
    ours = sky_track(Sgp4Orbit(elements), site_at(10.0, 125.0, 190.0), EPOCH_TAI_S + elapsed_s)

    scale, earth = load.timescale(), earth_orientation(EPOCH_TAI_S + elapsed_s)
    tt_jd = scale.utc(2018, 12, 26, 0, 0, elapsed_s).tt
    scale.polar_motion_table = tt_jd, earth.pole_x_rad / ARCSEC_RAD, earth.pole_y_rad / ARCSEC_RAD
    seen = EarthSatellite.from_satrec(elements.satrec, scale) - wgs84.latlon(10.0, 125.0, 190.0)
    light_s = seen.at(scale.utc(2018, 12, 26, 0, 0, elapsed_s)).distance().m / LIGHT_M_S
    then = seen.at(scale.utc(2018, 12, 26, 0, 0, elapsed_s - light_s))
    then.t = scale.utc(2018, 12, 26, 0, 0, elapsed_s)  # The horizon is that of the light's arrival.
    el, az, _ = then.altaz()

    chords = [
        np.subtract(direction_enu(*row[:2]), direction_enu(*other))
        for row, *other in zip(ours, az.radians, el.radians, strict=True)
    ]
    assert np.linalg.norm(chords, axis=1).max() < ARCSEC_RAD


def test_a_decayed_orbit_never_comes_back():
    elements = made_up_elements(300, 300, 51.6, bstar=0.01)
    orbit, silent = Sgp4Orbit(elements), 0
    assert np.isfinite(orbit.positions_itrf_m(EPOCH_TAI_S + np.arange(600.0))).all()
    for days in np.geomspace(6, 3000, 200):
        silent += elements.satrec.sgp4_tsince(days * 1440)[0] == 0
        with pytest.raises(OrbitError, match=r"test\.tle, line 2: TEST has decayed"):
            orbit.positions_itrf_m(np.array([EPOCH_TAI_S + days * DAY_S]))
    assert silent


def test_the_nearest_epoch_counts():
    late, early = (made_up_elements(*SHAPES["low"], days_later=days) for days in (2, 0))
    target = ElementTarget([late, early], "sgp4")
    assert [target.orbit_near(EPOCH_TAI_S + days * DAY_S).element_set for days in (0.9, 1.1)] == [early, late]


def test_old_and_high_orbits_are_less_certain():
    low, high = (Sgp4Orbit(made_up_elements(*SHAPES[shape])) for shape in ("polar", "geostationary"))
    fresh, month_tai_s = low.uncertainty(EPOCH_TAI_S), EPOCH_TAI_S + 30 * DAY_S
    assert (*fresh.position_m, *fresh.velocity_m_s) == pytest.approx((300, 3000, 300, 0.3, 0.6, 0.3))
    assert min(low.uncertainty(month_tai_s).position_m[1], high.uncertainty(EPOCH_TAI_S).position_m[1]) > 10e3
    assert not low.caveats(EPOCH_TAI_S, EPOCH_TAI_S + 600)
    assert "30 days" in low.caveats(month_tai_s, month_tai_s + 600)[0]

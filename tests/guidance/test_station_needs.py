"""Latency, frozen encoders, the laser and the outlook."""

import math

import numpy as np
import pytest

from blindtrack.guidance.core import Guidance
from blindtrack.guidance.fusion import Fusion, Picture
from blindtrack.guidance.laser import shot_at
from blindtrack.guidance.outlook import FIELD_SIGMAS, outlook_of
from blindtrack.guidance.settings import Latency
from blindtrack.sky.frames import gcrf_to_itrf, rotate_back
from blindtrack.sky.refraction import VACUUM
from blindtrack.sky.site import az_el_rad, offset_to_rad, site_itrf
from blindtrack.sky.troposphere import NO_DELAY
from blindtrack.units import ARCSEC_RAD, LIGHT_M_S
from blindtrack_drivers import Sample
from tests.support.scene import MIDDLE_TAI_S, MIDDLE_UNIX_S, scene


@pytest.mark.parametrize("latency", [Latency(0.013, 0.071), Latency(0.09, 0.0), Latency(0.03, 0.03)])
def test_delayed_encoders_and_pictures_are_put_on_one_clock(latency):
    def encoders_deg(time_s):
        return (359 + time_s + 0.002 * math.sin(5 * time_s)) % 360, 60.0

    fusion, seen = Fusion(latency), []
    for time_s in np.arange(0, 3, 0.02).tolist():
        miss_arcsec = -0.002 * math.sin(5 * (time_s - latency.tracker_s)) * 3600 / 2
        seen += fusion.take(Sample(time_s, *encoders_deg(time_s - latency.encoder_s), 1e6, True, miss_arcsec, 0.0))
    angles = [row for row in seen if math.isfinite(row.az_deg)]
    assert len(angles) > 140
    assert max(abs(math.remainder(row.az_deg - 359 - row.unix_s, 360)) for row in angles) * 3600 < 0.02
    assert [row.unix_s for row in seen if row.range_m > 0] == np.arange(0, 3, 0.02).tolist()


def test_frozen_encoders_are_a_fault_and_not_a_target():
    sky = scene()
    guidance = Guidance(sky.settings)
    guidance.follow(sky.plan)
    rows, states = sky.observations(-30, 6), []
    for i, row in enumerate(rows):
        guidance.take(Sample(row.unix_s, *(rows[1500] if 1500 < i < 1700 else row)[1:3], None, True))
        states.append((guidance.setpoint(row.unix_s + 0.02).mode, guidance.encoders.frozen))
    assert [states[i] for i in (1499, 1699, -1)] == [("autotrack", False), ("blind", True), ("autotrack", False)]
    assert sky.error_arcsec(guidance.tracking, 40) < 2


def test_a_resting_mount_is_not_frozen():
    guidance = Guidance(scene().settings)
    for time_s in MIDDLE_UNIX_S + np.arange(0, 5, 0.02):
        guidance.take(Sample(float(time_s), 100.0, 30.0))
        guidance.setpoint(float(time_s))
    assert not guidance.encoders.frozen


@pytest.mark.parametrize("shape", ["polar", "geostationary"])
def test_the_point_ahead_and_the_flight_time_match_a_pulse_traced_in_the_celestial_frame(shape):
    sky = scene(shape)
    sky = sky.using(site=sky.settings.site._replace(air=VACUUM, troposphere=NO_DELAY))
    site_m, axes = site_itrf(sky.settings.site)

    def at(later_s, fixed_m=None):
        tai_s = np.array([MIDDLE_TAI_S + later_s])
        return rotate_back(gcrf_to_itrf(tai_s), sky.truth.positions_itrf_m(tai_s) if fixed_m is None else fixed_m)[0]

    up_s = down_s = back_s = 0.0
    for _ in range(4):
        up_s = np.linalg.norm(at(up_s) - at(0, site_m[None])) / LIGHT_M_S
        down_s = np.linalg.norm(at(up_s) - at(up_s + down_s, site_m[None])) / LIGHT_M_S
        back_s = np.linalg.norm(at(-back_s) - at(0, site_m[None])) / LIGHT_M_S
    to_enu = axes @ gcrf_to_itrf(np.array([MIDDLE_TAI_S]))[0]
    receive, transmit = (az_el_rad(tuple(to_enu @ (at(s) - at(s, site_m[None])))) for s in (-back_s, up_s))

    shot = shot_at(sky.settings.site, sky.track(sky.observations(-20, 0, laser=True)), MIDDLE_TAI_S)
    assert shot[:2] == pytest.approx(np.divide(offset_to_rad(*receive, *transmit), ARCSEC_RAD), abs=0.02)
    assert abs(shot.flight_s - up_s - down_s) < shot.gate_s / 2 < 5e-9


def test_the_time_left_in_the_field_is_when_the_sigma_outgrows_it():
    sky = scene().using(field_rad=10 * ARCSEC_RAD)
    assert outlook_of(sky.settings, sky.track([]), MIDDLE_TAI_S).in_field_s == 0
    tracking = sky.track(sky.observations(-10, 0))
    left_s = outlook_of(sky.settings, tracking, MIDDLE_TAI_S).in_field_s
    assert FIELD_SIGMAS * tracking.aim(MIDDLE_TAI_S + left_s).sigma_rad / ARCSEC_RAD == pytest.approx(5, rel=0.05)
    assert sky.error_arcsec(tracking, left_s) < 5


def modes_and_error(sky, separate_camera, encoder_every, late_ticks):
    """Ticks are 20 ms apart. The mount points 20″ under the target, and everything arrives `late_ticks` late."""
    guidance = Guidance(sky.settings._replace(separate_camera=separate_camera))
    guidance.follow(sky.plan)
    rows, modes = sky.observations(-20, 0, noise_arcsec=0), []
    for i, row in enumerate(rows):
        sample = Sample(row.unix_s, row.az_deg, row.el_deg - 20 / 3600)
        if separate_camera:
            guidance.take_picture(Picture(row.unix_s, True, 0.0, 20.0))
        if i % encoder_every == 0:
            guidance.take(sample if separate_camera else sample._replace(lock=True, miss_el_arcsec=20.0))
        modes.append(guidance.setpoint(row.unix_s + 0.02 * (1 + late_ticks)).mode)
    return set(modes[100:]), sky.error_arcsec(guidance.tracking, 5)


@pytest.mark.parametrize(
    ("separate_camera", "encoder_every", "late_ticks"), [(True, 15, 0), (True, 15, 10), (False, 1, 25)]
)
def test_slow_encoders_and_late_samples_still_give_steady_autotrack(separate_camera, encoder_every, late_ticks):
    modes, error_arcsec = modes_and_error(scene(), separate_camera, encoder_every, late_ticks)
    assert modes == {"autotrack"}
    assert error_arcsec < 0.1

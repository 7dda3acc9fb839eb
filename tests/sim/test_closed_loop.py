from functools import cache

import numpy as np
import pytest

from blindtrack.config.settings import guidance_settings
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.plan import plan_pass
from blindtrack.sim.closed_loop import closed_loop
from blindtrack.sim.mount import Sensors, SimulatedMount
from blindtrack.sim.sky import Clouds
from blindtrack.sim.station import servo_for
from tests.support.simulation import CULMINATION_UNIX_S, station, track


@cache
def planned(predictor):
    config, target, _ = station()
    settings = guidance_settings(config)._replace(predictor=predictor)
    return settings, plan_pass(settings, target, CULMINATION_UNIX_S - 300, CULMINATION_UNIX_S + 300)


def fly(predictor, start_s, seed, **sensors):
    """From a parked mount: 30 s of clear sky, 30 s of cloud and 3 s more. Gives the modes and the cloud's last step."""
    start_unix_s, truth = CULMINATION_UNIX_S + start_s, track(seed)
    settings, plan = planned(predictor)
    guidance = Guidance(settings)
    guidance.follow(plan)
    az_deg, el_deg = truth.az_el_deg(start_unix_s)
    servo = servo_for(station()[0], start_unix_s, az_deg + 20, el_deg - 10)
    mount = SimulatedMount(servo, Sensors(**sensors), truth, Clouds(start_unix_s + 30, 30), seed)
    steps = list(closed_loop(guidance, mount, start_unix_s + 63))
    modes = [step.setpoint.mode for step in steps]
    sample, setpoint = [step for step in steps if mount.clouds.cover(step.sample.unix_s)][-1]
    changes = [mode for mode, before in zip(modes, [None, *modes], strict=False) if mode != before]
    return changes, truth.miss(*sample[:3]).arcsec, setpoint.sigma_arcsec


@pytest.mark.parametrize(("echo_probability", "most_arcsec"), [(0.7, 2), (0.0, 6)])
def test_the_mount_acquires_coasts_and_recovers_with_an_honest_sigma(echo_probability, most_arcsec):
    ratios = []
    for seed, start_s in enumerate((-280, -150, -90, 60)):
        modes, error_arcsec, sigma_arcsec = fly("seeded", start_s, seed, echo_probability=echo_probability)
        assert modes == ["ephemeris", "autotrack", "blind", "autotrack"]
        assert error_arcsec < most_arcsec
        ratios.append(error_arcsec / sigma_arcsec)
    assert np.max(ratios) < 3.5


def test_the_linear_predictor_loses_the_target_in_the_same_cloud():
    modes, error_arcsec, _ = fly("linear", -150, 1)
    assert modes == ["ephemeris", "autotrack", "blind"]
    assert error_arcsec > 600


def test_a_target_outside_the_field_is_never_acquired():
    modes, error_arcsec, _ = fly("seeded", -150, 1, field_arcmin=0.2)
    assert modes == ["ephemeris"]
    assert error_arcsec > 6

import numpy as np
import pytest

from benchmarks.closed_loop import station
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.settings import Latency
from blindtrack.sim.closed_loop import closed_loop
from blindtrack.sim.flaws import Disturbance, Flaws
from blindtrack.sim.mount import Sensors, SimulatedMount
from blindtrack.sim.sky import Star
from blindtrack.sim.truth import OrbitFault


def night(real, configured):
    guidance, mount = station(0, OrbitFault(), search=False)
    plan, guidance = guidance.tracking.plan, Guidance(guidance.settings._replace(latency=configured, sample_age_s=0.3))
    guidance.follow(plan)
    return guidance, SimulatedMount(mount.servo, Sensors(echo_probability=0, flaws=Flaws(latency=real)), mount.track)


@pytest.mark.parametrize("delay", Latency._fields)
def test_a_configured_delay_removes_the_error_that_it_causes(delay):
    def error_arcsec(configured):
        """Of the mount, or of the observations: a late encoder spoils the second, and a late command the first."""
        guidance, mount = night(Latency(**{delay: 0.1}), configured)
        seen = []
        guidance.take = lambda sample, take=guidance.take: seen.extend(take(sample))
        *_, last = closed_loop(guidance, mount, mount.servo.unix_s + 8)
        worst = max(mount.track.miss(*row[:3]).arcsec for row in seen if row.lock)
        return max(worst, mount.miss(last.sample.unix_s).arcsec)

    assert error_arcsec(Latency(**{delay: 0.1})) < 5
    assert error_arcsec(Latency()) > 10


def test_a_star_does_not_drag_the_mount_off_the_target():
    guidance, mount = night(Latency(), Latency())
    mount.star = Star(mount.servo.unix_s + 15)
    steps = list(closed_loop(guidance, mount, mount.servo.unix_s + 22))
    assert any(step.sample.lock and step.setpoint.mode == "blind" for step in steps[750:800])
    assert max(mount.track.miss(*step.sample[:3]).arcsec for step in steps[700:]) < 15
    assert steps[-1].setpoint.mode == "autotrack"


def test_seeing_and_wander_have_their_stated_sizes():
    disturbance = Disturbance(Flaws(seeing_arcsec=2, wander_arcsec=0.5), 0)
    images, boresights = [], []
    for _ in range(4000):
        disturbance.advance(0.25)
        images.append(disturbance.image_arcsec())
        boresights.append(disturbance.boresight_deg(0, 0))
    assert np.std(images) == pytest.approx(2, rel=0.1)
    assert np.std(np.diff(boresights[::4], axis=0)) * 3600 == pytest.approx(0.5, rel=0.1)

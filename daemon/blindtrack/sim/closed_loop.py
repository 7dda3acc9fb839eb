"""Guidance and the simulated mount, wired together on a simulated clock."""

from collections.abc import Iterator
from typing import NamedTuple

from blindtrack.guidance.core import Guidance, Setpoint
from blindtrack.sim.mount import SimulatedMount
from blindtrack_drivers import Demand, Sample


class Step(NamedTuple):
    sample: Sample
    setpoint: Setpoint


def closed_loop(
    guidance: Guidance, mount: SimulatedMount, stop_unix_s: float, lead_s: float = 0.02, expiry_s: float = 0.25
) -> Iterator[Step]:
    """One sample and one setpoint a step, from the mount's own time. Either side may be changed between steps."""
    start_unix_s, rate_hz = mount.servo.unix_s, mount.sensors.rate_hz
    command_s = guidance.settings.latency.command_s
    for step in range(1, round((stop_unix_s - start_unix_s) * rate_hz) + 1):
        sample = mount.sample(start_unix_s + step / rate_hz)
        guidance.take(sample)
        unix_s = sample.unix_s + lead_s + command_s
        setpoint = guidance.setpoint(unix_s)
        angles = setpoint.az_deg, setpoint.el_deg, setpoint.az_rate_deg_s, setpoint.el_rate_deg_s
        mount.servo.demand = Demand(unix_s - command_s, unix_s + expiry_s, *angles) if setpoint.valid else None
        yield Step(sample, setpoint)

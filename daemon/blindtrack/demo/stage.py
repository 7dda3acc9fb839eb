"""Sets the demo going: the real daemon, steering a simulated mount onto a pass."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rich.console import Console

from blindtrack.config.models import Config
from blindtrack.config.reading import load_config
from blindtrack.config.settings import site_of
from blindtrack.config.target import load_target
from blindtrack.console.feed import Feed, Setpoint, subscribe
from blindtrack.demo.station import Daemon, DemoError, running_daemon
from blindtrack.formats.times import parse_time
from blindtrack.orbit.model import Target
from blindtrack.orbit.passes import next_pass
from blindtrack.sim.mount import SimulatedMount
from blindtrack.sim.port import open_port
from blindtrack.sim.sky import TrueTrack
from blindtrack.sim.station import sensors_for, servo_for
from blindtrack.sim.truth import OrbitFault, true_track
from blindtrack.sky.site import Site
from blindtrack.sky.timescales import tai_from_unix
from blindtrack_drivers import Clock, Sample

LAUNCH_UNIX_S = parse_time("2013-12-23T10:06:00Z")  # Night, seven hours after the TLE's epoch, and 35° up.
FIELD_ARCMIN = 10.0
_LONGEST_START_S = 240.0
_PARKED_OFF_DEG = 14.0, -7.0
_SEED = 1


class Stage(NamedTuple):
    config: Config
    target: Target
    clock: Clock
    daemon: Daemon
    feed: Feed[Setpoint]
    mount: SimulatedMount
    samples: Iterator[Sample]  # The mount runs only while these are being taken.


@contextmanager
def staged(console: Console, config_path: Path, length_s: float) -> Iterator[Stage]:
    """Once the daemon is steering. The target is in the simulated sky for at least `length_s` more."""
    offset_s = LAUNCH_UNIX_S - time.time()

    def clock() -> float:
        return time.time() + offset_s

    config = load_config(config_path)
    target = load_target(config)
    assert target and config.mount.port
    with (
        open_port(Path(config.mount.port)) as port,
        running_daemon(config_path, offset_s) as daemon,
        subscribe(config.zmq.publish, Setpoint) as feed,
    ):
        words = "Starting the daemon. The first run compiles, for about half a minute."
        if not console.is_interactive:
            console.print(words, soft_wrap=True)
        with console.status(words):
            stop_unix_s = LAUNCH_UNIX_S + _LONGEST_START_S + length_s + 10
            track = true_track(target, site_of(config), LAUNCH_UNIX_S, stop_unix_s, OrbitFault(), _SEED)
            _compile_pass_finder(target, site_of(config))
            while not daemon.became_ready(wait_s=0.1):
                _check_patience(clock())
            mount = _parked_mount(config, track, clock())
            samples = port.serve(mount, clock)
            while not any(each.mode != "idle" and each.expires > each.t for each in feed.receive()):
                daemon.check()
                _check_patience(next(samples).unix_s)
        yield Stage(config, target, clock, daemon, feed, mount, samples)


def _compile_pass_finder(target: Target, site: Site) -> None:
    """The daemon is busy compiling its guidance. It needs this next, and will find it in the cache."""
    tai_s = tai_from_unix(LAUNCH_UNIX_S)
    next_pass(target.rough_orbit_near(tai_s), site, 0.0, tai_s, _LONGEST_START_S)


def _check_patience(now_unix_s: float) -> None:
    if now_unix_s > LAUNCH_UNIX_S + _LONGEST_START_S:
        raise DemoError(f"the daemon did not start on the pass within {_LONGEST_START_S:.0f} s")


def _parked_mount(config: Config, track: TrueTrack, unix_s: float) -> SimulatedMount:
    az_deg, el_deg = track.az_el_deg(unix_s)
    servo = servo_for(config, unix_s, az_deg + _PARKED_OFF_DEG[0], el_deg + _PARKED_OFF_DEG[1])
    return SimulatedMount(servo, sensors_for(config, FIELD_ARCMIN), track, seed=_SEED)

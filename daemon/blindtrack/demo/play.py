"""The demo from start to end: it plays the mount, and listens to the daemon as any subscriber would."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.live import Live

from blindtrack.config.models import Config
from blindtrack.config.reading import load_config
from blindtrack.config.settings import guidance_settings, site_of
from blindtrack.config.target import load_target
from blindtrack.console.feed import Feed, Setpoint, subscribe
from blindtrack.demo.score import score_table, scores, verdict
from blindtrack.demo.screen import Narrator, Screen
from blindtrack.demo.station import Daemon, DemoError, running_daemon, station_files
from blindtrack.demo.story import FULL_LENGTH_S, Story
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
from blindtrack_drivers import Sample

_LAUNCH_UNIX_S = parse_time("2013-12-23T10:06:00Z")  # Night, seven hours after the TLE's epoch, and 35° up.
_LONGEST_START_S = 240.0
_BUDGET_S = 80.0  # A slow start shortens the story, so that it ends this long after the launch.
_SHORTEST_STORY_S = 16.0
_FIELD_ARCMIN = 10.0
_PARKED_OFF_DEG = 14.0, -7.0
_SEED = 1


def play(console: Console, length_s: float = FULL_LENGTH_S) -> None:
    """Raises `DemoError` unless the daemon recovers the target."""
    offset_s = _LAUNCH_UNIX_S - time.time()

    def clock() -> float:
        return time.time() + offset_s

    with station_files() as config_path, ExitStack() as running:
        config = load_config(config_path)
        target = load_target(config)
        assert target and config.mount.port
        port = running.enter_context(open_port(Path(config.mount.port)))
        daemon = running.enter_context(running_daemon(config_path, offset_s))
        feed = running.enter_context(subscribe(config.zmq.publish, Setpoint))

        words = "Starting the daemon. The first run compiles, for about half a minute."
        if not console.is_interactive:
            console.print(words, soft_wrap=True)
        with console.status(words):
            stop_unix_s = _LAUNCH_UNIX_S + _LONGEST_START_S + length_s + 10
            track = true_track(target, site_of(config), _LAUNCH_UNIX_S, stop_unix_s, OrbitFault(), _SEED)
            _compile_pass_finder(target, site_of(config))
            while not daemon.became_ready(wait_s=0.1):
                _check_patience(clock())
            mount = _parked_mount(config, track, clock())
            samples = port.serve(mount, clock)
            while not any(each.mode != "idle" and each.expires > each.t for each in feed.receive()):
                daemon.check()
                _check_patience(next(samples).unix_s)

        length_s = min(length_s, max(_LAUNCH_UNIX_S + _BUDGET_S - clock(), _SHORTEST_STORY_S))
        story = Story(target.name, track, _FIELD_ARCMIN, clock(), length_s)
        mount.clouds = story.cloud
        _show(console, story, _unfold(story, samples, feed, daemon))
        running.close()

        console.print()
        console.print(score_table(story, scores(story, guidance_settings(config), target)))
    if (recovery_s := story.recovery_s()) is None:
        raise DemoError("the daemon did not coast through the cloud and recover the target")
    console.print(verdict(story, recovery_s))


def _compile_pass_finder(target: Target, site: Site) -> None:
    """The daemon is busy compiling its guidance. It needs this next, and will find it in the cache."""
    tai_s = tai_from_unix(_LAUNCH_UNIX_S)
    next_pass(target.rough_orbit_near(tai_s), site, 0.0, tai_s, _LONGEST_START_S)


def _check_patience(now_unix_s: float) -> None:
    if now_unix_s > _LAUNCH_UNIX_S + _LONGEST_START_S:
        raise DemoError(f"the daemon did not start on the pass within {_LONGEST_START_S:.0f} s")


def _parked_mount(config: Config, track: TrueTrack, unix_s: float) -> SimulatedMount:
    az_deg, el_deg = track.az_el_deg(unix_s)
    servo = servo_for(config, unix_s, az_deg + _PARKED_OFF_DEG[0], el_deg + _PARKED_OFF_DEG[1])
    return SimulatedMount(servo, sensors_for(config, _FIELD_ARCMIN), track, seed=_SEED)


def _unfold(story: Story, samples: Iterator[Sample], feed: Feed[Setpoint], daemon: Daemon) -> Iterator[None]:
    """Add to the story until its end, pausing after each sample."""
    for sample in samples:
        if sample.unix_s > story.start_unix_s + story.length_s:
            return
        daemon.check()
        story.samples.append(sample)
        for setpoint in feed.receive():
            story.hear(setpoint)
        yield


def _show(console: Console, story: Story, unfolding: Iterator[None]) -> None:
    if console.is_interactive:
        with Live(Screen(story), console=console, refresh_per_second=5):
            for _ in unfolding:
                pass
        return
    narrator = Narrator(story)
    for _ in unfolding:
        for line in narrator.news():
            console.print(line, soft_wrap=True)

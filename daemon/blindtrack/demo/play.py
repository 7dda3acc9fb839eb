"""The demo from start to end: it plays the mount, and listens to the daemon as any subscriber would."""

from collections.abc import Iterator

from rich.console import Console
from rich.live import Live

from blindtrack.config.settings import guidance_settings
from blindtrack.demo.score import score_table, scores, verdict
from blindtrack.demo.screen import Narrator, Screen
from blindtrack.demo.stage import FIELD_ARCMIN, LAUNCH_UNIX_S, Stage, staged
from blindtrack.demo.station import DemoError, station_files
from blindtrack.demo.story import FULL_LENGTH_S, Story

_BUDGET_S = 80.0  # A slow start shortens the story, so that it ends this long after the launch.
_SHORTEST_STORY_S = 16.0


def play(console: Console, length_s: float = FULL_LENGTH_S) -> None:
    """Raises `DemoError` unless the daemon recovers the target."""
    with station_files() as config_path:
        with staged(console, config_path, length_s) as stage:
            length_s = min(length_s, max(LAUNCH_UNIX_S + _BUDGET_S - stage.clock(), _SHORTEST_STORY_S))
            story = Story(stage.target.name, stage.mount.track, FIELD_ARCMIN, stage.clock(), length_s)
            stage.mount.clouds = story.cloud
            _show(console, story, _unfold(story, stage))

        console.print()
        console.print(score_table(story, scores(story, guidance_settings(stage.config), stage.target)))
    if (recovery_s := story.recovery_s()) is None:
        raise DemoError("the daemon did not coast through the cloud and recover the target")
    console.print(verdict(story, recovery_s))


def _unfold(story: Story, stage: Stage) -> Iterator[None]:
    """Add to the story until its end, pausing after each sample."""
    for sample in stage.samples:
        if sample.unix_s > story.start_unix_s + story.length_s:
            return
        stage.daemon.check()
        story.samples.append(sample)
        for setpoint in stage.feed.receive():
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

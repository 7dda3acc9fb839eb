"""Each predictor's true error through the cloud."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from blindtrack.console.style import arcsec
from blindtrack.demo.story import Story
from blindtrack.guidance.fusion import Fusion
from blindtrack.guidance.replay import replay
from blindtrack.guidance.settings import Settings
from blindtrack.orbit.model import Target

_PARTS_OF_CLOUD = 0.25, 0.5, 1.0


class Score(NamedTuple):
    name: str
    errors_arcsec: list[float]  # At each of the parts of the cloud.
    worst_arcsec: float


def scores(story: Story, settings: Settings, target: Target) -> list[Score]:
    """The daemon's from the setpoints that it sent, and the others' by replaying the samples that it was sent."""
    found = [_score(story, "seeded (the daemon)", [(each.setpoint.t, each.error_arcsec) for each in story.moments])]
    seen = list(chain.from_iterable(map(Fusion(settings.latency).take, story.samples)))
    unseen = [observation._replace(lock=False, range_m=math.nan) for observation in seen]
    for name, replayed, observations in (
        ("harmonic", settings._replace(predictor="harmonic"), seen),
        ("linear", settings._replace(predictor="linear"), seen),
        ("ephemeris alone", settings, unseen),
    ):
        errors = [
            (observation.unix_s, story.error_arcsec(observation.unix_s, setpoint.az_deg, setpoint.el_deg))
            for observation, setpoint in zip(observations, replay(replayed, target, observations), strict=True)
        ]
        found.append(_score(story, name, errors))
    return found


def _score(story: Story, name: str, errors: list[tuple[float, float]]) -> Score:
    cloud = story.cloud
    unix_s, errors_arcsec = np.array([row for row in errors if cloud.cover(row[0])] or [(0.0, math.inf)]).T
    marks_unix_s = cloud.first_unix_s + cloud.cloud_s * np.array(_PARTS_OF_CLOUD)
    return Score(name, np.interp(marks_unix_s, unix_s, errors_arcsec).tolist(), float(errors_arcsec.max()))


def score_table(story: Story, found: list[Score]) -> Table:
    table = Table(
        title=f" True error through {story.cloud.cloud_s:.0f} s of cloud, from the same samples",
        title_justify="left",
        title_style="bold",
        header_style="dim",
        border_style="dim",
        box=box.SIMPLE_HEAD,
    )
    table.add_column("predictor")
    for part in _PARTS_OF_CLOUD:
        table.add_column(f"at {part * story.cloud.cloud_s:.0f} s", justify="right")
    table.add_column("worst", justify="right")
    table.add_column(f"{story.field_arcmin:g}′ field")
    for score in found:
        held = Text("held", "green") if score.worst_arcsec <= story.field_radius_arcsec else Text("lost", "red")
        errors = map(arcsec, [*score.errors_arcsec, score.worst_arcsec])
        table.add_row(score.name, *errors, held, style="bold" if score is found[0] else "")
    return table


def verdict(story: Story, recovery_s: float) -> Text:
    setpoint, error_arcsec = [each for each in story.moments if each.setpoint.t <= story.cloud_end_unix_s][-1]
    return Text.assemble(
        (" Recovered", "bold green"),
        f" {recovery_s:.1f} s after the cloud: {arcsec(error_arcsec)} off,",
        f" with a stated sigma of {arcsec(setpoint.sigma_arcsec)}.",
    )

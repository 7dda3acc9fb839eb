import io

import pytest
from rich.console import Console

from blindtrack.console.feed import Setpoint
from blindtrack.demo.screen import Narrator, Screen
from blindtrack.demo.story import Story
from blindtrack_drivers import Sample
from tests.support.simulation import CULMINATION_UNIX_S, track

START_S = CULMINATION_UNIX_S - 150


def told(*changes):
    """A story whose setpoints are 2″ high, with each mode from its second on; and the plain lines for it."""
    story = Story("COSMOS 2237", track(), 8, START_S)
    narrator, lines = Narrator(story), []
    for second in range(48):
        mode = [mode for since_s, mode in changes if since_s <= second][-1]
        az_deg, el_deg = track().az_el_deg(START_S + second)
        story.samples.append(Sample(START_S + second, az_deg, el_deg, lock=mode == "autotrack"))
        angles = {"az_deg": az_deg, "el_deg": el_deg + 2 / 3600}
        story.hear(Setpoint(t=START_S + second, expires=START_S + 60, mode=mode, **angles, sigma_arcsec=0.5))
        lines += narrator.news()
    return story, lines


RECOVERED = (0, "ephemeris"), (5, "autotrack"), (24, "blind"), (44, "autotrack")


def test_recovery_needs_a_coast_and_then_a_lock():
    assert told(*RECOVERED)[0].recovery_s() == pytest.approx(1)
    assert told(*RECOVERED[:3])[0].recovery_s() is None
    assert told(*RECOVERED[:2])[0].recovery_s() is None
    assert told(*RECOVERED[:1])[0].recovery_s() is None


def test_plain_lines_tell_each_stage_with_the_true_error():
    _, lines = told(*RECOVERED)
    stages = [line.split()[0] for line in lines if not line.startswith(" ")]
    assert stages == ["Slewing", "Locked.", "Cloud.", "The", "Recovered."]
    assert all("2.00″" in line and "0.50″" in line for line in lines if line.startswith(" "))


@pytest.mark.parametrize("width", [20, 80, 200])
def test_the_screen_fits_a_terminal(width):
    console = Console(file=io.StringIO(), width=width)
    console.print(Screen(told(*RECOVERED)[0]))
    lines = console.file.getvalue().splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= width
    assert width < 80 or "2.00″" in console.file.getvalue()

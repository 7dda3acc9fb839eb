from itertools import groupby

import numpy as np
import pytest

from blindtrack.track.lock import LockDetector


def modes(flags, step_s=0.02):
    """The mode after each flag. None is a sample that never came."""
    detector, seen = LockDetector(), []
    for i, flag in enumerate(flags):
        if flag is not None:
            detector.sample(i * step_s, flag)
        seen.append(detector.mode(i * step_s))
    return seen


def runs(seen):
    return [(mode, len(list(group))) for mode, group in groupby(seen)]


def test_a_pass_with_a_cloud():
    flags = [False] * 10 + [True] * 100 + [False] * 100 + [True] * 100
    assert runs(modes(flags)) == [("ephemeris", 10), ("autotrack", 102), ("blind", 123), ("autotrack", 75)]


def test_a_silent_line_is_a_loss():
    assert runs(modes([True] * 100 + [None] * 50)) == [("autotrack", 107), ("blind", 43)]


def test_a_slow_line_is_not_silent_between_its_samples():
    assert set(modes(([True] + [None] * 49) * 20)) == {"autotrack"}


def test_one_long_gap_does_not_slow_the_next_alarm():
    assert modes([True] * 50 + [None] * 500 + [True] * 50 + [None] * 10)[-1] == "blind"


def test_single_dropped_flags_change_nothing():
    assert set(modes([True, True, False] * 100)) == {"autotrack"}


@pytest.mark.parametrize("flags", [np.random.default_rng(0).random(1000) < 0.5, ([True] * 10 + [False] * 10) * 50])
def test_a_flickering_flag_settles_in_blind(flags):
    assert [mode for mode, _ in runs(modes([True] * 50 + list(flags)))] == ["autotrack", "blind"]


def test_a_late_sample_does_not_change_the_mode():
    detector = LockDetector()
    for time_s, lock in ((0.0, True), (0.1, True), (0.2, True), (0.05, False)):
        detector.sample(time_s, lock)
    assert detector.mode(0.2) == "autotrack"

"""A simulated week: three satellites, a mount in closed loop, and a fault every few minutes. Linux only.

python -m benchmarks.week [DAYS]
"""

import errno
import gc
import itertools
import logging
import os
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.bench_daemon import memory_mb
from blindtrack.errors import InputError
from blindtrack.formats.pass_log import read_pass_log
from blindtrack.formats.recording import LOG, read_recording
from blindtrack.service.commands import Reload, Resume, Stop
from blindtrack_drivers import Sample
from tests.support.cosmos import SECOND, SITE, edited_tle
from tests.support.station import EPOCH_S, SimulatedStation, Sky

STATION = """
guidance = {rate_hz = 1}
limits = {az_min_deg = -270, az_max_deg = 270}
park = {az_deg = 0, el_deg = 45}
"""
NAMES = ("first", "second", "third")
MOST_GROWTH = 1.05  # The plan in hand is some 2% of the live blocks, and varies with its pass.
SPELL_S = 30
SPELLS_TO_A_FAULT = 14


class Outcome(NamedTuple):
    sizes_mb: list[float]  # At the end of each hour.
    live_blocks: list[int]  # Python's, after the first day and after the last.
    injected: Counter
    named: set[str]  # Faults that the status showed.
    left_over: dict[str, str]
    recordings: int  # Reading one that is damaged raises.
    locked_recordings: int
    rows: int


class Week:
    """Only the first day has kills, so that a restart cannot hide a leak."""

    def __init__(self, folder):
        self.path = folder / "station.toml"
        self.text = STATION + SITE
        for number, name in enumerate(NAMES):
            node = SECOND[17:25]
            (folder / f"{name}.tle").write_text(edited_tle((node, f"{(float(node) + 70 * number) % 360:8.4f}")))
            self.text += f'[[schedule]]\nname = "{name}"\norbit = "{name}.tle"\nmodel = "sgp4"\npriority = {number}\n'
        self.path.write_text(self.text)
        self.skies = {name: Sky(self.path, name) for name in NAMES}
        self.rig = SimulatedStation(self.skies["first"], float(EPOCH_S), keep=1)
        self.named = set()

    def fly(self, lock=True):
        rig, leg = self.rig, self.rig.station.planner.leg
        if leg.is_under_way(rig.now_s + SPELL_S / 2):
            targets = self.skies[leg.name].samples(rig.now_s + np.arange(0.5, SPELL_S + 0.1, 0.5), lock)
        else:
            targets = [Sample(rig.now_s + second, 0.0, 0.0) for second in range(1, SPELL_S + 1)]
        for part in (targets[:3], targets[3:]):
            rig.watch(part)
            self.named |= rig.status["faults"].keys()

    def cloud(self):
        self.fly(lock=False)

    def silence(self):
        self.rig.run_until(self.rig.now_s + SPELL_S)
        self.named |= self.rig.status["faults"].keys()

    def unplugging(self):
        self.rig.health.fault = "unplugged"
        self.silence()
        self.rig.health.fault = None
        self.rig.health.connections += 1

    def pause(self):
        self.rig.now_s += 20

    def step_forward(self):
        self.rig.step_clock(7.0)

    def step_back(self):
        self.rig.step_clock(-7.0)

    def full_disk(self):
        with patch("os.fsync", side_effect=OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))):
            self.rig.obey(Stop())
            self.fly()
        self.rig.obey(Resume())

    def bad_reload(self):
        self.path.write_text("nonsense")
        with suppress(InputError):
            self.rig.obey(Reload())
        self.fly()
        self.path.write_text(self.text)
        self.rig.obey(Reload())

    def bad_orbit(self):
        path = self.path.with_name("second.tle")
        good = path.read_text()
        path.write_text(good[:90])
        self.fly()
        path.write_text(good)

    def internal_error(self):
        self.rig.guidance.take = lambda _: 1 / 0

    def kill(self):
        old, self.rig = self.rig, SimulatedStation(self.skies["first"], self.rig.now_s + 5, keep=1)
        self.rig.mount = old.mount


def simulate(folder, hours):
    """The status is made once a second and the disk is not synced, only to save time."""
    with patch("blindtrack.service.station._STATUS_HZ", 1.0), patch("os.fsync", lambda _: None):
        week, sizes_mb, live_blocks, injected = Week(folder), [], [], Counter()
        kinds = [week.cloud, week.silence, week.unplugging, week.pause, week.step_forward, week.step_back]
        faults = itertools.cycle([*kinds, week.full_disk, week.bad_reload, week.bad_orbit, week.internal_error])
        for hour in range(1, hours + 1):
            while week.rig.now_s < EPOCH_S + 3600 * hour:
                fault = next(faults)
                if hour <= 24 and injected.total() % 7 == 6:
                    week.kill()
                    injected["kill"] += 1
                fault()
                injected[fault.__name__] += 1
                for _ in range(SPELLS_TO_A_FAULT):
                    week.fly()
            sizes_mb.append(memory_mb(os.getpid(), "VmRSS"))
            if hour in (24, hours):
                gc.collect()
                live_blocks.append(sys.getallocatedblocks())
    locked = rows = 0
    folders = list(folder.glob("state/recordings/2*"))
    for one in folders:
        read_recording(one)
        log = read_pass_log(one / LOG)
        locked, rows = locked + any(row.lock for row in log), rows + len(log)
    return Outcome(sizes_mb, live_blocks, injected, week.named, week.rig.status["faults"], len(folders), locked, rows)


def main():
    logging.disable()
    days = int(sys.argv[1]) if sys.argv[1:] else 7
    with tempfile.TemporaryDirectory() as name:
        outcome = simulate(Path(name), 24 * days)
    daily_mb = outcome.sizes_mb[23::24]
    print(f"{outcome.injected.total()} faults injected, of which {outcome.injected['kill']} kills")
    print(f"named: {', '.join(sorted(outcome.named))}; left at the end: {', '.join(outcome.left_over) or 'none'}")
    print(f"{outcome.recordings} recordings read, {outcome.locked_recordings} with lock, {outcome.rows} rows")
    print(f"resident memory after each day, MB: {', '.join(f'{size_mb:.1f}' for size_mb in daily_mb)}")
    first, last = outcome.live_blocks[0], outcome.live_blocks[-1]
    print(f"live Python blocks: {first} after the first day, {last} after the last")
    grew = max(last / first, daily_mb[-1] / daily_mb[0]) > MOST_GROWTH
    return int(grew or bool(outcome.left_over))


if __name__ == "__main__":
    sys.exit(main())

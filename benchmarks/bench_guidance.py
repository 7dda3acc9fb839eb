"""The cost of guidance, against one call of Skyfield's `altaz` for a new time."""

import contextlib
import tempfile
from pathlib import Path

from skyfield.api import EarthSatellite, load, wgs84

from benchmarks.measure import Figure, cpu_seconds
from blindtrack.cli.common import print_lines
from blindtrack.cli.replay import replay_table
from blindtrack.formats.pass_log import HEADER, format_row, read_pass_log
from blindtrack.guidance.core import Guidance
from blindtrack.guidance.replay import replay
from blindtrack_drivers import Sample
from tests.support.scene import scene


def altaz_seconds(sky):
    scale = load.timescale()
    seen = EarthSatellite.from_satrec(sky.target.element_sets[0].satrec, scale) - wgs84.latlon(43.8, 125.4, 190)
    return cpu_seconds(lambda: [seen.at(scale.utc(2018, 12, 26, 6, 0, i / 50)).altaz() for i in range(300)]) / 300


def figures():
    sky = scene()
    sky = sky.using(limits=sky.settings.limits._replace(sun_keepout_rad=0.01))
    rows = sky.observations(-150, 150, laser=True)
    samples = [Sample(*row, 0.1, 0.1) for row in rows]

    def guide():
        guidance = Guidance(sky.settings)
        guidance.follow(sky.plan)
        for sample in samples:
            guidance.take(sample)
            guidance.setpoint(sample.unix_s + 0.02)

    # Taken in turns, so that a busy moment of the machine spoils neither alone.
    turns = [(cpu_seconds(guide) / len(rows), altaz_seconds(sky)) for _ in range(4)]
    ours_s, peer_s = map(min, zip(*turns, strict=True))
    detail = f"{ours_s * 1e6:.1f} µs, against {peer_s * 1e6:.0f} µs"
    yield Figure("a sample and a setpoint, in altaz calls", ours_s / peer_s, 0.1, detail)

    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "pass.csv")
        log.write_text("\n".join([HEADER, *map(format_row, rows), ""]))

        def replay_file():
            with Path(folder, "out.csv").open("w") as output, contextlib.redirect_stdout(output):
                print_lines(replay_table(replay(sky.settings, sky.target, read_pass_log(log)), turns_freely=True))

        ours_s = cpu_seconds(replay_file) / len(rows)
    yield Figure("a replay row with its file I/O, in altaz calls", ours_s / peer_s, 0.25, f"{ours_s * 1e6:.1f} µs")

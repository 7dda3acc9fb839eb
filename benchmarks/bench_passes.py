"""A day of passes for a catalogue, with every detail, against Skyfield's `find_events`."""

import math
import os
import time
import tracemalloc
from pathlib import Path

from benchmarks.measure import Figure
from blindtrack.config.reading import load_config
from blindtrack.config.settings import guidance_settings
from blindtrack.orbit.elements import ElementTarget
from blindtrack.orbit.forecast import Forecaster
from blindtrack.units import DAY_S
from tests.support.catalogue import made_up_catalogue, real_catalogue, skyfield_events
from tests.support.cosmos import EXAMPLE

SAMPLE = 200


def figures():
    folder = os.environ.get("BLINDTRACK_TEST_DATA")
    catalogue, start_tai_s = real_catalogue(Path(folder)) if folder else made_up_catalogue(16_829)
    settings, sample = guidance_settings(load_config(EXAMPLE)), catalogue[:: len(catalogue) // SAMPLE]

    def ours_s(element_sets):
        targets = (ElementTarget([elements]) for elements in element_sets)
        started_s = time.process_time()
        forecaster = Forecaster(settings.site, math.radians(10), start_tai_s, start_tai_s + DAY_S)
        for target in targets:
            forecaster.forecast(target)
        return time.process_time() - started_s

    def peak_bytes(element_sets):
        tracemalloc.start()
        ours_s(element_sets)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    ours_s(sample[:10])
    started_s = time.process_time()
    for elements in sample:
        skyfield_events(elements, settings.site, 10, start_tai_s, start_tai_s + DAY_S)
    theirs_s = (time.process_time() - started_s) * len(catalogue) / len(sample)
    tenth_s, whole_s = ours_s(catalogue[::10]), ours_s(catalogue)
    detail = (
        f"{whole_s:.1f} s against {theirs_s:.0f} s for {len(catalogue):,} {'real' if folder else 'made-up'} objects"
    )
    yield Figure("a catalogue's day of passes / Skyfield's", whole_s / theirs_s, 0.2, detail)
    yield Figure("time for the catalogue / for a tenth of it", whole_s / tenth_s, 13)
    yield Figure("working memory for ten times the objects", peak_bytes(sample) / peak_bytes(sample[::10]), 2)

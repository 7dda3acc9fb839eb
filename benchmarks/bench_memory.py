"""Whether memory stays flat over a simulated day of passes and faults."""

import logging
import tempfile
from pathlib import Path

from benchmarks.measure import Figure
from benchmarks.week import MOST_GROWTH, simulate

SETTLED_HOURS = 6  # By now every kernel is loaded, and every kind of fault has happened.


def figures():
    logging.disable()
    with tempfile.TemporaryDirectory() as name:
        sizes_mb = simulate(Path(name), 24).sizes_mb
    logging.disable(logging.NOTSET)
    early_mb, late_mb = sizes_mb[SETTLED_HOURS - 1], sizes_mb[-1]
    yield Figure(
        "memory after a day / after six hours", late_mb / early_mb, MOST_GROWTH, f"{late_mb:.0f} MB at the end"
    )

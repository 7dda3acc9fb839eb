"""What every benchmark shares."""

import time
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    at_most: float
    detail: str = ""


def cpu_seconds(job, repeats=3):
    """The least CPU time of several runs, after one that warms the caches."""
    job()
    times_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        job()
        times_s.append(time.process_time() - started_s)
    return min(times_s)

"""`python -m benchmarks [NAME...]` runs each `bench_NAME.py`, whose `figures()` yields its results."""

import importlib
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Idle threads would count as CPU time.

names = sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
missed = 0
for name in names:
    for figure in importlib.import_module(f"benchmarks.bench_{name}").figures():
        met = figure.value <= figure.at_most
        missed += not met
        verdict = "ok   " if met else "SHORT"
        print(f"{verdict} {figure.name}: {figure.value:.3g} (at most {figure.at_most:g})  {figure.detail}", flush=True)
sys.exit(1 if missed else 0)

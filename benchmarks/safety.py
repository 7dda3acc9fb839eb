"""`python -m benchmarks.safety [PASSES [FIRST_SEED]]`: the safety property test, over many more passes."""

import sys
from collections import Counter

from tests.support.random_pass import fly_random_pass

passes, first_seed = (*map(int, sys.argv[1:]), *(10_000, 0)[len(sys.argv) - 1 :])
totals, unsafe = Counter(), 0
for seed in range(first_seed, first_seed + passes):
    try:
        totals += fly_random_pass(seed)
    except AssertionError as error:
        unsafe += 1
        print(f"seed {seed}: {error}", flush=True)
for name, count in sorted(totals.items()):
    print(f"{name}: {count:,}")
print(f"{passes:,} passes, {unsafe} with an unsafe setpoint")
sys.exit(1 if unsafe else 0)

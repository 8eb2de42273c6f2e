"""Cross-checks every back end and native strategy against enumeration, on random models, for a given time.

    python -m tests.soak --minutes 10

Kernels are compiled with bounds checking, into a cache of their own. A failure prints the seed to rerun with.
"""

import argparse
import os
import random
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(tempfile.gettempdir()) / "mowcsp-soak-kernels")

import mowcsp_ortools as mo
from tests.support.cases import Case
from tests.support.strategies import STRATEGIES, forced

OTHERS = ("reference", "native", "cpsat", "auto")


def check_model(seed, most_paths, solves):
    rng = random.Random(seed)
    case = Case(rng, most_variables=9, most_assignments=rng.choices([16, 48, 200, 1500], [10, 10, 3, 0.3])[0])
    options, expected = case.bounded_front()
    for path in rng.sample([*OTHERS, *STRATEGIES], most_paths):
        ties, workers = rng.choice([False, True, 2]), rng.choice([1, 1, 1, 2])
        if path in OTHERS:
            front = mo.solve(case.model, backend=path, ties=ties, workers=workers, **options)
        else:
            with forced(path):
                front = mo.solve(case.model, backend="native", ties=ties, workers=workers, **options)
        solves[path] += 1
        case.check(front, expected, ties)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--seed", type=int, default=0, help="of the first model")
    parser.add_argument(
        "--paths",
        type=int,
        default=len(OTHERS) + len(STRATEGIES),
        help="back ends and strategies per model, drawn at random",
    )
    arguments = parser.parse_args()
    mo.warm_up()
    deadline, seed, failures, solves = time.monotonic() + 60 * arguments.minutes, arguments.seed, 0, Counter()
    while time.monotonic() < deadline:
        try:
            check_model(seed, arguments.paths, solves)
        except Exception:
            failures += 1
            print(f"Seed {seed} failed:\n{traceback.format_exc()}", flush=True)
        seed += 1
    print(f"{seed - arguments.seed:,} models, {solves.total():,} solves, {failures} failures: {dict(solves)}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()

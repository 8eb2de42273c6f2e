"""Solves the race that its argument names with pyaugmecon. It runs under its own Python, 3.12 or later."""

import json
import multiprocessing
import sys
import time

from pyaugmecon import PyAugmecon, PyAugmeconConfig
from pyomo_models import RACES


def main() -> None:
    build, share = RACES[sys.argv[1]]
    model = build()
    options = {"progress_bar": False, "log_to_console": False, "write_csv": False}
    if share:  # a grid with steps of that share
        grid = [round(1 / share) + 1] * (len(model.obj_list) - 1)
        options |= {"mode": "sampled", "sample_points": grid}
    if share or len(model.obj_list) == 2:  # its other strategy fails on variables without bounds
        options |= {"nadir_strategy": "payoff", "nadir_undercut": 1}
    start = time.perf_counter()
    points = PyAugmecon(model, PyAugmeconConfig(**options)).solve().points
    print(json.dumps([time.perf_counter() - start, list(map(list, points))]))


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn", force=True)
    main()

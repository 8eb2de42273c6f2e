"""Solves a JSON problem from standard input with pyaugmecon. It runs under its own Python, 3.12 or later."""

import json
import multiprocessing
import sys
import time

import pyomo.environ as pyomo
from pyaugmecon import PyAugmecon, PyAugmeconConfig


def main() -> None:
    problem, model = json.load(sys.stdin), pyomo.ConcreteModel()
    model.x = pyomo.Var(range(len(problem["profits"][0])), within=pyomo.Binary)
    model.rows, model.obj_list = pyomo.ConstraintList(), pyomo.ObjectiveList()
    for row, capacity in zip(problem["rows"], problem["capacities"], strict=True):
        model.rows.add(sum(size * model.x[item] for item, size in enumerate(row) if size) <= capacity)
    for profits in problem["profits"]:
        model.obj_list.add(
            expr=sum(p * model.x[item] for item, p in enumerate(profits)), sense=pyomo.maximize
        )
    quiet = {"progress_bar": False, "log_to_console": False, "write_csv": False}
    start = time.perf_counter()
    points = PyAugmecon(model, PyAugmeconConfig(workers=problem["workers"], **quiet)).solve().points
    print(json.dumps([time.perf_counter() - start, [list(map(round, point)) for point in points]]))


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn", force=True)
    main()

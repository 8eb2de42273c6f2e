"""`solve_cp_model` beside pyaugmecon with HiGHS, on the same cores.

pyaugmecon needs Python 3.12 and clashes with OR-Tools, so give the Python of an environment that has
`pyaugmecon[highs]`.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

from instances import Linear
from measuring import duration, header, row, timed
from ortools.sat.python import cp_model

import mowcsp_ortools as mo

ROWS = [
    ("knapsack of 60, 2 objectives", Linear.knapsack(60, 2)),
    ("knapsack of 25, 3 objectives", Linear.knapsack(25, 3)),
    ("covering of 150, 2 objectives", Linear.covering(150, 40)),
    ("packing of 60, 2 objectives", Linear.packing(60, 60)),
]


def ours(problem: Linear) -> mo.Front:
    model = cp_model.CpModel()
    items = [model.new_bool_var("") for _ in problem.profits.T]
    for sizes, capacity in zip(problem.rows.tolist(), problem.capacities.tolist(), strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(items, sizes) <= capacity)
    profits = {
        f"f{h}": cp_model.LinearExpr.weighted_sum(items, p) for h, p in enumerate(problem.profits.tolist())
    }
    return mo.solve_cp_model(model, profits, maximize=list(profits), progress=False)


def theirs(problem: Linear, python: str) -> tuple[float, list[tuple]]:
    data = {name: array.tolist() for name, array in vars(problem).items()} | {"workers": os.cpu_count()}
    with tempfile.TemporaryDirectory() as folder:  # for its logs
        command = [python, Path(__file__).resolve().with_name("augmecon_worker.py")]
        output = subprocess.run(
            command, input=json.dumps(data), cwd=folder, stdout=subprocess.PIPE, text=True, check=True
        )
    seconds, points = json.loads(output.stdout.splitlines()[-1])
    return seconds, sorted(map(tuple, points))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=os.path.abspath)
    python = parser.parse_args().python
    header("Problem", "Points", "solve_cp_model", "pyaugmecon", "Ratio", "Same front")
    for label, problem in ROWS:
        (front, our_seconds), (seconds, points) = timed(ours, problem), theirs(problem, python)
        same = "yes" if points == front.costs else f"no: it has {len(points)} points"
        row(label, len(front), duration(our_seconds), duration(seconds), f"{seconds / our_seconds:.0f}", same)


if __name__ == "__main__":
    main()

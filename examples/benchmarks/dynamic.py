"""Ten problems in a Session against each from nothing, and a session's memory over 10,000 steps."""

import tracemalloc

import networkx as nx
import numpy as np
from instances import Pairwise
from measuring import duration, header, row, timed

import mowcsp_ortools as mo

DENSE = Pairwise.on(nx.complete_graph(18), 3, 4)
ROWS = [
    ("K18, 3 values, 4 objectives", DENSE, "native", 0.01),
    ("K18, 3 values, 4 objectives", DENSE, "native", 1),
    (
        "tree of 500, 3 values, 2 objectives",
        Pairwise.on(nx.random_labeled_tree(500, seed=1), 3, 2),
        "native",
        0.002,
    ),
    ("grid 3x8, 3 values, 2 objectives", Pairwise.on(nx.grid_2d_graph(3, 8), 3, 2), "cpsat", 0.02),
]


def compare_times() -> None:
    header("Problem", "Back end", "Weights changed", "From nothing", "Session", "Ratio")
    for label, problem, backend, share in ROWS:
        rng, session, cold, warm = np.random.default_rng(1), mo.Session(backend=backend), 0.0, 0.0
        for _ in range(10):
            expected, cold_seconds = timed(mo.solve, problem.model(), backend=backend)
            front, warm_seconds = timed(session.solve, problem.model())
            if front.costs != expected.costs:
                raise SystemExit(f"The fronts of {label} differ.")
            problem, cold, warm = problem.drifted(share, rng), cold + cold_seconds, warm + warm_seconds
        row(label, backend, f"{share:.1%}", duration(cold), duration(warm), f"{cold / warm:.1f}")


def follow_memory() -> None:
    header("Step", "Still allocated from the last 500 steps")
    session = mo.Session(backend="native", workers=1)
    for step, model in enumerate(mo.random_sequence(nx.path_graph(4), 10_000, changed=0.5, objectives=2), 1):
        session.solve(model)
        if step % 5000 == 4500:  # tracing is slow, so only stretches are traced
            tracemalloc.start()
        if step % 5000 == 0:
            row(step, f"{tracemalloc.get_traced_memory()[0] // 1000} kB")
            tracemalloc.stop()


if __name__ == "__main__":
    mo.warm_up()
    compare_times()
    follow_memory()

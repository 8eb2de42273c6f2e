"""How the time to build and scale a model grows with its size, and how long the kernels take to compile."""

import os
import subprocess
import sys
import tempfile

import networkx as nx
from measuring import duration, header, row, timed

import mowcsp_ortools as mo

FIRST_SOLVE = "mo.solve(mo.random_model(mo.random_graph('complete', 10), values=3))"


def main() -> None:
    header("Edges", "Model.from_graph", "Scaling to integers", "to_cp_model")
    for edges in (10_000, 100_000):
        graph = nx.gnm_random_graph(edges // 5, edges, seed=1)
        for number, (*_, attributes) in enumerate(graph.edges(data=True)):
            attributes.update(clash=number % 97, distance=number % 89 / 10)
        model, building = timed(
            mo.Model.from_graph, graph, {"clash": "!=", "distance": "!="}, domain=range(3)
        )
        _, scaling = timed(mo.solve, model, l=-1)  # which nothing meets, so no search follows
        row(edges, duration(building), duration(scaling), duration(timed(model.to_cp_model)[1]))
    header("In a new process, with an empty cache", "Time")
    with tempfile.TemporaryDirectory() as cache:
        steps = [
            ("A first solve of K10 with 3 values", FIRST_SOLVE),
            ("Then of K20, which compiles the search", FIRST_SOLVE.replace("10", "20")),
            ("warm_up(), which compiles the rest", "mo.warm_up()"),
            ("warm_up() again", "mo.warm_up()"),
        ]
        for label, code in steps:
            command = [sys.executable, "-c", f"import mowcsp_ortools as mo; {code}"]
            row(
                label,
                duration(
                    timed(subprocess.run, command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)[1]
                ),
            )


if __name__ == "__main__":
    main()

"""How soon a solve stops and how much memory it takes, on models that strain one phase each.

A delay runs from the deadline or the signal until the call has returned and its last thread has ended.
"""

import resource
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import networkx as nx
import numpy as np
from measuring import duration, header, in_own_process, row

import mowcsp_ortools as mo

MEMORY_LIMIT = 100 * 10**6
TIME_LIMITS = (0.2, 0.5, 1, 3)


def tables(graph: nx.Graph, values: int, objectives: int, first_values: int | None = None) -> mo.Model:
    rng, model = np.random.default_rng(1), mo.Model([f"f{h}" for h in range(objectives)])
    for number, node in enumerate(graph):
        model.add_variable(node, range(first_values if first_values and not number else values))
    for edge in graph.edges:
        shape = [len(model.domain(node)) for node in edge]
        model.add_costs(edge, {name: rng.integers(0, 1000, shape) for name in model.objectives})
    return model


def assignment(agents: int, tasks: int, objectives: int = 2) -> mo.Model:
    rng, model = np.random.default_rng(1), tables(nx.empty_graph(agents), tasks, objectives)
    for agent in range(agents):
        model.add_costs([agent], {name: rng.integers(0, 100, tasks) for name in model.objectives})
    model.add_all_different(range(agents))
    return model


def cliques(count: int, size: int, objectives: int) -> mo.Model:
    return tables(nx.disjoint_union_all([nx.complete_graph(size)] * count), 3, objectives)


CASES: list[tuple[str, str, Callable[[], mo.Model]]] = [
    *(
        ("K100, 4 values, 3 objectives", backend, partial(tables, nx.complete_graph(100), 4, 3))
        for backend in ("native", "cpsat", "reference")
    ),
    ("K60, one variable of 5,000 values", "native", partial(tables, nx.complete_graph(60), 4, 2, 5000)),
    ("K12, 150 values", "native", partial(tables, nx.complete_graph(12), 150, 3)),
    ("K30, 3 values, 12 objectives", "native", partial(tables, nx.complete_graph(30), 3, 12)),
    ("K6, 2 values, 40 objectives", "cpsat", partial(tables, nx.complete_graph(6), 2, 40)),
    ("300 times K8", "native", partial(cliques, 300, 8, 3)),
    ("3 times K9, 5 objectives", "native", partial(cliques, 3, 9, 5)),
    ("grid 6x40, 4 objectives", "native", partial(tables, nx.grid_2d_graph(6, 40), 3, 4)),
    ("grid 50x50, 3 objectives", "auto", partial(tables, nx.grid_2d_graph(50, 50), 4, 3)),
    ("tree of 20,000", "native", partial(tables, nx.random_labeled_tree(20_000, seed=1), 3, 2)),
    ("900 variables, 4 neighbours each", "native", partial(tables, nx.random_regular_graph(4, 900, 1), 3, 2)),
    (
        "20,000 variables, 60,000 tables",
        "native",
        partial(tables, nx.gnm_random_graph(20_000, 60_000, 1), 3, 2),
    ),
    ("assignment of 16, 5 objectives", "native", partial(assignment, 16, 16, 5)),
    ("assignment of 180 to 300", "native", partial(assignment, 180, 300)),
    ("assignment of 180 to 300", "auto", partial(assignment, 180, 300)),
]


def delay(model: mo.Model, seconds: float, **options: object) -> float:
    start = time.perf_counter()
    with suppress(mo.Interrupted):
        mo.solve(model, progress=False, **options)
    while any(thread.name.startswith("mowcsp") for thread in threading.enumerate()):
        time.sleep(0.002)
    return max(0, time.perf_counter() - start - seconds)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measured(number: int) -> tuple[int, float, float]:
    _, backend, build = CASES[number]
    model = build()
    mo.warm_up()
    mo.solve(mo.Model(["loads OR-Tools"]), backend="cpsat")
    before = peak_bytes()
    delay(model, 3, backend=backend, time_limit=3, memory_limit=MEMORY_LIMIT)
    growth = peak_bytes() - before
    late = max(delay(model, seconds, backend=backend, time_limit=seconds) for seconds in TIME_LIMITS)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    (timer := threading.Timer(1, signal.raise_signal, [signal.SIGINT])).start()
    interrupted = delay(model, 1, backend=backend)
    timer.cancel()
    return growth, late, interrupted


if __name__ == "__main__":
    mo.warm_up()
    header("Problem", "Back end", "Beyond a time limit", "After Ctrl-C", "Memory, of 100 MB")
    for number, (label, backend, _) in enumerate(CASES):
        growth, late, interrupted = in_own_process(None, measured, number)
        row(label, backend, duration(late), duration(interrupted), f"{growth / 10**6:.0f} MB")

"""A Session against solves from nothing, over ten problems and after single edits."""

import statistics
from collections.abc import Callable

import networkx as nx
import numpy as np
from instances import Pairwise
from measuring import duration, header, row, timed

import mowcsp_ortools as mo

DENSE = Pairwise.on(nx.complete_graph(21), 3, 4)
TREE = Pairwise.on(nx.random_labeled_tree(2000, seed=1), 3, 2)
ROWS = [
    ("K21, 3 values, 4 objectives", DENSE, "native", 0.01),
    ("K21, 3 values, 4 objectives", DENSE, "native", 1),
    ("tree of 2,000, 3 values, 2 objectives", TREE, "native", 0.001),
    ("grid 3x8, 3 values, 2 objectives", Pairwise.on(nx.grid_2d_graph(3, 8), 3, 2), "cpsat", 0.02),
]
Edit = Callable[[mo.Model, tuple[int, int], mo.Front], dict | None]  # it may return options


def nudge(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.add_soft(edge, "!=", {"f1": 1000})


def add_soft(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.add_soft(edge, "==", dict.fromkeys(model.objectives, 5000))


def add_hard(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.add_hard(edge, "!=")


def remove_latest(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.remove(model.constraints[-1])


def withdraw_value(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.set_domain(edge[0], [0, 1])


def withdraw_variable(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.remove_variable(edge[0])


def add_variable(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> None:
    model.add_variable("new", range(3))
    model.add_soft([edge[0], "new"], "!=", {"f1": 5000})
    model.add_soft([edge[0], "new"], "==", {"f2": 5000})


def tighten(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> dict:
    return {"l": {"f1": front.costs[len(front) // 2][0]}}


def loosen(model: mo.Model, edge: tuple[int, int], front: mo.Front) -> dict:
    return {"l": {"f1": front.costs[-1][0] + 5000}}


# The edits that lead up to the one that is timed, and then that one.
EDITS: dict[str, list[Edit]] = {
    "one weight": [nudge, nudge],
    "soft constraint added": [nudge, add_soft],
    "soft constraint removed": [add_soft, remove_latest],
    "hard constraint added": [nudge, add_hard],
    "hard constraint removed": [add_hard, remove_latest],
    "value withdrawn": [nudge, withdraw_value],
    "variable withdrawn": [nudge, withdraw_variable],
    "variable added": [nudge, add_variable],
    "`l` tightened": [nudge, tighten],
    "`l` loosened": [lambda *state: nudge(*state) or tighten(*state), loosen],
}


def timed_both(session: mo.Session, model: mo.Model, **options: object) -> tuple[mo.Front, float, float]:
    """The front, the seconds from nothing, and the session's."""
    expected, cold = timed(mo.solve, model, **options)
    front, warm = timed(session.solve, model, **options)
    if front.costs != expected.costs:
        raise SystemExit("A session's front differs from that of a solve from nothing.")
    return front, cold, warm


def compare_times() -> None:
    header("Problem", "Back end", "Weights changed", "From nothing", "Session", "Ratio")
    for label, problem, backend, share in ROWS:
        rng, session, cold, warm = np.random.default_rng(1), mo.Session(), 0.0, 0.0
        for _ in range(10):
            _, cold_seconds, warm_seconds = timed_both(session, problem.model(), backend=backend)
            problem, cold, warm = problem.drifted(share, rng), cold + cold_seconds, warm + warm_seconds
        row(label, backend, f"{share:.1%}", duration(cold), duration(warm), f"{cold / warm:.1f}")


def time_single_edits() -> None:
    header("Edit", "K21, from nothing", "Session", "Tree, from nothing", "Session")
    for label, edits in EDITS.items():
        medians = []
        for problem in (DENSE, TREE):
            times = []
            for edge in map(tuple, np.random.default_rng(1).choice(problem.ends, 3).tolist()):
                model, session = problem.model(), mo.Session()
                front = session.solve(model, backend="native")
                for edit in edits:
                    front, *pair = timed_both(
                        session, model, backend="native", **edit(model, edge, front) or {}
                    )
                times.append(pair)
            medians += map(statistics.median, zip(*times, strict=True))
        row(label, *map(duration, medians))


if __name__ == "__main__":
    mo.warm_up()
    compare_times()
    time_single_edits()

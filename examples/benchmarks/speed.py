"""Exact fronts beside the paper's search and loops over toulbar2 and CP-SAT, checked to be equal.

Every solver runs in a process of its own. Rivals and CP-SAT are stopped after --cap seconds.
"""

import argparse

import networkx as nx
from instances import Linear, Pairwise, Permutation, Team
from measuring import duration, header, in_own_process, row, solved, timed
from rivals import papers_search, toulbar2_loop

# Each row: a label, the problem, and who else has a chance of finishing it.
ROWS = [
    ("K15, 3 values, 4 objectives", Pairwise.on(nx.complete_graph(15), 3, 4), ["paper"]),
    ("K22, 3 values, 4 objectives", Pairwise.on(nx.complete_graph(22), 3, 4), ["paper"]),
    ("K34, 2 values, 2 objectives", Pairwise.on(nx.complete_graph(34), 2, 2), ["paper", "toulbar2", "cpsat"]),
    ("K40, 2 values, 3 objectives", Pairwise.on(nx.complete_graph(40), 2, 3), []),
    ("grid 4x10, 3 values, 2 objectives", Pairwise.on(nx.grid_2d_graph(4, 10), 3, 2), ["toulbar2", "cpsat"]),
    ("tree of 3,000, 3 values, 2 objectives", Pairwise.on(nx.random_labeled_tree(3000, seed=1), 3, 2), []),
    ("tour of 17, 3 objectives", Permutation.tour(17, 3), []),
    ("assignment of 18, 3 objectives", Permutation.assignment(18, 3), ["cpsat"]),
    ("knapsack of 200, 2 objectives", Linear.knapsack(200, 2), ["cpsat"]),
    ("knapsack of 100, 3 objectives", Linear.knapsack(100, 3), ["cpsat"]),
    ("30 tasks for 6 people, cost and spread", Team(30, 6, "spread"), ["cpsat"]),
]


def rival(name: str, problem: Pairwise) -> tuple[list[tuple], float]:
    function = papers_search if name == "paper" else toulbar2_loop
    function(Pairwise.on(nx.path_graph(2), 2, 2))  # compiles or loads it
    return timed(function, problem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=20)
    cap = parser.parse_args().cap
    header("Problem", "Points", "Our time", "Peak memory", "CP-SAT", "toulbar2", "Paper's search")
    for label, problem, others in ROWS:
        costs, seconds, peak = in_own_process(None, solved, problem, "auto")
        times = dict.fromkeys(("cpsat", "toulbar2", "paper"), "")
        for name in others:
            call = (solved, problem, name) if name == "cpsat" else (rival, name, problem)
            result = in_own_process(cap, *call)
            if result and result[0] != costs:
                raise SystemExit(f"The fronts of {label} differ.")
            times[name] = duration(result[1]) if result else f"over {cap:g} s"
        row(label, len(costs), duration(seconds), f"{peak} MB", *times.values())


if __name__ == "__main__":
    main()

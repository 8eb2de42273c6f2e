"""Our back ends beside the paper's search and a loop over toulbar2, with equal fronts checked.

Every solver runs in a process of its own. Rivals and CP-SAT are stopped after --cap seconds.
"""

import argparse

import networkx as nx
from instances import Linear, Pairwise
from measuring import duration, header, in_own_process, row, solved, timed
from rivals import papers_search, toulbar2_loop

# Each row: a label, the problem, and who else has a chance of finishing it.
ROWS = [
    ("K15, 3 values, 4 objectives", Pairwise.on(nx.complete_graph(15), 3, 4), ["paper"]),
    ("K24, 2 values, 3 objectives", Pairwise.on(nx.complete_graph(24), 2, 3), ["paper"]),
    ("K12, 3 values, 6 objectives", Pairwise.on(nx.complete_graph(12), 3, 6), ["paper"]),
    ("K22, 2 values, 2 objectives", Pairwise.on(nx.complete_graph(22), 2, 2), ["paper", "toulbar2", "cpsat"]),
    ("K20, 3 values, 4 objectives", Pairwise.on(nx.complete_graph(20), 3, 4), []),
    ("K36, 2 values, 3 objectives", Pairwise.on(nx.complete_graph(36), 2, 3), []),
    ("K50, 2 values, 1 objective", Pairwise.on(nx.complete_graph(50), 2, 1), []),
    ("K6, 30 values, 3 objectives", Pairwise.on(nx.complete_graph(6), 30, 3), ["paper"]),
    ("grid 3x8, 3 values, 2 objectives", Pairwise.on(nx.grid_2d_graph(3, 8), 3, 2), ["toulbar2", "cpsat"]),
    ("grid 3x80, ten times the size", Pairwise.on(nx.grid_2d_graph(3, 80), 3, 2), []),
    ("tree of 300, 3 values, 2 objectives", Pairwise.on(nx.random_labeled_tree(300, seed=1), 3, 2), []),
    ("tree of 3,000, ten times the size", Pairwise.on(nx.random_labeled_tree(3000, seed=1), 3, 2), []),
    ("knapsack of 100, 2 objectives", Linear.knapsack(100, 2), ["cpsat"]),
    ("covering of 150, 2 objectives", Linear.covering(150, 40), ["cpsat only"]),
]


def rival(name: str, problem: Pairwise) -> tuple[list[tuple], float]:
    function = papers_search if name == "paper" else toulbar2_loop
    function(Pairwise.on(nx.path_graph(2), 2, 2))  # compiles or loads it
    return timed(function, problem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=20)
    cap = parser.parse_args().cap
    header("Problem", "Points", "auto", "native", "Peak memory", "cpsat", "Paper's search", "toulbar2")
    for label, problem, others in ROWS:
        results = {"auto": in_own_process(None, solved, problem, "auto")}
        if "cpsat only" not in others:
            results["native"] = in_own_process(None, solved, problem, "native")
        for name in (other.split()[0] for other in others):
            results[name] = in_own_process(
                cap, *((solved, problem, name) if name == "cpsat" else (rival, name, problem))
            )
        costs = results["auto"][0]
        if any(result and result[0] != costs for result in results.values()):
            raise SystemExit(f"The fronts of {label} differ.")
        times = {
            name: duration(result[1]) if result else f"over {cap:g} s" for name, result in results.items()
        }
        peak = f"{results.get('native', results['auto'])[2]} MB"
        row(
            label,
            len(costs),
            times["auto"],
            times.get("native", ""),
            peak,
            *(times.get(n, "") for n in ("cpsat", "paper", "toulbar2")),
        )


if __name__ == "__main__":
    main()

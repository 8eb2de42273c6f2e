"""Solves a model with the native engine, and has CP-SAT check the result in two ways."""

import random

import networkx as nx

import mowcsp_ortools as mo


def main() -> None:
    graph, rng = nx.petersen_graph(), random.Random(1)
    for edge in graph.edges:
        graph.edges[edge].update(clash=rng.randint(1, 9), distance=rng.randint(1, 9))
    model = mo.Model.from_graph(graph, {"clash": "!=", "distance": "=="}, domain=["north", "south"])

    front = mo.solve(model, backend="native")
    print(front, mo.verify(model, front), sep="\n\n")

    print("\nWith one point left out:", mo.verify(model, [point.assignment for point in front[1:]]), sep="\n")
    print("", mo.compare(model), sep="\n")


if __name__ == "__main__":
    main()

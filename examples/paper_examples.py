"""Examples 1 and 2 of Okimoto, Ribeiro, Clement and Inoue: colouring a triangle black and white."""

import networkx as nx

import mowcsp_ortools as mo


def main() -> None:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_edge("x1", "x2", differ=0.1, agree=0.6)
    graph.add_edge("x1", "x3", differ=0.3, agree=0.3)
    graph.add_edge("x2", "x3", differ=0.6, agree=0.1)
    colours = ["black", "white"]

    print("Example 1: neighbours should differ.")
    print(mo.solve(mo.Model.from_graph(graph, {"differ": "!="}, domain=colours), ties=True))

    print("\nExample 2: a second objective wants them to agree.")
    model = mo.Model.from_graph(graph, {"differ": "!=", "agree": "=="}, domain=colours)
    print(mo.solve(model, ties=True))

    print("\nIts (l, s)-Pareto solutions for l = (0.6, 0.6) and s = 0.7:")
    for point in mo.solve(model, l=(0.6, 0.6), s=0.7, ties=True):
        for assignment in point.assignments:
            print(point.costs, assignment)


if __name__ == "__main__":
    main()

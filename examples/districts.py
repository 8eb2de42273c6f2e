"""Divides a map into districts that are each in one piece, and trades short borders against equal sizes."""

import networkx as nx

import mowcsp_ortools as mo

DISTRICTS = "ABC"
PEOPLE = [  # in thousands, for each precinct. The one without any is a lake
    [9, 4, 2, 3],
    [7, 0, 3, 8],
    [2, 1, 5, 6],
]


def main() -> None:
    graph = nx.grid_2d_graph(len(PEOPLE), len(PEOPLE[0]))
    people = {(row, column): PEOPLE[row][column] for row, column in graph if PEOPLE[row][column]}
    graph = graph.subgraph(people)

    model = mo.Model.from_graph(graph, {"borders": "=="}, domain=DISTRICTS, default_weight=1)
    model.add_objective("imbalance")
    sizes = [{precinct: {district: people[precinct]} for precinct in graph} for district in DISTRICTS]
    model.add_spread("imbalance", sizes)
    model.add_connected(graph, name="each district in one piece")

    front = mo.solve(model, l={"imbalance": 15}, time_limit=60)
    print(f"The front is {front.status}.")
    for point in front:
        print("\nBorders {}, imbalance {}:".format(*point.costs))
        for row, counts in enumerate(PEOPLE):
            print(" ", *(point.assignment.get((row, column), "~") for column in range(len(counts))))


if __name__ == "__main__":
    main()

"""Plans which sensors listen: so that any one of them may fail, and then for a target that moves."""

import math

import networkx as nx

import mowcsp_ortools as mo

Place = tuple[float, float]

SENSORS = list(nx.grid_2d_graph(2, 4))
REACH = 1.2
GATES = {(0.5, 0.0): 5, (0.5, 1.5): 3, (0.0, 3.0): 2}  # and their importance
TRACK = [(0.5, 0.0), (0.5, 1.5), (0.5, 3.0)]  # where the target is at each step


def watching(spots: dict[Place, int], failed: Place | None = None) -> mo.Model:
    model = mo.Model(["unwatched", "energy"])
    model.add_variables(SENSORS, ["off", "on"])
    for sensor in SENSORS:
        model.add_costs([sensor], {"energy": {"on": 1}})
    for spot, importance in spots.items():
        near = [sensor for sensor in SENSORS if math.dist(sensor, spot) <= REACH and sensor != failed]
        model.add_count(near, ["on"], lower=1, weights={"unwatched": importance}, name=spot)
    return model


def awake(assignment: dict) -> list:
    return [variable for variable, mode in assignment.items() if mode == "on"]


def main() -> None:
    failures = [watching(GATES, failed) for failed in SENSORS]
    front = mo.solve(mo.over_scenarios(failures, "worst"))
    print(f"If any one sensor fails, the {front.status} front of what is unwatched against energy is:")
    for point in front:
        print(" ", point.costs, awake(point.assignment))

    steps = [watching({spot: 1}) for spot in TRACK]
    model = mo.over_time(steps, plan=dict.fromkeys(SENSORS, "off"), changes="switches")
    front = mo.solve(model, l={"unwatched": 0})
    print(f"\nTo watch the target throughout, the {front.status} front of energy against switches is:")
    for point in front:
        print(" ", point.costs[1:], awake(point.assignment))


if __name__ == "__main__":
    main()

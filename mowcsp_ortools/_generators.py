"""Seeded random problems of the kind that the paper evaluates."""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.numbers import check_integer

if TYPE_CHECKING:
    import networkx as nx

FAMILIES = ("complete", "tree", "grid", "scale-free", "small-world")
RELATIONS = ("alternating", "random")
_MOST_EDGES = 2_000_000


def random_graph(family: str, nodes: int, *, seed: int = 0) -> "nx.Graph[int]":
    """Makes a connected graph to experiment on.

    Parameters
    ----------
    family
        "complete", "tree" (uniform), "grid" (as square as may be), "scale-free" (Barabasi-Albert, two edges
        per new node) or "small-world" (Watts-Strogatz, four neighbours, a tenth rewired).
    nodes
        How many it has.
    seed
        The same seed gives the same result.

    Returns
    -------
    networkx.Graph
        Its nodes are 0, 1, and so on.
    """
    import networkx as nx

    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    check_integer("nodes", nodes, 1, "a positive integer")
    if (edges := nodes * (nodes - 1) // 2 if family == "complete" else 2 * nodes) > _MOST_EDGES:
        raise ModelError(
            f"A {family} graph of {nodes:,} nodes has up to {edges:,} edges: keep to {_MOST_EDGES:,}."
        )
    if family == "tree":
        return nx.Graph(nx.random_labeled_tree(nodes, seed=seed))
    if family == "grid":
        width = math.isqrt(nodes)
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(nodes // width + 1, width))
        return nx.Graph(grid.subgraph(range(nodes)))
    if family == "scale-free" and nodes > 2:
        return nx.Graph(nx.barabasi_albert_graph(nodes, 2, seed=seed))
    if family == "small-world" and nodes > 4:
        return nx.Graph(nx.connected_watts_strogatz_graph(nodes, 4, 0.1, seed=seed))
    return nx.Graph(nx.complete_graph(nodes))


def random_model(
    graph: "nx.Graph[Any]",
    *,
    values: int = 2,
    objectives: int = 3,
    relations: str = "alternating",
    seed: int = 0,
) -> Model:
    """Makes a model of the paper's kind, with a soft constraint for each edge and objective.

    Parameters
    ----------
    graph
        Its nodes become the variables.
    values, objectives
        How many there are. The values are 0, 1, and so on, and the objectives "f1", "f2", and so on.
    relations
        With "alternating", the objectives ask in turn for different and for equal values. With "random", each
        pair of values is allowed with probability one half.
    seed
        The same seed gives the same result.

    Returns
    -------
    Model
        Its weights are uniform, and add up to exactly 1 per objective.
    """
    return next(
        random_sequence(graph, 1, values=values, objectives=objectives, relations=relations, seed=seed)
    )


def random_sequence(
    graph: "nx.Graph[Any]",
    steps: int = 10,
    *,
    changed: float = 1.0,
    values: int = 2,
    objectives: int = 3,
    relations: str = "alternating",
    seed: int = 0,
) -> Iterator[Model]:
    """Makes a `random_model` that changes step by step.

    Parameters
    ----------
    graph, values, objectives, relations, seed
        As for `random_model`.
    steps
        How many models there are.
    changed
        The share of each objective's weights that is redrawn in each step. Those, at least two, share out
        their old total, so the sum stays 1.

    Returns
    -------
    iterator of Model
        One for each step.
    """
    for name, number in (("steps", steps), ("values", values), ("objectives", objectives)):
        check_integer(name, number, 1, "a positive integer")
    if relations not in RELATIONS:
        raise unknown("kind of relations", relations, RELATIONS)
    if not isinstance(changed, int | float) or not 0 <= changed <= 1:
        raise ModelError(f"changed is {brief(changed)}: give a share from 0 to 1.")
    rng, model = random.Random(seed), Model([f"f{h + 1}" for h in range(objectives)])
    for node in graph:
        model.add_variable(node, range(values))
    handles = {
        name: [model.add_soft(edge, _relation(relations, h, values, rng), {}) for edge in graph.edges()]
        for h, name in enumerate(model.objectives)
    }
    return _drifting(model, handles, steps, changed, rng)


def _relation(kind: str, objective: int, values: int, rng: random.Random) -> Any:
    if kind == "alternating":
        return "==" if objective % 2 else "!="
    return [pair for pair in itertools.product(range(values), repeat=2) if rng.random() < 0.5]


def _drifting(
    model: Model, handles: dict[str, list[Constraint]], steps: int, changed: float, rng: random.Random
) -> Iterator[Model]:
    for step in range(steps):
        for name, constraints in handles.items():
            unit = Fraction(1, 10 ** max(6, len(str(len(constraints))) + 3))
            count = min(len(constraints), max(2, round(changed * len(constraints)))) if changed else 0
            chosen = rng.sample(constraints, count) if step else constraints
            total = sum(model.weights(constraint)[name] for constraint in chosen) if step else 1
            draws = list(itertools.accumulate(rng.random() for _ in chosen))
            marks = [0, *(round(total / unit * Fraction(draw / draws[-1])) for draw in draws)]
            for constraint, (low, high) in zip(chosen, itertools.pairwise(marks), strict=True):
                model.set_weights(constraint, {name: (high - low) * unit})
        yield model.copy()

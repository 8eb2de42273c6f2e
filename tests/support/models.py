"""Models that several test files use."""

import itertools

import networkx as nx
import numpy as np

import mowcsp_ortools as mo
from tests.support.cases import pareto


def paper_model():
    graph = nx.Graph()
    graph.add_edge("x1", "x2", differ=0.1, agree=0.6)
    graph.add_edge("x1", "x3", differ=0.3, agree=0.3)
    graph.add_edge("x2", "x3", differ=0.6, agree=0.1)
    return mo.Model.from_graph(graph, {"differ": "!=", "agree": "=="}, domain="bw")


def table_model(graph, d, m, seed=0, most=1000):
    rng, names = np.random.default_rng(seed), [f"f{h}" for h in range(m)]
    model = mo.Model(names)
    for node in graph:
        model.add_variable(node, range(d))
    for edge in graph.edges:
        model.add_costs(edge, {name: rng.integers(0, most, (d, d)) for name in names})
    return model


def dense_model(n, d, m, seed=0, most=1000):
    return table_model(nx.complete_graph(n), d, m, seed, most)


def knapsack_model(n, m, seed=0, rows=1):
    rng, names = np.random.default_rng(seed), [f"profit{h}" for h in range(m)]
    model = mo.Model(names, maximize=names)
    for item in range(n):
        model.add_variable(item, [0, 1])
        model.add_costs([item], {name: [0, int(rng.integers(1, 100))] for name in names})
    for sizes in rng.integers(1, 100, (rows, n)):
        model.add_linear(dict(enumerate(sizes)), upper=sizes.sum() // 2)
    return model


def enumerated_front(model):
    """Through `Model.evaluate`, which shares nothing with the back ends."""
    signs = [-1 if name in model.maximize else 1 for name in model.objectives]
    assignments = itertools.product(*map(model.domain, model.variables))
    results = (model.evaluate(dict(zip(model.variables, values, strict=True))) for values in assignments)
    flipped = [tuple(np.multiply(result.costs, signs).tolist()) for result in results if result.feasible]
    return sorted(tuple(np.multiply(point, signs).tolist()) for point in pareto(flipped))


def assert_valid(model, front, most=25):
    """The points are feasible, have the costs they claim, and do not dominate each other."""
    for point in front[:: 1 + len(front) // most]:
        result = model.evaluate(point.assignment)
        assert result.feasible
        assert result.costs == point.costs
    signs = [-1 if name in model.maximize else 1 for name in model.objectives]
    sample = [tuple(row) for row in (front.to_numpy()[:300] * signs).tolist()]
    assert len(pareto(sample)) == len(sample)

"""Limits, sums, tolerances and preferences together, on models whose parts are solved apart."""

import itertools

import networkx as nx
import pytest

import mowcsp_ortools as mo
from tests.support.cases import pareto
from tests.support.models import table_model


def two_cliques(m, seed):
    """The model, and its front from the paper's algorithm on each part."""
    model = table_model(nx.disjoint_union(nx.complete_graph(7), nx.complete_graph(7)), 3, m, seed)
    assert "components" in mo.solve(model, backend="native").stats.strategy
    return model, front_of_parts(model, [range(7), range(7, 14)])


def front_of_parts(model, parts):
    fronts = []
    for kept in parts:
        part = model.copy()
        for variable in set(model.variables) - set(kept):
            part.remove_variable(variable)
        fronts.append(mo.solve(part, backend="reference").costs)
    return pareto(tuple(map(sum, zip(*points, strict=True))) for points in itertools.product(*fronts))


@pytest.mark.parametrize("seed", range(3))
def test_a_tolerance_never_costs_the_only_point_within_l_or_s(seed):
    model, truth = two_cliques(2, seed)
    for point in truth:
        assert mo.solve(model, backend="native", l=point, tolerance=5000).costs == [point]
    least = min(map(sum, truth))
    assert sum(mo.solve(model, backend="native", s=least, tolerance=5000).costs[0]) == least


def test_the_point_nearest_to_a_pareto_point_is_that_point():
    model, truth = two_cliques(2, 0)
    for point in truth:
        assert mo.solve(model, backend="native", prefer=mo.Nearest(point)).costs == [point]


@pytest.mark.parametrize("seed", range(2))
def test_an_objective_that_does_not_count_is_still_bounded(seed):
    model, truth = two_cliques(3, seed)
    middle = min(truth, key=sum)
    within = [point for point in truth if point[1] <= middle[1]]
    for order in itertools.permutations(range(3)):
        prefer = mo.Lexicographic([f"f{h}" for h in order])
        front = mo.solve(model, backend="native", prefer=prefer, l={"f1": middle[1]})
        assert front.costs == [min(within, key=lambda point: [point[h] for h in order])]

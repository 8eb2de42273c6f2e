import itertools
import math

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.core.budget import Budget
from native_bnb.presolve.reduction import reduced
from native_bnb.presolve.rewriting import renumbered
from tests.support.medium import undominated
from tests.support.models import dense_model, table_model


def reduction_of(model, tied=0):
    problem = freeze(model).problem
    problem = renumbered(problem, np.arange(problem.n))
    return problem, reduced(problem, np.arange(problem.m), tied, Budget())


def optima(problem):
    values = np.array(list(itertools.product(*map(range, problem.sizes))))
    costs, is_feasible = problem.evaluate(values)
    rows = np.flatnonzero(is_feasible)[undominated(costs[is_feasible])]
    return costs[rows], values[rows]


def as_set(rows):
    return set(map(tuple, rows.tolist()))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_the_front_and_its_ties_survive(seed, ties):
    rng, m = np.random.default_rng(seed), 1 + seed % 2
    model = table_model(nx.gnm_random_graph(8, 6 + seed // 2, seed), 3, m, seed, most=3)
    for pair in nx.gnm_random_graph(8, seed % 4, seed + 1).edges:
        model.add_hard(pair, set(enumerate(rng.integers(0, 3, 3 - seed % 5 // 4).tolist())))
    problem, reduction = reduction_of(model, m * ties)
    (costs, values), (own_costs, own_values) = optima(problem), optima(reduction.problem)
    assert as_set(own_costs + reduction.origin) == as_set(costs)
    expanded = as_set(reduction.expanded(own_values))
    assert expanded == as_set(values) if ties else expanded <= as_set(values)


def test_duplex_links_become_one_variable_each():
    model = dense_model(10, 6, 2)
    for link in range(0, 10, 2):
        model.add_hard([link, link + 1], lambda a, b: abs(a - b) == 3)
    assert reduction_of(model, tied=2)[1].problem.n == 5


def test_with_one_objective_a_narrow_graph_goes_altogether():
    model = table_model(nx.circular_ladder_graph(20), 2, 1)
    reduction = reduction_of(model)[1]
    assert reduction.problem.n == 1
    best = reduction.expanded(optima(reduction.problem)[1])[0].tolist()
    assert [model.evaluate(dict(zip(model.variables, best, strict=True))).costs] == mo.solve(model).costs


def test_an_infeasible_part_is_not_lost():
    model = table_model(nx.disjoint_union(nx.path_graph(2), nx.complete_graph(6)), 3, 1)
    model.add_costs([0, 1], {"f0": np.full((3, 3), math.inf)})
    assert not len(optima(reduction_of(model)[1].problem)[0])

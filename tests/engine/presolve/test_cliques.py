"""Structure is found however it was written, and the problem stays the same."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.core.budget import Budget
from native_bnb.presolve.cliques import with_cliques
from tests.support.models import packing_model, table_model, tour_model


def presolved(model):
    return with_cliques(freeze(model).problem, Budget())


def test_a_clique_of_differences_is_one_all_different():
    problem = presolved(tour_model(9, 2, pairwise=True))
    assert (problem.distinct.size, len(problem.distinct.variables)) == (1, 9)
    assert [(len(group.scopes), group.forbidden.any()) for group in problem.tables] == [(8, False)]


def test_the_rows_and_columns_of_a_latin_square():
    model = table_model(nx.empty_graph(25), 5, 2)
    for u, v in itertools.combinations(range(25), 2):
        if u // 5 == v // 5 or u % 5 == v % 5:
            model.add_hard([u, v], "!=")
    problem = presolved(model)
    assert (np.diff(problem.distinct.starts).tolist(), problem.tables) == ([5] * 10, ())


@pytest.mark.parametrize("spelling", ["clauses", "tables", "pairs of a row"])
def test_a_packing_is_solved_alike_in_every_spelling(spelling):
    model = packing_model(60, 2, spelling=spelling)
    assert np.diff(presolved(model).rows.terms.starts).max() >= 8
    front = mo.solve(model)
    assert (front.costs, front.stats.strategy) == (mo.solve(packing_model(60, 2)).costs, "decision diagram")


def test_random_conflicts_keep_every_solution_and_cost():
    found = np.zeros(2, int)
    for seed in range(60):
        rng, model = random.Random(seed), mo.Model(["a"])
        for variable in range(6):
            model.add_variable(variable, rng.sample(range(6), rng.choice([1, 4, 5, 6, 6])))
        for u, v in itertools.combinations(range(6), 2):
            model.add_costs([u, v], {"a": lambda a, b: a * b}) if rng.random() < 0.2 else None
            if seed % 3 and rng.random() < 0.95:
                model.add_hard([v, u], "!=")
            elif rng.random() < 0.8:
                model.add_hard([u, v], lambda a, b: a + b > 0)
        problem, values = (
            presolved(model),
            np.indices([len(model.domain(v)) for v in range(6)]).reshape(6, -1).T,
        )
        (costs, feasible), expected = problem.evaluate(values), freeze(model).problem.evaluate(values)
        assert np.array_equal(feasible, expected[1])
        assert np.array_equal(costs[feasible], expected[0][feasible])
        found += [problem.distinct.size, problem.rows.terms.size]
    assert found.min() > 5

"""A part of a problem costs what the whole does, less a constant, and its front improves the whole's."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.core.budget import Budget
from native_bnb.core.meters import Connection
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart
from native_bnb.methods import proven_front
from native_bnb.neighbourhoods.search import NeighbourhoodSearch
from native_bnb.neighbourhoods.selection import WAYS, Selector, first_different
from native_bnb.presolve.restriction import restricted
from tests.support.medium import MediumCase
from tests.support.models import staffing_model, table_model
from tests.support.patterns import KINDS, ahead_case, pattern_case


def test_a_restriction_agrees_with_the_whole_problem():
    random = np.random.default_rng(0)
    checked = 0
    for seed in range(120):
        problem = freeze(MediumCase(seed).model).problem
        rows = random.integers(problem.sizes, size=(300, problem.n))
        costs, is_feasible = problem.evaluate(rows)
        if not is_feasible.any():
            continue
        known = Solutions(costs, rows).where(is_feasible)
        free = first_different(WAYS[seed % len(WAYS)](Selector(problem), known, 0, random), 1 + seed % 4)
        part = restricted(problem, known.values[0], free)
        changed = np.tile(known.values[0], (300, 1))
        changed[1:, free] = rows[1:, free]
        (whole, is_feasible), (own, is_feasible_there) = (
            problem.evaluate(changed),
            part.evaluate(changed[:, free]),
        )
        assert np.array_equal(is_feasible, is_feasible_there)
        assert not np.ptp((whole - own)[is_feasible], axis=0).any()
        checked += 1
    assert checked > 60


def test_a_tree_of_variables_has_no_cycle():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    selector = Selector(freeze(table_model(graph, 2, 1)).problem)
    free = first_different(selector.tree(None, 0, np.random.default_rng(0)), 150)
    assert len(free) == 150
    assert nx.is_forest(graph.subgraph(free.tolist()))


@pytest.mark.parametrize(
    "model", [table_model(nx.grid_2d_graph(4, 8), 3, 1), staffing_model(12, 3, "maximum")]
)
def test_from_a_poor_plan_it_reaches_a_pareto_point(model, tune):
    tune(neighbourhood_seconds=60)
    problem = freeze(model).problem
    values = np.zeros((1, problem.n), problem.value_type)
    start = WarmStart.of(Solutions(problem.evaluate(values)[0], values))
    search = NeighbourhoodSearch(
        proven_front, problem, Query.whole_front(problem.ranges), start, Resources(Budget())
    )
    for _ in range(25):
        search._search()
    truth = set(map(tuple, mo.solve(model)._contents.costs.tolist()))
    assert truth & set(map(tuple, search.found().costs.tolist())) - {tuple(start.solutions.costs[0].tolist())}


@pytest.mark.parametrize("seed", range(16))
def test_a_restriction_keeps_what_automata_and_cases_forbid_and_charge(seed):
    case = ahead_case(seed) if seed % 2 else pattern_case(seed, kinds=[KINDS[2], KINDS[3], KINDS[4]])
    problem = freeze(case.model).problem
    problem = replace(problem, gauges=tuple(g for g in problem.gauges if not isinstance(g.meter, Connection)))
    everything = np.indices(problem.sizes).reshape(problem.n, -1).T
    free = np.sort(np.random.default_rng(seed).permutation(problem.n)[:3])
    for values in everything[problem.evaluate(everything)[1]][::50]:
        rows = np.tile(values, (27, 1))
        rows[:, free] = np.indices([3] * 3).reshape(3, -1).T
        costs, is_feasible = problem.evaluate(rows)
        own_costs, is_allowed = restricted(problem, values, free).evaluate(rows[:, free])
        assert is_allowed.tolist() == is_feasible.tolist()
        assert not np.ptp((costs - own_costs)[is_feasible], axis=0).any()

"""What the local search finds, on models whose best plans are known."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_of, united
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.warm_start import WarmStart
from native_bnb.heuristics.finder import LocalFinder
from native_bnb.kernels.evaluation import Evaluator
from tests.support.finders import found_costs, searched, terrain_of
from tests.support.models import assignment_model, dense_model, knapsack_model, staffing_model, tour_model
from tests.support.patterns import roster_model


@pytest.mark.parametrize(
    "model",
    [
        dense_model(14, 3, 2),
        knapsack_model(30, 2),
        assignment_model(9, 9),
        tour_model(9, 2),
        *(staffing_model(10, 3, goal) for goal in ("maximum", "spread", "excess", "used values")),
        roster_model(4, 7),
        mo.over_scenarios([dense_model(9, 3, 2, seed) for seed in range(3)]),
    ],
)
def test_it_finds_nearly_all_of_a_small_front(model):
    problem = freeze(model).problem
    truth = mo.solve(model)._contents.costs
    found = set(map(tuple, searched(terrain_of(problem), 400).costs.tolist()))
    assert len(found & set(map(tuple, truth.tolist()))) >= 0.85 * len(truth)


def test_places_on_a_line_are_soon_visited_in_order():
    n = 40
    places = np.random.default_rng(0).permutation(n)
    line = mo.Model(["length"])
    line.add_variables(range(n), range(n))
    line.add_tables(itertools.pairwise(range(n)), {"length": [abs(places[:, None] - places)] * (n - 1)})
    line.add_all_different(range(n))
    assert found_costs(line, 60).tolist() == [[n - 1]]


@pytest.mark.parametrize(("is_cycle", "is_symmetric"), list(itertools.product([False, True], repeat=2)))
def test_kicks_alone_find_a_planted_tour(is_cycle, is_symmetric):
    n = 30
    rng = np.random.default_rng(0)
    distances = rng.integers(5, 99, (n, n))
    planted = rng.permutation(n)
    distances[planted, np.roll(planted, -1)] = 1
    distances = np.minimum(distances, distances.T) if is_symmetric else distances
    legs = [(place, (place + 1) % n) for place in range(n - 1 + is_cycle)]
    model = mo.Model(["length"])
    model.add_variables(range(n), range(n))
    model.add_tables(legs, {"length": [distances] * len(legs)})
    model.add_all_different(range(n))
    problem = freeze(model).problem
    terrain = terrain_of(problem)
    del terrain.moves[:-2], terrain.moves[-1]
    best = searched(terrain, 40).values[0]
    assert sum(distances[best[first], best[second]] for first, second in legs) == len(legs)


def test_swaps_respect_each_variables_domain():
    rng = np.random.default_rng(0)
    model = mo.Model(["a", "b"])
    for agent in range(50):
        model.add_variable(agent, rng.permutation(60)[:30].tolist())
        model.add_costs([agent], {name: rng.integers(0, 99, 30) for name in model.objectives})
    model.add_all_different(range(50))
    assert len(found_costs(model, 30)) > 10


def test_a_planted_colouring_is_found():
    graph = nx.random_partition_graph([20] * 5, 0, 0.3, seed=1)
    graph = nx.relabel_nodes(graph, dict(enumerate(np.random.default_rng(0).permutation(100).tolist())))
    model = mo.Model(["first colour"])
    model.add_variables(range(100), range(5))
    model.add_tables(list(graph.edges), {"first colour": [np.where(np.eye(5), np.inf, 0)] * len(graph.edges)})
    model.add_tables([[v] for v in graph], {"first colour": [[1, 0, 0, 0, 0]] * 100})
    assert found_costs(model, 150)[0, 0] <= 20


def test_a_grid_is_cut_in_equal_halves_along_its_short_side():
    graph = nx.grid_2d_graph(12, 40)
    model = mo.Model.from_graph(graph, {"cut": "==", "spread": None}, domain=range(2), default_weight=1)
    model.add_spread("spread", [{v: {k: 1} for v in graph} for k in range(2)])
    costs = found_costs(model, 500).tolist()
    assert (costs[0], costs[-1]) == ([0, 480], [12, 0])


def test_a_guess_that_breaks_a_rule_is_mended_nearby():
    """No single change keeps both sums."""
    model = mo.Model(["changes"])
    model.add_variables(itertools.product(range(12), repeat=2), range(2))
    plan = {(i, j): int((i + j) % 3 == 0) for i, j in model.variables}
    for k, axis in itertools.product(range(12), range(2)):
        model.add_linear({v: 1 for v in model.variables if v[axis] == k}, lower=4, upper=4)
    model.add_deviation("changes", plan)
    model.add_clause({(0, 0): 0})
    assert found_costs(model, 40, np.array([list(plan.values())])).tolist() == [[4]]


def test_limits_and_the_sum_steer_it_to_a_narrow_region():
    problem = freeze(dense_model(40, 3, 2)).problem
    whole = searched(terrain_of(problem), 200).costs
    point = whole[len(whole) // 4] + np.ptp(whole, axis=0) // 50
    query = replace(Query.whole_front(problem.ranges), limits=point)
    assert len(searched(terrain_of(problem, query), 40).costs)
    least = whole.sum(axis=1).min() + np.ptp(whole.sum(axis=1)) // 50
    query = replace(Query.whole_front(problem.ranges), sum_weights=np.ones(2, np.int64), sum_limit=least)
    assert len(searched(terrain_of(problem, query), 40).costs)


def test_a_huge_front_is_kept_to_a_few_times_the_points_wanted():
    problem = freeze(dense_model(40, 3, 4)).problem
    sizes = [len(searched(terrain_of(problem, most_points=most), 150).costs) for most in (50, 10**6)]
    assert sizes[0] < 8 * 50 < sizes[1] / 4


def random_solutions(problem):
    values = np.random.default_rng(0).integers(3, size=(9000, problem.n), dtype=np.uint8)
    return Evaluator(problem, Budget()).evaluated(values)


def test_of_another_methods_many_points_it_takes_only_its_share():
    problem = freeze(dense_model(20, 3, 12)).problem
    many = best_of(random_solutions(problem), 1)
    terrain = terrain_of(problem, most_points=50)
    for start in range(20):
        terrain.take_offer(many.take(slice(start, None)))
    assert 25 < len(terrain.archive.view.costs) < 8 * 50 < len(many.costs) / 4


@pytest.mark.parametrize("m", [4, 7])
def test_its_compiled_test_merges_fronts_as_filtering_them_does(m):
    problem = freeze(dense_model(20, 3, m, most=20)).problem
    query = Query.whole_front(problem.ranges)
    found = random_solutions(problem)
    first, second = best_of(found.take(slice(6000)), 1), best_of(found.take(slice(3000, None)), 1)
    finder = LocalFinder(problem, query, WarmStart(first, first.values[:0]), Resources(Budget()))
    assert finder.dominated(first.costs, second.costs).any()
    merged = united(first, second, 1, dominated=finder.dominated)
    assert merged.costs.tolist() == best_of(found, 1).costs.tolist()


def test_redoing_stretches_alone_covers_a_roster():
    terrain = terrain_of(freeze(roster_model(12, 21)).problem)
    terrain.moves[:] = terrain.moves[1:2]
    assert searched(terrain, 200).costs[0, 0] == 0


def test_districts_stay_whole_where_pieces_would_be_cheaper():
    """The first value pays in the first, third and fifth row, so it has to bridge two others."""
    graph = nx.grid_2d_graph(5, 12)
    model = mo.Model(["misplaced"])
    model.add_variables(graph, range(2))
    model.add_tables([[v] for v in graph], {"misplaced": [[row % 2, 1 - row % 2] for row, _ in graph]})
    model.add_connected(graph, [0])
    assert found_costs(model, 60).tolist() == [[2]]

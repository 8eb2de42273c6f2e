"""Whatever a walk does, its running costs are those of a whole evaluation."""

import itertools

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.heuristics.aims import Aims
from native_bnb.heuristics.coarsening import coarsened
from native_bnb.heuristics.fusion import fuse
from native_bnb.heuristics.heating import heat_up
from native_bnb.heuristics.recipes import Recipe
from native_bnb.heuristics.sweeps import start_at
from native_bnb.heuristics.walk import new_walk
from native_bnb.kernels.upper_bound_set import cover_of
from tests.support.finders import terrain_of
from tests.support.medium import MediumCase
from tests.support.models import assignment_model, table_model, tour_model
from tests.support.patterns import ahead_case, pattern_case, roster_model


def nothing(m):
    return cover_of(np.zeros((0, m), np.int64))


def rounding(problem):
    """A table's cells are kept in single precision."""
    largest = problem.ranges.max()
    return largest * (1e-9 if largest < 2**24 else 2**-23)


def assert_in_step(walk, problem, values):
    costs, violations = problem.violations(values[None])
    assert walk.layers["total"][: problem.m] == pytest.approx(costs[0], abs=rounding(problem))
    assert (walk.layers["total"][-2] + walk.state["broken"][0] == 0) == (violations[0] == 0)


def problems():
    yield from (freeze(MediumCase(seed).model).problem for seed in range(80))
    yield from (freeze(pattern_case(seed, range(14)).model).problem for seed in range(36))
    yield from (freeze(ahead_case(seed).model).problem for seed in range(20))
    yield freeze(roster_model(4, 9)).problem
    yield freeze(tour_model(12, 2)).problem
    yield freeze(table_model(nx.complete_graph(14), 3, 2)).problem


def test_every_move_and_fusion_keeps_the_costs_and_notes_true_ones():
    random = np.random.default_rng(0)
    moved = noted = 0
    for problem in problems():
        terrain = terrain_of(problem)
        walk = terrain.new_walk(8, random)
        aim = Aims(np.zeros((0, problem.m), np.int64), problem.ranges, terrain.query).weighted_sum(random)
        for move, leniency in itertools.product(terrain.moves, (0, 0.4)):
            start, other = random.integers(problem.sizes, size=(2, problem.n)).astype(np.int32)
            heat_up(terrain.land, walk, start, aim, terrain.query, Recipe(None, move, 20, 4, leniency, 1), 1)
            terrain.advance(terrain.land, walk, move, start[None], nothing(problem.m))
            assert_in_step(walk, problem, walk.values)
            moved += not np.array_equal(start, walk.values)
            fuse(terrain.land, walk, other, start, nothing(problem.m), int(random.integers(2)))
            assert_in_step(walk, problem, walk.values)
        finds = walk.finds[: walk.state["found"][0]]
        costs, is_feasible = problem.evaluate(finds[:, problem.m :])
        assert is_feasible.all()
        assert finds[:, : problem.m] == pytest.approx(costs, abs=rounding(problem))
        noted += len(finds)
    assert min(moved, noted) > 150


def swaps(start):
    for i, j in itertools.combinations(range(len(start)), 2):
        yield start[:i] + start[j : j + 1] + start[i + 1 : j] + start[i : i + 1] + start[j + 1 :]


def reorderings(start):
    for i, j in itertools.combinations(range(len(start) + 1), 2):
        rest = start[:i] + start[j:]
        yield start[:i] + start[i:j][::-1] + start[j:]
        for place, step in itertools.product(range(len(rest) + 1) if j - i <= 3 else (), (1, -1)):
            yield rest[:place] + start[i:j][::step] + rest[place:]


@pytest.mark.parametrize(
    ("model", "moves"), [(assignment_model(8, 8), swaps), (tour_model(8, 2), reorderings)]
)
def test_exploring_a_permutation_makes_its_own_kind_of_move(model, moves):
    problem = freeze(model).problem
    terrain = terrain_of(problem)
    random = np.random.default_rng(0)
    count = 0
    for _ in range(20):
        start = random.permutation(8).astype(np.int32)
        walk = terrain.new_walk(500, random)
        walk.state["is_exploring"] = True
        terrain.advance(terrain.land, walk, terrain.moves[-1], start[None], nothing(2))
        found = set(map(tuple, walk.finds[: walk.state["found"][0], 2:].tolist()))
        assert found <= set(moves(tuple(start.tolist())))
        count += len(found)
    assert count > 40


def test_clusters_cost_what_their_variables_do():
    graph = nx.grid_2d_graph(12, 12)
    model = mo.Model.from_graph(graph, {"cut": "==", "spread": None}, domain=range(3), default_weight=2)
    model.add_spread("spread", [{v: {k: 1 + sum(v)} for v in graph} for k in range(3)])
    model.add_costs([(0, 0), (5, 5)], {"cut": np.arange(9).reshape(3, 3)})
    model.add_costs([(0, 0), (0, 1)], {"spread": np.arange(9).reshape(3, 3)})
    model.add_costs([(1, 1), (1, 2), (9, 9)], {"cut": np.arange(27).reshape(3, 3, 3)})
    model.add_linear({v: {0: 1} for v in graph}, upper=50)
    model.set_domain((3, 3), [1])
    problem = freeze(model).problem
    terrain = terrain_of(problem)
    random = np.random.default_rng(0)
    assert terrain.grains == (1, 6)
    for _ in range(20):
        land, clusters, seeds = coarsened(terrain.land, np.zeros(problem.n), 6, random)
        values = random.integers(land.sizes).astype(np.int32)
        walk = new_walk(land, 1, random)
        start_at(land, walk, values, np.empty(5))
        assert len(seeds) < problem.n / 2
        assert_in_step(walk, problem, values[clusters])

"""Tabu search takes the cheapest move, as a whole evaluation of every move finds it."""

import itertools

import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.heuristics.aims import Aims
from native_bnb.heuristics.heating import heat_up
from native_bnb.heuristics.recipes import Recipe
from native_bnb.heuristics.tabu import swaps_of
from native_bnb.kernels.upper_bound_set import cover_of
from tests.support.finders import searched, terrain_of
from tests.support.models import dense_model, knapsack_model, with_a_triple

GROUPS = {
    "permutation": (8, 8, [range(8)]),
    "spare labels": (9, 9, [range(7)]),
    "domains differ": (10, 7, [range(7)]),
    "two groups": (5, 5, [range(4), range(4, 8)]),
    "no group": (3, 3, []),
}


def layout(kind, seed):
    """A model with one objective, and the indices of a solution's values."""
    labels, size, groups = GROUPS[kind]
    rng = np.random.default_rng(seed)
    model = mo.Model(["cost"])
    for variable in range(8):
        others = [label for label in rng.permutation(labels).tolist() if label != variable % labels]
        model.add_variable(variable, [variable % labels, *others[: size - 1]])
    for pair in itertools.combinations(range(8), 2):
        model.add_costs(pair, {"cost": rng.integers(0, 10**4, (size, size))})
    for group in groups:
        model.add_all_different(group)
    return model, np.zeros(8, np.int32)


def neighbours(model, plan):
    for variable in plan:
        yield from ({**plan, variable: value} for value in model.domain(variable))


def swapped(model, plan, groups):
    for one, other in (pair for group in groups for pair in itertools.combinations(group, 2)):
        if plan[other] in model.domain(one) and plan[one] in model.domain(other):
            yield {**plan, one: plan[other], other: plan[one]}


@pytest.mark.parametrize("kind", GROUPS)
@pytest.mark.parametrize("seed", range(3))
def test_it_begins_by_the_steepest_descent(kind, seed):
    model, start = layout(kind, seed)
    plan = {variable: model.domain(variable)[0] for variable in model.variables}
    descent = [model.evaluate(plan).costs]
    while True:
        near = [*neighbours(model, plan), *swapped(model, plan, GROUPS[kind][2])]
        plan = min((p for p in near if model.evaluate(p).feasible), key=lambda p: model.evaluate(p).costs)
        if model.evaluate(plan).costs >= descent[-1]:
            break
        descent.append(model.evaluate(plan).costs)

    problem = freeze(model).problem
    terrain = terrain_of(problem)
    random = np.random.default_rng(0)
    walk = terrain.new_walk(64, random)
    aim = Aims(np.zeros((0, 1), np.int64), problem.ranges, terrain.query).weighted_sum(random)
    heat_up(terrain.land, walk, start, aim, terrain.query, Recipe(None, terrain.moves[0], 1, 1, 0, 1), 1)
    terrain.advance(terrain.land, walk, terrain.moves[0], start[None], cover_of(np.zeros((0, 1), np.int64)))
    best = min(
        model.evaluate({v: model.domain(v)[k] for v, k in enumerate(find[1:])}).costs
        for find in walk.finds[: walk.state["found"][0]]
    )
    assert len(descent) > 1
    assert best <= descent[-1]


@pytest.mark.parametrize("kind", GROUPS)
def test_it_finds_the_optimum_alone(kind):
    model, _ = layout(kind, 0)
    terrain = terrain_of(freeze(model).problem)
    del terrain.moves[1:]
    assert searched(terrain, 150).costs.tolist() == mo.solve(model)._contents.costs.tolist()


def overlapping():
    model, _ = layout("two groups", 0)
    model.add_all_different([0, 7])
    return model


def with_a_row():
    model, _ = layout("permutation", 0)
    model.add_linear({variable: {0: variable} for variable in range(8)}, upper=4)
    return model


@pytest.mark.parametrize(
    "model", [overlapping(), with_a_row(), knapsack_model(20, 2), with_a_triple(dense_model(8, 3, 2))]
)
def test_it_is_skipped_for_what_it_cannot_price(model):
    problem = freeze(model).problem
    assert swaps_of(problem, terrain_of(problem).land) is None

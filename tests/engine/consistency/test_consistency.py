"""Models too large to enumerate, against strategies that move no costs."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mowcsp_ortools as mo
from native_bnb.consistency.scalarising import converted
from native_bnb.core.dominance import covered
from native_bnb.kernels.directions import Directions
from tests.support.models import assert_valid, frequency_model, table_model
from tests.support.stopping import stopped_after
from tests.support.strategies import forced

PATHS = ["consistency", "bare consistency", "open nodes"]


def solved(path, model, **options):
    with forced(path) as chosen:
        front = mo.solve(model, backend="native", **options)
    assert chosen
    return front


def ties_of(front):
    return {point.costs: sorted(tuple(a.values()) for a in point.assignments) for point in front}


def warehouse_model(sites, customers, seed=0):
    """Each table charges one value of a customer. Returns the front too, from trying every set of sites."""
    rng, model = np.random.default_rng(seed), mo.Model(["cost", "sites"])
    rents, distances = rng.integers(50, 200, sites), rng.integers(0, 300, (customers, sites))
    for site in range(sites):
        model.add_variable(site, [0, 1])
        model.add_costs([site], {"cost": [0, int(rents[site])], "sites": [0, 1]})
    for name, row in enumerate(distances, sites):
        model.add_variable(name, range(sites))
        model.add_costs([name], {"cost": row})
        for site in range(sites):
            model.add_costs([site, name], {"cost": {(0, site): math.inf}})
    choices = np.array(list(itertools.product([False, True], repeat=sites)))[1:]
    costs = choices @ rents + np.where(choices[:, None], distances, 10**6).min(axis=2).sum(axis=1)
    least = [int(costs[choices.sum(axis=1) <= count].min()) for count in range(1, sites + 1)]
    return model, sorted({(cost, least.index(cost) + 1) for cost in least})


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(("n", "d", "m"), [(11, 14, 1), (7, 44, 1), (9, 12, 2), (6, 35, 2), (7, 11, 3)])
def test_large_domains_are_halved_without_loss(path, n, d, m):
    model = frequency_model(n, d, m, seed=n)
    assert solved(path, model).costs == solved("dolls", model).costs != []


@pytest.mark.parametrize("path", PATHS)
def test_dominated_values_leave_every_tie(path):
    model = frequency_model(8, 7, 2, seed=3, density=0.5)
    front = solved(path, model, ties=True)
    assert ties_of(front) == ties_of(solved("dolls", model, ties=True))
    assert max(len(point.assignments) for point in front) > 3


@pytest.mark.parametrize("path", PATHS)
def test_warehouses(path):
    model, truth = warehouse_model(11, 16)
    assert solved(path, model).costs == truth
    assert solved(path, model, prefer=mo.Lexicographic(["cost"])).costs == truth[:1]


def test_shares_go_to_the_tables_that_can_use_them():
    model, truth = warehouse_model(14, 40)
    front = solved("bare consistency", model, prefer=mo.WeightedSum([1, 0]), workers=1, seed=1)
    assert (front.costs, front.stats.nodes < 1500) == (truth[:1], True)


@pytest.mark.parametrize("path", PATHS)
def test_a_long_row_acts_as_a_limit_on_an_objective_would(path):
    model = frequency_model(10, 12, 2, seed=2)
    truth = [point for point in solved("dolls", model).costs if point[1] <= 4]
    plan = min(solved("dolls", model), key=lambda point: point.costs[1]).assignment
    model.add_linear({link: {value: 1} for link, value in plan.items()}, lower=6)
    assert solved(path, model).costs == truth


@pytest.mark.parametrize("penalty", [2**27, 2**28, 2**31, 10**15])
def test_lanes_that_saturate_lose_no_point(penalty):
    model, rng = table_model(nx.gnm_random_graph(12, 30, seed=1), 3, 2, most=10), np.random.default_rng(0)
    for pair in nx.gnm_random_graph(12, 9, seed=2).edges:
        model.add_costs(pair, {"f0": (rng.random((3, 3)) < 0.4) * rng.integers(penalty, 2 * penalty, (3, 3))})
    assert solved("consistency", model).costs == solved("dolls", model).costs


@pytest.mark.parametrize("m", [1, 2])
def test_the_gap_falls_and_the_bounds_hold(m):
    model, gaps = table_model(nx.gnm_random_graph(44 - 6 * m, 200 - 30 * m, seed=1), 3, m), []
    truth = mo.solve(model, backend="native").to_numpy()
    for steps in (6, 60):
        with stopped_after(steps):
            front = solved("consistency", model, workers=1, seed=1)
        assert_valid(model, front)
        assert covered(truth, np.array(front.costs + front.bounds)).all()
        gaps.append(front.gap)
    assert gaps[1] < gaps[0] < 1


@given(st.integers(0, 2**32))
def test_converted_bounds_still_hold(seed):
    rng = np.random.default_rng(seed)
    old, new = (
        Directions(
            rng.integers(0, 3, 3), rng.integers(0, 50, (3, 4)) * (rng.random((3, 4)) < 0.7), 0, 4, None
        )
        for _ in "ab"
    )
    costs = rng.integers(0, 1000, (50, 3))
    assert (converted(old.of(costs), old, new) <= new.of(costs)).all()
    assert (converted(old.of(costs), old, old) >= old.of(costs) - 1).all()

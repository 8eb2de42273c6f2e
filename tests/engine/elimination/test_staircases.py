"""Large sets with two costs are added through slots, and only the few sums that are left get sorted."""

import itertools

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from native_bnb.core.budget import Budget
from native_bnb.core.problem import starts_of
from native_bnb.elimination.sets import Rules, Sets
from native_bnb.elimination.steps import Wiring
from native_bnb.elimination.sums import Stretch, add_sets
from tests.support.models import table_model


def staircases(rng, count, unit, jump):
    """A jump halfway crowds all sums into a few slots."""
    sizes = rng.integers(20, 150, count)
    steps = [np.sort(rng.integers(1, 9 * unit, (size, 2)), axis=0).cumsum(axis=0) for size in sizes]
    for stairs in steps:
        stairs[len(stairs) // 2 :] += jump
    return Sets(starts_of(sizes), np.concatenate([np.column_stack([s[:, 0], s[::-1, 1]]) for s in steps]))


@pytest.mark.parametrize("ties", [1, 3])
@pytest.mark.parametrize(("unit", "jump"), [(1, 0), (1000, 0), (1, 2**50)])
@pytest.mark.parametrize("seed", range(6))
def test_sums_and_links_are_those_of_all_pairs(seed, unit, jump, ties):
    rng = np.random.default_rng(seed)
    left, right = staircases(rng, 3, unit, jump), staircases(rng, 3, unit, jump)
    cells = rng.integers(3, size=(2, 1, 3), dtype=np.int32)
    wiring = Wiring(*cells, rng.integers(40, size=(1, 3, 2)), np.array([[False, seed % 2, False]], bool))
    limits = rng.choice([400, 700, 10**6], 2) * unit + 2 * jump
    stretch = Stretch(np.zeros(3, np.int64), np.zeros(1, np.int64), np.zeros((0, 5), np.int64))
    rows = add_sets(left, right, wiring, Rules(limits, 2, ties, 10**6, Budget().flag), stretch)

    def links(value):
        a, b = cells[:, 0, value]
        return itertools.product(range(*left.starts[a : a + 2]), range(*right.starts[b : b + 2]), [value])

    def sums(a, b, value):
        return left.vectors[a] + right.vectors[b] + wiring.shifts[0, value]

    everything = np.array(
        [link for value in range(3) if not wiring.forbidden[0, value] for link in links(value)]
    )
    steps = []
    for first, second in sorted(sums(*everything.T).tolist()):
        is_tie = steps[-1:] == [[first, second]] and steps[-ties:] != [[first, second]] * ties
        if is_tie or (first <= limits[0] and second < (steps[-1][1] if steps else limits[1] + 1)):
            steps.append([first, second])
    assert rows[:, :2].tolist() == sums(*rows[:, 2:].T).tolist() == steps
    assert len(set(map(tuple, rows[:, 2:].tolist())) & set(map(tuple, everything.tolist()))) == len(rows)


@pytest.mark.parametrize("is_bounded", [False, True])
def test_a_large_tree_has_the_front_that_sorting_gives(is_bounded):
    model = table_model(nx.random_labeled_tree(150, seed=1), 3, 2, most=20)
    padded = model.copy()
    padded.add_objective("nothing")
    sorted_front = [costs[:2] for costs in mo.solve(padded, backend="native").costs]
    l = max(sorted_front[len(sorted_front) // 4]) if is_bounded else None
    front = mo.solve(model, backend="native", l=l)
    assert front.costs == [costs for costs in sorted_front if not l or max(costs) <= l]
    assert all(model.evaluate(point.assignment).costs == point.costs for point in front)

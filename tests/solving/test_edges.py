"""Each count that a kernel or an array holds, at the sizes where words, lanes and NumPy's axes run out."""

import itertools

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from tests.support.cases import pareto
from tests.support.models import assert_valid, dense_model, enumerated_front, table_model
from tests.support.strategies import STRATEGIES, forced

COUNTS = [0, 1, 29, 30, 31, 32, 33, 41, 64, 65, 130]


def assert_all_paths_give(
    model, truth, others=("auto", "cpsat", "reference"), strategies=STRATEGIES, **options
):
    for backend in others:
        assert mo.solve(model, backend=backend, **options).costs == truth, backend
    for strategy in strategies:
        with forced(strategy):
            assert mo.solve(model, backend="native", **options).costs == truth, strategy


@pytest.mark.parametrize("m", COUNTS[1:])
def test_objectives(m):
    model = table_model(nx.disjoint_union(nx.complete_graph(3), nx.path_graph(2)), 2, m)
    model.add_linear(dict.fromkeys(range(3), 1), upper=2)
    truth = enumerated_front(model)
    assert_all_paths_give(model, truth, ("auto", "reference"))
    s = sorted(map(sum, truth))[len(truth) // 2]
    assert_all_paths_give(model, [point for point in truth if sum(point) <= s], (), s=s)
    assert_all_paths_give(model, truth[:1], ("cpsat",), l=truth[0])
    front = mo.solve(model, backend="native", prefer=mo.WeightedSum([1] * m))
    assert front.costs == [min(truth, key=sum)]


@pytest.mark.parametrize("m", [31, 33, 41, 65])
@pytest.mark.parametrize("graph", [nx.complete_graph(30), nx.path_graph(60)])
def test_objectives_under_a_time_limit(backend, graph, m):
    model = table_model(graph, 3, m)
    front = mo.solve(model, backend=backend, time_limit=0.2, progress=True)
    assert (front.status, front.gap > 0) == ("partial", True)
    assert_valid(model, front, most=3)


def with_fixed_variables(count):
    model = dense_model(4, 2, 2)
    fixed = [f"fixed{k}" for k in range(count)]
    for k, name in enumerate(fixed):
        model.add_variable(name, [k + 2])
    return model, fixed


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("kind", ["linear", "clause", "all_different", "tables"])
def test_fixed_variables_in_a_constraint(kind, count):
    model, fixed = with_fixed_variables(count)
    if kind == "linear":
        model.add_linear(dict.fromkeys([*fixed, 0, 1, 2], 1), upper=sum(range(2, count + 2)) + 1)
        model.add_linear(dict.fromkeys(fixed, 1), lower=0)
    elif kind == "clause":
        model.add_clause({**{name: model.domain(name)[0] for name in fixed}, 0: 1}, {"f0": 900})
    elif kind == "all_different":
        model.add_all_different([*fixed, 0, 1])
    for name in fixed if kind == "tables" else ():
        model.add_costs([name, 3], {"f0": [[0, 9]], "f1": [[7, 0]]})
    assert_all_paths_give(model, enumerated_front(model))


@pytest.mark.parametrize("size", [*COUNTS[1:], 255, 256, 257, 65_537])
def test_values(size):
    model, rng = dense_model(2, 2, 3), np.random.default_rng(size)
    model.add_variable("wide", range(size))
    table = rng.integers(10**4, 10**6, (size, 2, 3))
    table[-1, 0, 0] = 0  # so that the last value is on the front
    model.add_costs(["wide", 0], dict(zip(model.objectives, table.transpose(2, 0, 1), strict=True)))
    small = dense_model(2, 2, 3)
    sums = [table[:, a] + small.evaluate({0: a, 1: b}).costs for a in (0, 1) for b in (0, 1)]
    truth = pareto(map(tuple, np.concatenate(sums).tolist()))
    assert_all_paths_give(model, truth, ("auto",), STRATEGIES.keys() - {"branching"})  # a piece per value
    assert mo.solve(model, backend="native")[0].assignment["wide"] == size - 1


@pytest.mark.parametrize("count", COUNTS)
def test_variables_in_a_row_and_components(count):
    model = mo.Model(["ones", "zeros"])
    for name in range(count):
        model.add_variable(name, [0, 1])
        model.add_costs([name], {"ones": [0, 1], "zeros": [1, 0]})
    with forced("components"):
        assert mo.solve(model, backend="native").costs == [(k, count - k) for k in range(count + 1)]
    model.add_linear(dict.fromkeys(range(count), 1), upper=1)
    model.add_clause(dict.fromkeys(range(count), 1), {"ones": 3})
    assert_all_paths_give(model, [(1, count - 1)] if count else [(3, 0)], ("auto", "cpsat"))


@pytest.mark.parametrize("count", COUNTS)
def test_rows(count):
    model, rng = dense_model(7, 2, 2), np.random.default_rng(count)
    for sizes in rng.integers(1, 20, (count, 7)):
        model.add_linear(dict(enumerate(sizes)), upper=sizes.sum() * 2 // 3)
    assert_all_paths_give(model, enumerated_front(model))


@pytest.mark.parametrize("ties", COUNTS[1:])
def test_ties_and_workers(ties):
    model = mo.Model.from_graph(nx.path_graph(7), {"clashes": "!="}, domain=range(3), default_weight=1)
    colourings = {row for row in itertools.product(range(3), repeat=7) if all(np.diff(row))}
    for strategy in STRATEGIES:
        with forced(strategy):
            (point,) = mo.solve(model, backend="native", ties=ties, workers=ties)
        assert len({tuple(a.values()) for a in point.assignments} & colourings) == ties


@pytest.mark.parametrize("m", [1, 31, 32, 33, 65])
def test_the_hypervolume_of_many_objectives(m):
    model = mo.Model([f"f{h}" for h in range(m)])
    model.add_variable("x", [0, 1])
    model.add_costs(["x"], {"f0": [0, 1], f"f{m - 1}": [1, 0]})
    front, reference = mo.solve(model), [2] + [1] * (m - 2) + [2] * (m > 1)
    if m <= 31:
        assert front.hypervolume(reference) == (3 if m > 1 else 2)
    else:
        with pytest.raises(mo.ModelError, match=f"at most 31 objectives, and this front has {m}"):
            front.hypervolume(reference)

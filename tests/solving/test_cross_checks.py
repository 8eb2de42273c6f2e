"""Every back end against enumeration in exact arithmetic."""

import itertools

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mowcsp_ortools as mo
from tests.support.cases import TIES, cases
from tests.support.models import assert_valid, dense_model, knapsack_model, paper_model, table_model


@settings(max_examples=150)
@given(case=cases(), ties=TIES, workers=st.integers(1, 3))
def test_fronts_and_ties_match_enumeration(backend, case, ties, workers):
    options, expected = case.bounded_front()
    case.check(mo.solve(case.model, backend=backend, ties=ties, workers=workers, **options), expected, ties)


@settings(max_examples=25)
@given(case=cases(most_assignments=300), ties=TIES)
def test_reuse_never_changes_the_front_as_weights_change(backend, case, ties):
    session, previous = mo.Session(backend=backend, ties=ties), None
    for share in (0, 0.2, 0, 1):
        case.change_weights(share)
        options, expected = case.bounded_front()
        previous = mo.solve(case.model, backend=backend, ties=ties, warm_start=previous, **options)
        case.check(previous, expected, ties)
        case.check(session.solve(case.model, **options), expected, ties)


@pytest.mark.parametrize(
    "model",
    [
        dense_model(8, 2, 3),
        table_model(nx.cycle_graph(9), 3, 2),
        knapsack_model(22, 2),
        knapsack_model(14, 3, rows=2),
    ],
)
def test_native_and_cpsat_agree_on_larger_models(model):
    native, cpsat, auto = (mo.solve(model, backend=name) for name in ("native", "cpsat", "auto"))
    assert native.status == cpsat.status == auto.status == "complete"
    assert native.costs == cpsat.costs == auto.costs
    assert_valid(model, native)
    assert_valid(model, cpsat)


def test_the_papers_second_example(backend):
    assert mo.solve(paper_model(), backend=backend).costs == [(0.1, 0.4), (1.0, 0.0)]
    (point,) = mo.solve(paper_model(), backend=backend, l=(0.6, 0.6), s=0.7, ties=True)
    assert sorted("".join(assignment.values()) for assignment in point.assignments) == ["bbw", "wwb"]


def test_decimal_costs_meet_their_sum_exactly(backend):
    model = mo.Model(["a", "b"])
    model.add_variable("x", [0])
    model.add_costs(["x"], {"a": [0.1], "b": [0.2]})
    assert mo.solve(model, backend=backend, s=0.3).costs == [(0.1, 0.2)]
    assert mo.solve(model, backend=backend, s=0.2999999999999999).status == "infeasible"


def test_a_model_without_variables(backend):
    model = mo.Model(["a", "b"])
    model.add_costs([], {"a": 4})
    front = mo.solve(model, backend=backend, ties=True)
    assert (front.costs, front[0].assignments) == ([(4, 0)], ({},))
    model.add_clause({})
    assert mo.solve(model, backend=backend).status == "infeasible"


def test_isolated_nodes_and_a_constant_objective(backend):
    model = mo.Model.from_graph(nx.empty_graph(3), {"a": "!=", "b": None}, domain="xy", default_weight=1)
    (point,) = mo.solve(model, backend=backend, ties=True)
    assert (point.costs, len(point.assignments)) == ((0, 0), 8)


def test_a_few_of_astronomically_many_ties(backend):
    model = mo.Model.from_graph(nx.path_graph(70), {"clashes": "!="}, domain=range(3), default_weight=1)
    (point,) = mo.solve(model, backend=backend, ties=5, l=0)
    assert len({tuple(assignment.values()) for assignment in point.assignments}) == 5


def test_constraints_too_long_to_tabulate(backend):
    model = mo.Model(["ones", "penalty"])
    names = range(40)
    for name in names:
        model.add_variable(name, [0, 1])
        model.add_costs([name], {"ones": [0, 1]})
    patterns = [tuple(int(name < count) for name in names) for count in (1, 3, 5)]
    model.add_linear(dict.fromkeys(names, 1), upper=5)
    model.add_hard(names, patterns)
    model.add_soft(names, patterns[1:], {"penalty": 9})
    model.add_costs(names, {"penalty": {patterns[2]: -2}})
    model.add_clause(dict.fromkeys(names[2:], 1), {"penalty": 1})
    assert mo.solve(model, backend=backend, l={"ones": 5}).costs == [(1, 10), (3, 0), (5, -2)]


def test_all_different_lists_every_permutation(backend):
    model = mo.Model(["nothing"])
    for name in "wxyz":
        model.add_variable(name, ["a", "b", 3, (4,)])
    model.add_all_different(["w", "x", "y", "z"])
    (point,) = mo.solve(model, backend=backend, ties=True)
    found = {tuple(assignment.values()) for assignment in point.assignments}
    assert found == set(itertools.permutations(["a", "b", 3, (4,)]))


def test_more_objectives_than_vector_lanes(backend):
    model = dense_model(3, 2, 35)
    assert (
        mo.solve(model, backend=backend, l=2200).costs == mo.solve(model, backend="reference", l=2200).costs
    )


def test_a_models_own_limit_acts_like_l(backend):
    model = dense_model(5, 2, 2)
    whole = mo.solve(model, backend=backend).costs
    model.set_limit("f0", whole[1][0])
    assert mo.solve(model, backend=backend).costs == whole[:2]

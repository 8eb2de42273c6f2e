import copy
import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

import mowcsp_ortools as mo
from tests.support.cases import cases
from tests.support.models import paper_model


@pytest.fixture
def model():
    model = mo.Model(["cost", "risk"])
    for name in ("alpha", "beta"):
        model.add_variable(name, [0, 1, 2])
    model.add_variable("word", ["yes", "no"])
    model.add_soft(["alpha", "beta"], "<", {"cost": 2})
    model.add_costs(["alpha"], {"risk": [5, 3, 1]})
    return model


def state(model):
    domains = [model.domain(name) for name in model.variables]
    return model.variables, domains, model.constraints, mo.solve(model, ties=True)


PAIR = ["alpha", "beta"]
BAD_CALLS = [
    (lambda m: m.add_hard(["alpah", "beta"], "!="), "Unknown variable 'alpah': did you mean 'alpha'"),
    (lambda m: m.add_soft(PAIR, "!=", {"cots": 1}), "Unknown objective 'cots': did you mean 'cost'"),
    (lambda m: m.add_variable("new", []), "'new' is empty"),
    (lambda m: m.add_variable("new", [1, 2, 1]), "repeats the value 1"),
    (lambda m: m.add_variable("new", 3), r"such as range\(3\)"),
    (lambda m: m.add_variable("new", [[1], [2]]), "hashable"),
    (lambda m: m.add_variable("new", [math.nan]), "NaN"),
    (lambda m: m.add_variable("new", itertools.count()), "more than 1,000,000 values"),
    (lambda m: m.add_variable("alpha", [1]), "already exists"),
    (lambda m: m.add_variable(["new"], [1]), "not hashable"),
    (lambda m: m.add_hard(["alpha", "alpha"], "!="), "'alpha' is in the scope twice"),
    (lambda m: m.add_hard("alpha", [(1,)]), r"as in \['alpha'\]"),
    (lambda m: m.add_hard(set(PAIR), "<"), "has no order"),
    (lambda m: m.add_hard(PAIR, "=>"), "Unknown relation '=>'"),
    (lambda m: m.add_hard(["alpha"], "!="), "compares two variables"),
    (lambda m: m.add_hard(["alpha", "word"], "<"), "cannot be compared"),
    (lambda m: m.add_hard(["alpha"], [0, 1]), "tuple of 1"),
    (lambda m: m.add_hard(PAIR, None), "give one of"),
    (lambda m: m.add_hard(PAIR, lambda a, b: a / b > 1), r"ZeroDivisionError.*\(0, 0\)"),
    (lambda m: m.add_hard(PAIR, lambda a, b: None), "returned None"),
    (lambda m: m.add_costs(PAIR, {"cost": lambda a: a}), "one argument per variable"),
    (lambda m: m.add_costs(["alpha", "word"], {"cost": np.zeros((2, 3))}), r"shape \(2, 3\).*\(3, 2\)"),
    (lambda m: m.add_costs(PAIR, {"cost": [[1, 2, 3], [1], []]}), "shape"),
    (lambda m: m.add_costs(["word"], {"cost": [1, 2], "risk": [1, math.nan]}), "'risk'.*NaN"),
    (lambda m: m.add_costs(["word"], {"cost": np.array([1, -np.inf])}), "finite"),
    (lambda m: m.add_costs(["word"], {"cost": ["1", "2"]}), "give a number"),
    (lambda m: m.add_costs(["word"], {"cost": {"yse": 1}}), "did you mean 'yes'"),
    (lambda m: m.add_costs(["word"], [1, 2]), "mapping from objective names"),
    (lambda m: m.add_soft(PAIR, "!=", {"risk": -1}), "'risk'.* is negative"),
    (lambda m: m.add_soft(PAIR, "!=", {"risk": math.nan}), "NaN"),
    (lambda m: m.add_soft(PAIR, "!=", {"risk": math.inf}), "make the constraint hard"),
    (lambda m: m.add_clause({"word": "maybe"}), "'maybe'"),
    (lambda m: m.add_linear({"word": 1}, upper=1), "a value of 'word'"),
    (lambda m: m.add_linear({"alpha": 1}), "no bound"),
    (lambda m: m.add_linear({"alpha": 2**70, "beta": 1}, upper=5), "overflow"),
    (lambda m: m.set_weights(m.constraints[0], {"cost": -1}), "negative"),
    (lambda m: m.set_weights(m.constraints[1], {"cost": 1}), "has no weights"),
    (lambda m: m.remove(paper_model().constraints[0]), "not a constraint of this model"),
    (lambda m: m.set_domain("alpha", [0, 1, 2, 3]), "given as an array"),
    (lambda m: m.remove_variable("gamma"), "Unknown variable"),
    (lambda m: m.evaluate({"alpha": 0, "beta": 0}), r"no value for \['word'\]"),
]


@pytest.mark.parametrize(("call", "message"), BAD_CALLS)
def test_a_bad_call_names_the_culprit_and_changes_nothing(model, call, message):
    before = state(model)
    with pytest.raises(mo.ModelError, match=message):
        call(model)
    assert state(model) == before


@pytest.mark.parametrize(
    ("objectives", "maximize", "message"),
    [
        ([], [], "at least one"),
        (["a", "a"], [], "twice"),
        (["gain"], ["gian"], "'gain'"),
        ([1], [], "strings"),
    ],
)
def test_bad_objectives(objectives, maximize, message):
    with pytest.raises(mo.ModelError, match=message):
        mo.Model(objectives, maximize=maximize)


def test_a_giant_table_is_refused_without_calling_anything():
    model = mo.Model(["cost"])
    for name in range(40):
        model.add_variable(name, range(3))
    with pytest.raises(mo.ModelError, match="10,000,000 cells"):
        model.add_hard(range(40), pytest.fail)


@settings(max_examples=100)
@given(cases())
def test_evaluate_agrees_with_the_meaning(case):
    assignment = {name: case.rng.choice(values) for name, values in case.domains.items()}
    result, expected = case.model.evaluate(assignment), case.costs(assignment)
    assert result.feasible == (expected is not None)
    assert expected is None or result.exact_costs == expected


def test_evaluate_lists_the_violations(model):
    hard = model.add_all_different(PAIR)
    result = model.evaluate({"alpha": 1, "beta": 1, "word": "no"})
    assert (result.costs, result.feasible) == ((2, 3), False)
    soft, table = model.constraints[:2]
    listed = [(v.constraint, v.costs, v.hard) for v in result.violations]
    assert listed == [(soft, (2, 0), False), (table, (0, 3), False), (hard, (0, 0), True)]


def test_set_weights_replaces_them_all(model):
    model.set_weights(model.constraints[0], {"risk": 0.5})
    assert model.weights(model.constraints[0]) == {"cost": 0, "risk": Fraction(1, 2)}
    assert mo.solve(model).costs == [(0, 1.5)]


def test_constraints_follow_values_when_a_domain_changes(model):
    model.set_domain("alpha", [2, 0])
    assert mo.solve(model).costs == [(0, 5), (2, 1)]
    model.set_domain("alpha", [1, 2, 0])
    model.set_domain("beta", [0, 7])
    assert mo.solve(model).costs == [(0, 1)]


def test_a_callables_first_answers_stand():
    model = mo.Model(["cost"])
    model.add_variable("x", [1, 2, 3])
    for banned in (1, 2):
        model.add_hard(["x"], lambda x: x != banned)  # noqa: B023 (the late binding is the point)
    model.set_domain("x", [1, 2, 3, 4])
    assert sorted(a["x"] for a in mo.solve(model, ties=True)[0].assignments) == [3, 4]


def test_later_changes_to_the_users_array_do_not_reach_the_model(model):
    table = np.array([4, 4])
    model.add_costs(["word"], {"cost": table})
    table[:] = 0
    model.set_domain("word", ["no"])
    assert mo.solve(model).costs == [(4, 3), (6, 1)]


def test_removing_a_variable_removes_its_constraints(model):
    model.remove_variable("beta")
    assert [constraint.kind for constraint in model.constraints] == ["costs"]
    assert mo.solve(model)[0].assignment["alpha"] == 2


@pytest.mark.parametrize("duplicate", [mo.Model.copy, copy.copy, copy.deepcopy])
def test_a_copy_is_independent_and_takes_the_same_handles(model, duplicate):
    before, other = state(model), duplicate(model)
    other.remove(model.constraints[0])
    other.set_domain("alpha", [0])
    assert mo.solve(other).costs == [(0, 5)]
    assert state(model) == before


def test_a_model_pickles(model):
    assert mo.solve(pickle.loads(pickle.dumps(model))) == mo.solve(model)


def test_normalized_weights_add_up_to_exactly_one(model):
    model.add_clause({"word": "no"}, {"cost": 0.1, "risk": 1})
    normalized = model.normalized()
    worst = normalized.evaluate({"alpha": 0, "beta": 0, "word": "yes"})
    assert worst.exact_costs == (1, 1)
    assert normalized.weights(model.constraints[0])["cost"] == Fraction(20, 21)
    assert model.weights(model.constraints[0])["cost"] == 2

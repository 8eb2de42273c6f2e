"""Models over scenarios and over time, against what they mean in plain Python."""

import itertools
import warnings

import numpy as np
import pytest

import mowcsp_ortools as mo
from tests.support.models import dense_model
from tests.support.patterns import SHIFTS, ahead_case, ties_of


@pytest.mark.parametrize("seed", range(20))
def test_every_back_end_finds_every_point_and_tie(seed, tmp_path):
    case = ahead_case(seed)
    truth = case.front()
    for backend in ("reference", "native", "cpsat"):
        assert ties_of(mo.solve(case.model, backend=backend, ties=True)) == truth
    mo.write(case.model, tmp_path / "model.json")
    loaded = mo.read(tmp_path / "model.json")
    assert ties_of(mo.solve(loaded, ties=True)) == truth
    for assignment in itertools.islice(case.assignments(), seed, None, 17):
        result = loaded.evaluate(assignment)
        assert (list(result.exact_costs) if result.feasible else None) == case.costs(assignment)


@pytest.mark.parametrize("seed", range(4))
def test_the_result_can_be_edited(seed, tmp_path):
    case = ahead_case(seed)
    model, variable = case.model.copy(), case.model.variables[1]
    model.set_domain(variable, SHIFTS[1:])
    model.add_objective("other")
    mo.write(model, tmp_path / "model.json")
    truth = {(*point, 0): ties for point, ties in case.front(lambda plan, _: plan[variable] != "off").items()}
    assert ties_of(mo.solve(mo.read(tmp_path / "model.json"), ties=True)) == truth
    assert list(ties_of(mo.solve(model.normalized(), ties=True)).values()) == list(
        ties_of(mo.solve(model, ties=True)).values()
    )


def test_rounded_costs_are_verified_within_their_error():
    rng = np.random.default_rng(0)
    models = [mo.Model(["a", "b"]) for _ in range(3)]
    for model in models:
        model.add_variables(range(6), range(3))
        model.add_tables(list(itertools.pairwise(range(6))), {name: rng.random((5, 3, 3)) for name in "ab"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mo.RoundingWarning)
        worst = mo.over_scenarios(models)
        front = mo.solve(worst, backend="native")
        assert mo.verify(worst, front).ok
    for point in front:
        each = [model.evaluate(point.assignment).costs for model in models]
        assert point.costs == pytest.approx(np.max(each, axis=0), abs=1e-9)


def demand(needed, limit=None):
    model = mo.Model(["short"])
    model.add_variables(["a", "b"], ["off", "on"])
    model.add_count(["a", "b"], ["on"], lower=needed, weights={"short": 1}, name=("need", needed))
    model.add_count(["a", "b"], ["on"], upper=1, name="budget")
    model.set_limit("short", limit)
    return model


def test_violations_and_conflicts_name_what_the_user_stated():
    model = mo.over_scenarios([demand(1), demand(2)])
    violations = model.evaluate({"a": "off", "b": "off"}).violations
    assert [(own.constraint.name, own.costs) for own in violations] == [(("need", 2), (2,))]
    assert [constraint.name for constraint in model.constraints] == ["budget", "short"]
    conflict = mo.explain(mo.over_time([demand(1, 0), demand(2, 0)]))
    assert [(c.name, c.scope) for c in conflict.constraints] == [
        (name, (("a", 1), ("b", 1))) for name in ("budget", "short in step 1")
    ]


def other(objectives=("short",), domain=("on",), variables="ab"):
    model = mo.Model(objectives)
    model.add_variables(list(variables), domain)
    return model


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mo.over_scenarios([]), "give a list with a Model for each scenario"),
        (lambda: mo.over_time(demand(1)), "give a list with a Model for each step"),
        (lambda: mo.over_scenarios([demand(1), other({"short": "max"})]), "scenario 1 are {'short': 'max'}"),
        (lambda: mo.over_time([demand(1), dense_model(2, 2, 2)]), "objectives of step 1"),
        (lambda: mo.over_scenarios([demand(1), other(variables="abc")]), r"variables \['c'\]"),
        (lambda: mo.over_scenarios([demand(1), other(domain=[1])]), "No value of 'a'"),
        (lambda: mo.over_scenarios([demand(1)], "average"), "'average'"),
        (lambda: mo.over_scenarios([demand(1)], {}), "lacks the objective 'short'"),
        (lambda: mo.over_scenarios([demand(1)] * 2, "mean", probabilities=[0.5, 0.6]), "add up to 1.1"),
        (lambda: mo.over_scenarios([demand(1)] * 2, "mean", probabilities=[1]), "1 probabilities for 2"),
        (lambda: mo.over_scenarios([demand(1)] * 2, "mean", probabilities=[2, -1]), "scenario 1 is negative"),
        (lambda: mo.over_time([demand(1)], changes="short"), "already have an objective 'short'"),
        (lambda: mo.over_time([demand(1)], plan={("a", 0): "on"}), r"plan, \('a', 0\)"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(mo.ModelError, match=message):
        call()

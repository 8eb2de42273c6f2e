"""The questions about a plan, and `forbidden`, against enumeration."""

import math
import pickle
import threading
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from ortools.sat.python import cp_model

import mowcsp_ortools as mo
from mowcsp_ortools._asking.setting import Setting
from native_bnb.core.run import Snapshot
from tests.support.medium import MediumCase
from tests.support.models import dense_model, paper_model, table_model
from tests.support.stopping import stopped_after


class SmallCase(MediumCase):
    digits = (3, 4)
    objectives = (1, 2, 2, 3)
    spans = ((0, 4), (-20, 50))


class Question:
    """A plan, restrictions that hit it, and all the solutions that meet them, with their signed costs."""

    def __init__(self, seed):
        case = self.case = SmallCase(seed)
        rng = case.rng
        rows = np.argwhere(np.ones(case.sizes))
        costs = case.costs.reshape(len(case.names), -1).T
        is_allowed = case.feasible.ravel().copy()
        number = rng.choice(np.flatnonzero(is_allowed).tolist() or [0])
        self.plan = rows[number]
        self.before = costs[number]
        away, held = rng.sample(range(len(case.sizes)), 2)
        self.options = {"forbidden": {away: [int(self.plan[away])]}}
        is_allowed &= rows[:, away] != self.plan[away]
        if rng.random() < 0.5:
            self.options["fixed"] = {held: rng.randrange(case.sizes[held])}
            is_allowed &= rows[:, held] == self.options["fixed"][held]
        if rng.random() < 0.7 and is_allowed.any():
            limit = int(np.quantile(costs[is_allowed, 0], rng.choice([0, 0.01, 0.2])))
            self.options["l"] = {"f0": int(case.signs[0]) * limit}
            is_allowed &= costs[:, 0] <= limit
        if (case.signs > 0).all() and rng.random() < 0.3 and is_allowed.any():
            self.options["s"] = int(np.median(costs[is_allowed].sum(axis=1)))
            is_allowed &= costs.sum(axis=1) <= self.options["s"]
        self.rows = rows[is_allowed]
        self.costs = costs[is_allowed]
        self.options["backend"] = ("auto", "native", "cpsat", "reference")[seed % 4]

    def number_of(self, assignment):
        (number,) = np.flatnonzero((self.rows == list(assignment.values())).all(axis=1))
        return number


SEEDS = range(16)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_if_has_the_least_loss_and_then_the_fewest_changes(seed):
    question = Question(seed)
    scale = [question.case.rng.choice([1, 3]) for _ in question.before]
    answer = mo.what_if(
        question.case.model, dict(enumerate(question.plan.tolist())), scale=scale, **question.options
    )
    assert (answer is None) == (not len(question.rows))
    if answer:
        costs = question.costs[number := question.number_of(answer.assignment)]
        losses = ((question.costs - question.before) * (3 // np.array(scale))).max(axis=1)
        changes = (question.rows != question.plan).sum(axis=1)
        as_good = (question.costs <= costs).all(axis=1)
        assert (losses[number], changes[number]) == (losses.min(), changes[as_good].min())
        assert (question.costs[as_good] == costs).all()
        assert list(answer.losses.values()) == (costs - question.before).tolist()
        assert answer.costs == tuple(question.case.signs * costs)
        assert (len(answer.changed), answer.proven) == (changes[number], True)


@pytest.mark.parametrize("seed", SEEDS)
def test_possible_values_are_exact_and_stay_sound_when_cut_short(seed):
    question = Question(seed)
    truth = {variable: np.unique(column).tolist() for variable, column in enumerate(question.rows.T)}
    values = mo.possible_values(question.case.model, **question.options)
    assert (values, values.undecided) == (truth, [])
    with stopped_after(seed % 3):
        values = mo.possible_values(question.case.model, **question.options)
    listed, possible = ({(v, x) for v, own in side.items() for x in own} for side in (values, truth))
    assert listed - set(values.undecided) <= possible <= listed


@pytest.mark.parametrize("seed", SEEDS)
def test_each_alternative_is_as_far_as_can_be_from_those_before(seed):
    question = Question(seed)
    start = dict(enumerate(question.rows[0].tolist())) if len(question.rows) and seed % 3 else None
    plans = mo.alternatives(question.case.model, 4, start=start, **question.options)
    numbers = list(map(question.number_of, plans))
    assert (len(set(numbers)), plans.proven) == (min(4, len(question.rows)), True)
    assert start is None or plans[0] == start
    distances = (question.rows[:, None] != question.rows[numbers]).sum(axis=2)
    assert plans.distances == [distances[:, :n].min(axis=1).max() for n in range(1, len(plans))]
    assert plans.costs == [tuple(question.case.signs * question.costs[number]) for number in numbers]


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_forbidden_values_count_in_solving_verifying_and_explaining(seed):
    question = Question(seed)
    model = question.case.model
    front = mo.solve(model, **question.options)
    signed = (question.case.signs * front.to_numpy()).tolist()
    costs = question.costs.tolist()
    assert all(question.costs[question.number_of(point.assignment)].tolist() in signed for point in front)
    assert all(any(all(map(int.__le__, point, own)) for point in signed) for own in costs)
    assert (mo.explain(model, **question.options) is None) == bool(costs)
    del question.options["backend"]
    assert mo.verify(model, front, **question.options).ok


def test_a_conflict_names_forbidden_values():
    model = paper_model()
    first, second, _ = model.variables
    model.add_hard([first, second], "==")
    conflict = mo.explain(model, fixed={first: "b"}, forbidden={second: "b"})
    assert (conflict.fixed, conflict.forbidden) == ((first,), (second,))
    assert f"{second!r} not in ['b']" in repr(conflict)
    assert mo.solve(model, forbidden={first: ["b", "w"]}).status == "infeasible"
    assert not mo.verify(model, mo.solve(model, ties=True), forbidden={first: "b"}).ok
    with pytest.raises(mo.ModelError, match="did you mean 'b'"):
        mo.solve(model, forbidden={first: ["B"]})


def test_a_cp_model_takes_forbidden_values_too():
    model = cp_model.CpModel()
    x = model.new_int_var(0, 4, "x")
    flag = model.new_bool_var("flag")
    objectives = {"up": x + flag, "down": -x}
    forbidden = {"x": range(1, 3), ~flag: [1]}
    front = mo.solve_cp_model(model, objectives, forbidden=forbidden)
    assert front.costs == [(1, 0), (4, -3), (5, -4)]
    assert mo.verify_cp_model(model, objectives, front, forbidden=forbidden).ok
    assert not mo.verify_cp_model(
        model, objectives, mo.solve_cp_model(model, objectives), forbidden=forbidden
    ).ok
    assert mo.solve_cp_model(model, objectives, fixed={x: 1}, forbidden=forbidden).status == "infeasible"


def test_a_plan_that_no_longer_fits_gets_an_answer_or_a_culprit():
    model = mo.Model(["cost"])
    model.add_variables(["a", "b"], range(3))
    model.add_costs(["a"], {"cost": [math.inf, 5, Fraction(15, 2)]})
    model.add_costs(["b"], {"cost": [1, 2, 3]})
    answer = mo.what_if(model, {"a": 0, "b": 0, "gone": 1})
    assert (answer.changed, answer.losses) == ({"a": 1}, {"cost": 5})
    assert repr(answer).split("\n")[1:] == [
        "  cost goes from 1.0 to 6.0, worse by 5.0",
        "Changes:",
        "  a: 0 -> 1",
    ]
    for plan, culprit in (({"a": 1}, r"no value for \['b'\]"), ({"a": 1, "b": 7}, "value of 'b', 7")):
        with pytest.raises(mo.ModelError, match=culprit):
            mo.what_if(model, plan)
    for start, options, culprit in (
        ({"a": 0, "b": 0}, {}, "violates"),
        ({"a": 1, "b": 0}, {"fixed": {"b": 1}}, "gives 'b' a value"),
        ({"a": 2, "b": 0}, {"l": 7}, "beyond l"),
    ):
        with pytest.raises(mo.ModelError, match=culprit):
            mo.alternatives(model, 2, start=start, **options)
    with pytest.raises(TypeError, match="did you mean 'forbidden'"):
        mo.possible_values(model, forbiden={})
    with pytest.raises(mo.ModelError, match="The scale for 'cost' is 0"):
        mo.what_if(model, {"a": 1, "b": 0}, scale=0)


def test_a_large_model_that_is_easy_is_searched_near_the_plan_first_and_still_proven():
    model = table_model(nx.path_graph(110), 3, 2, most=9)
    point = mo.solve(model).knee()
    forbidden = {50: point.assignment[50]}
    answer = mo.what_if(model, point, forbidden=forbidden)
    losses = mo.solve(model, forbidden=forbidden).to_numpy() - point.costs
    assert (max(answer.losses.values()), answer.proven) == (losses.max(axis=1).min(), True)


def test_a_hopeless_model_gets_answers_that_say_what_is_open():
    model = dense_model(60, 4, 2)
    model.add_linear({0: 1, 1: 1}, upper=0)
    point = mo.solve(model, stop_when=len)[0]
    answer = mo.what_if(model, point, forbidden={5: point.assignment[5]}, time_limit=1)
    assert (answer.proven, 5 in answer.changed) == (False, True)
    assert (answer.costs, "the time ran out" in repr(answer)) == (
        model.evaluate(answer.assignment).costs,
        True,
    )
    values = mo.possible_values(model, time_limit=0)
    assert (values[2], (2, 3) in values.undecided, "3?" in repr(values)) == ([0, 1, 2, 3], True, True)
    assert pickle.loads(pickle.dumps(values)).undecided == values.undecided
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(TimeoutError, match="cancelled"):
        mo.alternatives(model, 2, cancel=cancel)
    plans = mo.alternatives(model, 2, start=point, cancel=cancel)
    assert (plans, plans.proven) == ([point.assignment], False)


def test_hard_constraints_rule_values_out_even_while_no_plan_is_known(monkeypatch):
    model = dense_model(5, 3, 2)
    model.add_linear({0: 1, 1: 1}, upper=0)
    model.add_automaton([1, 2], "any", ["any"], [("any", 0, "rested"), ("rested", 2, "any")])
    nothing = Snapshot.unsettled(Setting(model, {}).legend.no_solutions(), "", "", reason="lost")
    monkeypatch.setattr(Setting, "ask", lambda *_: nothing)
    assert mo.possible_values(model) == {0: [0], 1: [0], 2: [2], 3: [0, 1, 2], 4: [0, 1, 2]}

"""MaxSAT models go to CP-SAT's search by cores, and get its attention first."""

import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.dispatcher import Dispatcher
from mowcsp_ortools._cpsat.tuner import Tuner
from tests.support.models import covering_model, enumerated_front, knapsack_model


def clause_model(n, seed):
    random = np.random.default_rng(seed)
    model = mo.Model(["f1", "f2"])
    model.add_variables(range(n), [0, 1])
    for variable in range(n):
        first, second = random.integers(1, 9, 2).tolist()
        model.add_costs([variable], {"f1": [0, first], "f2": [second, 0]})
    for _ in range(2 * n):
        scope = random.choice(n, 3, replace=False).tolist()
        signs = random.choice([-1, 1], 3).tolist()
        model.add_linear(dict(zip(scope, signs, strict=True)), lower=1 - signs.count(-1))
    return model


@pytest.fixture
def first_guesses(monkeypatch):
    guesses = []
    begin = Tuner.__init__

    def noted(tuner, *arguments, **options):
        begin(tuner, *arguments, **options)
        guesses.append(tuner.favourite)

    monkeypatch.setattr(Tuner, "__init__", noted)
    return guesses


@pytest.mark.parametrize("seed", range(3))
def test_cores_find_the_whole_front(first_guesses, seed):
    model = clause_model(11, seed)
    assert mo.solve(model, backend="cpsat").costs == enumerated_front(model)
    assert first_guesses == ["lean cores"]


@pytest.mark.parametrize("model", [covering_model(12, 20, 2), knapsack_model(10, 2)])
def test_coverings_and_knapsacks_keep_the_linear_relaxation(first_guesses, model):
    mo.solve(model, backend="cpsat")
    assert first_guesses == ["plain LP"]


def outlooks_at_work(monkeypatch, model, **options):
    outlooks = []
    work = Dispatcher.work

    def noted(dispatcher, *arguments):
        outlooks.append(dispatcher.outlook(0))
        work(dispatcher, *arguments)

    monkeypatch.setattr(Dispatcher, "work", noted)
    mo.solve(model, backend="cpsat", **options)
    return outlooks


@pytest.mark.parametrize(("model", "leads"), [(clause_model(11, 0), True), (knapsack_model(10, 2), False)])
def test_cp_sat_asks_for_a_head_start_on_clauses(monkeypatch, model, leads):
    assert {outlook.head_start > 0 for outlook in outlooks_at_work(monkeypatch, model)} == {leads}


def test_cp_sat_can_use_the_only_thread_before_its_calls_are_known_to_be_brief(monkeypatch):
    """Otherwise it could lead, and never get a turn."""
    assert outlooks_at_work(monkeypatch, knapsack_model(10, 2), workers=1)[0].useful_threads == 1

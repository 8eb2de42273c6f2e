"""The two-phase method by itself: its fronts, and its bounds wherever it is stopped."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from ortools.sat.python import cp_model

import mowcsp_ortools as mo
from tests.support.differential import Question, check_model
from tests.support.medium import MediumCase
from tests.support.models import (
    assert_valid,
    assignment_model,
    covering_model,
    covers,
    knapsack_model,
    location_model,
    partitioning_model,
    staffing_model,
    table_model,
)
from tests.support.stopping import stopped_after
from tests.support.tuning import TWO_PHASES, WITHOUT_TWO_PHASES, tuned

LINEAR = ("knapsack", "assignment", "packing", "loads", "tree")
WAYS = {
    "listing": {"wasted_shares": (0.3, -1)},
    "provers": {"nodes_before_provers": 0, "wasted_shares": (0.3, 1e9), "remainder_seconds": 60},
    "remainders too large": {"nodes_before_provers": 0, "most_remainder_entries": 20},
    "splitting": {"listed_nodes": (300, 300), "wasted_shares": (-1, -1)},
}


@pytest.mark.parametrize("way", WAYS)
def test_crossed_options_match_enumeration(way, monkeypatch):
    monkeypatch.setattr(MediumCase, "digits", (3, 4))
    monkeypatch.setattr(MediumCase, "objectives", (1, 2, 2, 2, 3))
    first = 1000 + 100 * list(WAYS).index(way)
    with tuned(**TWO_PHASES, **WAYS[way]):
        names = [name for seed in range(first, first + 10) for name in check_model(seed, "native")]
    assert sum("two phases" in name for name in names) > len(names) / 2


class HugeCase(MediumCase):
    spans = ((0, 2**53), (-(2**52), 2**52), (2**52, 2**52 + 99))
    digits = (3, 4)


@pytest.mark.parametrize("kind", [MediumCase, HugeCase])
def test_stopped_at_any_moment_it_leaves_no_true_point_beyond_its_bounds(kind):
    bounded = 0
    for seed in range(30):
        case = kind(seed, LINEAR)
        question = Question(case, case.front(), None)
        for steps in random.Random(seed).sample(range(2, 30), 2):
            with tuned(**TWO_PHASES), stopped_after(steps):
                front = mo.solve(case.model, backend="native", **question.options)
            question.check(front)
            bounded += front.status == "partial" and front.gap < 0.5
    assert bounded >= 5


def test_costs_that_add_up_to_the_limit_of_60_bits():
    model = mo.Model(["a", "b"])
    rng = random.Random(0)
    for item in range(12):
        model.add_variable(item, [0, 1])
        model.add_costs([item], {name: [2**59 // 12 - rng.randrange(2**54), item % 2] for name in "ab"})
    model.add_linear({item: rng.randrange(2**56) for item in range(12)}, upper=2**57)
    truth = mo.solve(model, backend="reference").costs
    with tuned(**TWO_PHASES):
        for steps in range(0, 40, 3):
            with stopped_after(steps):
                front = mo.solve(model, backend="native")
            assert covers([*front.costs, *front.bounds], truth)
        assert mo.solve(model, backend="native").costs == truth


MODELS = {
    "knapsack": lambda: knapsack_model(90, 2),
    "two knapsacks": lambda: knapsack_model(40, 2, rows=2),
    "knapsack of three objectives": lambda: knapsack_model(28, 3),
    "assignment": lambda: assignment_model(14, 14),
    "assignment with tasks to spare": lambda: assignment_model(8, 11, 3),
    "covering": lambda: covering_model(36, 80, 2),
    "partitioning": lambda: partitioning_model(14, 120),
    "location": lambda: location_model(20, 6),
    "tree": lambda: table_model(nx.random_labeled_tree(20, seed=1), 3, 2),
    "loads": lambda: staffing_model(12, 3, "maximum"),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_the_other_provers_on_larger_models(name):
    model = MODELS[name]()
    with tuned(**WITHOUT_TWO_PHASES):
        truth = mo.solve(model)
    with tuned(**TWO_PHASES):
        front = mo.solve(model, backend="native")
    assert (front.status, front.stats.strategy, front.costs) == ("complete", "two phases", truth.costs)
    assert_valid(model, front)


@pytest.mark.parametrize(
    "model",
    [knapsack_model(300, 2), assignment_model(40, 40, 3), table_model(nx.grid_2d_graph(1, 300), 3, 2)],
)
def test_the_gap_falls_as_it_works(model, tune):
    tune(**TWO_PHASES)
    gaps = []
    for steps in (6, 30, 150):
        with stopped_after(steps):
            gaps.append(mo.solve(model, backend="native", workers=1, seed=0).gap)
    assert all(later < earlier for earlier, later in itertools.pairwise(gaps))
    assert gaps[-1] < 0.15


@pytest.mark.parametrize("way", ["listing", "splitting"])
def test_short_runs_on_one_checkpoint_finish_the_front(way, tmp_path, tune):
    model = knapsack_model(22, 2, rows=2)
    truth = mo.solve(model)
    tune(**TWO_PHASES, **WAYS[way])
    statuses = []
    while "complete" not in statuses and len(statuses) < 200:
        with stopped_after(25):
            front = mo.solve(model, backend="native", workers=1, checkpoint=tmp_path / "run")
        statuses.append(front.status)
    assert (statuses[0], statuses[-1], front.costs) == ("partial", "complete", truth.costs)


def test_a_cp_model_gets_its_bounds(tune):
    costs = np.random.default_rng(0).integers(1, 50, (2, 9, 9))
    program = cp_model.CpModel()
    takes = np.array([[program.new_bool_var(f"x{i}_{j}") for j in range(9)] for i in range(9)])
    for line in (*takes, *takes.T):
        program.add_exactly_one(line.tolist())
    objectives = {name: (own * takes).sum() for name, own in zip("ab", costs, strict=True)}
    truth = mo.solve_cp_model(program, objectives, backend="cpsat").costs
    tune(**TWO_PHASES)
    with stopped_after(12):
        front = mo.solve_cp_model(program, objectives, backend="native", workers=1, seed=0)
    assert (front.status, front.gap < 0.4) == ("partial", True)
    assert covers([*front.costs, *front.bounds], truth)
    assert mo.solve_cp_model(program, objectives, backend="native").costs == truth


def test_a_relaxation_without_a_solution_proves_that_there_is_none(tune):
    tune(**TWO_PHASES)
    model = knapsack_model(80, 2, rows=0)
    model.add_linear(dict.fromkeys(range(80), 1), lower=41)
    for first in (0, 40):
        model.add_linear(dict.fromkeys(range(first, first + 40), 1), upper=20)
    assert mo.solve(model, backend="native").status == "infeasible"

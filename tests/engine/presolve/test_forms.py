"""Relaxing and splitting: the answers are the original's, and a trifling edit keeps a problem its prover."""

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from native_bnb.core.dominance import covered
from tests.support import differential
from tests.support.models import assert_valid, frequency_model, table_model
from tests.support.stopping import stopped_after
from tests.support.strategies import forced
from tests.support.tuning import FORMS, tuned


@pytest.mark.parametrize("form", FORMS)
def test_crossed_options_match_enumeration(form):
    with tuned(**FORMS[form]):
        names = [name for seed in range(24) for name in differential.check_model(seed, "native")]
    assert sum(("relaxed" if form == "all at once" else form) in name for name in names) >= 2


def tree(n=40):
    return table_model(nx.random_labeled_tree(n, seed=1), 3, 2, most=100)


def add_rows(model, upper, **more):
    for start in (0, 2, 4, 6, 8):
        model.add_linear({v: {0: 1} for v in model.variables[start : start + 8]}, upper=upper, **more)


def add_maximum(model):
    model.add_maximum(
        model.objectives[0], [{v: {value: 1} for v in model.variables[:12]} for value in (0, 1)]
    )


def add_spread(model):
    model.add_spread(model.objectives[1], [{v: {value: 1} for v in model.variables[:12]} for value in (0, 1)])


@pytest.mark.parametrize(
    ("edit", "strategy"),
    [
        (lambda model: add_rows(model, 7), "elimination, relaxed"),
        (lambda model: add_rows(model, 6, weights={model.objectives[0]: 3}), "elimination, relaxed"),
        (add_maximum, "elimination, split goals"),
        (add_spread, "elimination, split goals"),
    ],
)
def test_an_edited_tree_is_still_eliminated(edit, strategy):
    edit(model := tree(24))
    front = mo.solve(model, backend="native", workers=1)
    with tuned(loose_share=2, light_share=0):
        plain = mo.solve(model, backend="native")
    assert (front.stats.strategy, front.costs) == (strategy, plain.costs)
    assert "," not in plain.stats.strategy.removeprefix("branch and bound,")
    assert_valid(model, front)


def test_split_goals_go_with_a_long_row_under_soft_arc_consistency():
    add_maximum(model := tree(14))
    model.add_linear({v: {0: 1 + k, 1: 2} for k, v in enumerate(model.variables)}, upper=20)
    truth = mo.solve(model, backend="cpsat").costs
    with tuned(**FORMS["split goals"]), forced("consistency") as chosen:
        front = mo.solve(model, backend="native")
    assert (bool(chosen), front.stats.strategy.endswith("split goals"), front.costs) == (True, True, truth)


@pytest.mark.parametrize("length", [3, 5])
def test_a_short_all_different_leaves_a_frequency_plan_to_soft_arc_consistency(length):
    model = frequency_model(14, 16, 2, density=0.6)
    model.add_all_different(model.variables[:length])
    with tuned(loose_share=2, runner_up_bits=-1):
        front = mo.solve(model, backend="native")
    assert "soft arc consistency" in front.stats.strategy
    assert_valid(model, front)
    pairwise = frequency_model(14, 16, 2, density=0.6)
    for pair in nx.complete_graph(model.variables[:length]).edges:
        pairwise.add_hard(pair, "!=")
    assert front.costs == mo.solve(pairwise, backend="native").costs


def test_soft_arc_consistency_is_tried_where_it_was_nearly_chosen(caplog):
    model = frequency_model(11, 14, 2, density=1)
    fronts = []
    for close_call in (1, 9):
        caplog.clear()
        with tuned(close_call=close_call, close_call_delay=0), caplog.at_level("INFO", "mowcsp_ortools"):
            fronts.append(mo.solve(model, backend="native"))
        assert ("Trying soft arc consistency" in caplog.text) == (close_call > 1)
    assert (fronts[1].status, fronts[1].costs) == ("complete", fronts[0].costs)


def test_rows_that_matter_after_all_are_put_back(caplog):
    model = tree(14)
    add_rows(model, 8)
    best = mo.solve(model)[0].assignment
    model.add_linear({v: {best[v]: 1} for v in model.variables}, upper=len(best) - 1)
    model.add_linear({v: {2: 1} for v in model.variables}, upper=len(best) - 1)
    with tuned(**FORMS["relaxed"]), caplog.at_level("INFO", "mowcsp_ortools"):
        front = mo.solve(model, backend="native")
    assert sum("Trying a relaxation" in message for message in caplog.messages) == 2
    assert front.costs == mo.solve(model, backend="cpsat").costs


@pytest.mark.parametrize("form", FORMS)
def test_wherever_it_stops_its_bounds_hold_and_its_checkpoint_resumes(form, tmp_path):
    model = table_model(nx.complete_graph(13), 3, 2, most=30)
    add_rows(model, 4)
    add_maximum(model)
    with tuned(enumeration_beats_search=40):
        truth = mo.solve(model)
    with tuned(**FORMS[form], first_slice_lanes=0):
        for steps in (0, 1, 3, 9, 27, 81):
            with stopped_after(steps):
                front = mo.solve(model, backend="native", workers=1, checkpoint=tmp_path / str(steps))
            assert_valid(model, front)
            assert covered(truth.to_numpy(), np.array([*front.costs, *front.bounds])).all()
            assert front.status == "partial" or steps > 1
            assert mo.solve(model, backend="native", checkpoint=tmp_path / str(steps)).costs == truth.costs

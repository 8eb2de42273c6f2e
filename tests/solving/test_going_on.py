"""A session goes on from a partial front, in the whole of it or in one region."""

import pickle
import threading

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from native_bnb.chooser import STRATEGIES
from tests.support.models import covers, dense_model, table_model
from tests.support.stopping import stopped_after
from tests.support.strategies import EXAMPLES, proposed_by


def new_session(backend="native", **options):
    """With `cancel`, it expects to be stopped."""
    return mo.Session(backend=backend, workers=1, cancel=threading.Event(), **options)


def in_turns(session, model, steps, **options):
    """The fronts of turns that each stop after so many steps, up to the first that is not partial."""
    fronts = []
    while not fronts or fronts[-1].status == "partial":
        assert len(fronts) < 200
        with stopped_after(steps):
            fronts.append(session.solve(model, **options))
    return fronts


@pytest.mark.parametrize(
    ("backend", "model", "steps"),
    [
        ("native", dense_model(17, 3, 2), 6),
        ("native", table_model(nx.grid_2d_graph(3, 8), 3, 2), 12),
        ("cpsat", dense_model(6, 3, 2), 4),
        ("reference", dense_model(6, 3, 2), 150),
    ],
)
def test_turns_that_are_each_too_short_add_up(backend, model, steps, tune):
    tune(first_slice_lanes=0)
    fronts = in_turns(new_session(backend), model, steps)
    assert (len(fronts) > 1, fronts[-1].costs) == (True, mo.solve(model).costs)


@pytest.mark.parametrize("kind", STRATEGIES, ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("steps", [1, 4])
def test_a_region_is_refined_and_then_the_rest(kind, steps):
    model, session = EXAMPLES[kind](), new_session(ties=True)
    truth = mo.solve(model, ties=True)
    l = np.quantile(truth.to_numpy(), 0.7, axis=0).astype(int).tolist()
    with proposed_by(kind):
        for options in ({}, {"l": l}):
            with stopped_after(steps):
                session.solve(model, **options)
        region, whole = session.solve(model, l=l), session.solve(model)
    assert (region.status, region.costs) == ("complete", truth.within(l=l).costs)
    assert [(p.costs, len(p.assignments)) for p in whole] == [(p.costs, len(p.assignments)) for p in truth]


def test_refining_a_region_loses_no_point_outside_it():
    model, session = dense_model(30, 3, 2), new_session()
    with stopped_after(20):
        first = session.solve(model)
    with stopped_after(5):
        region = session.solve(model, l=first.costs[len(first) // 2])
    assert len(region) < len(first)
    assert covers(session.solve(model, time_limit=0).costs, [*first.costs, *region.costs])


@pytest.mark.parametrize("change", ["an edit", "a looser bound", "more ties", "a pickle"])
def test_work_is_not_taken_for_another_question(change, tune):
    tune(first_slice_lanes=0)
    model, session = dense_model(16, 3, 2, most=3), new_session()
    l = mo.solve(model).costs[1] if change == "a looser bound" else None
    with stopped_after(2):
        assert session.solve(model, l=l).status == "partial"
    if change == "an edit":
        model.add_costs([model.variables[0]], {name: [0, 9, 4] for name in model.objectives})
    session = pickle.loads(pickle.dumps(session._history)) if change == "a pickle" else session._history
    (resumed := new_session())._history = session
    front, truth = (solve(model, ties=change == "more ties") for solve in (resumed.solve, mo.solve))
    assert [(p.costs, len(p.assignments)) for p in front] == [(p.costs, len(p.assignments)) for p in truth]

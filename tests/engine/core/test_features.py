from dataclasses import fields, replace

import numpy as np
import pytest

from mowcsp_ortools._scaling.freeze import freeze
from native_bnb.chooser import STRATEGIES
from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.problem import Exactness, Problem, Rows, Terms
from native_bnb.core.query import Query, Shares
from native_bnb.presolve.rewriting import renumbered, split
from native_bnb.presolve.symmetry import has_interchangeable_values
from native_bnb.reuse.change import change_between
from native_bnb.search.branch_and_bound import BranchAndBound
from tests.support.models import dense_model, unequal_people
from tests.support.patterns import roster_model

GOAL = freeze(unequal_people(4)).problem
BARE = Problem(GOAL.sizes, (), Rows.of([], 2), Terms.of([]))
PLAIN = Query.whole_front(GOAL.ranges)
ONES = np.ones((2, 2), np.int64)
PARTS_OF_PROBLEMS = {
    "tables": freeze(dense_model(4, 3, 2)).problem.tables,
    "rows": GOAL.rows,
    "distinct": GOAL.rows.terms,
    "peaks": GOAL.peaks,
    "exact": Exactness(GOAL.evaluate, GOAL.ranges),
    "gauges": freeze(roster_model(1, 4)).problem.gauges,
}
PARTS_OF_QUERIES = {
    "sum_weights": ONES[0],
    "tolerance": ONES[0],
    "ties": 2,
    "ignored": (0,),
    "shares": Shares(ONES, ONES),
}


def test_every_part_of_a_problem_or_a_query_is_a_feature_of_its_own():
    assert {field.name for field in fields(Problem)} == {"sizes", *PARTS_OF_PROBLEMS}
    assert {field.name for field in fields(Query)} == {"limits", "sum_limit", "origins", *PARTS_OF_QUERIES}
    features = [
        replace(bare, **{name: part}).features
        for bare, parts in ((BARE, PARTS_OF_PROBLEMS), (PLAIN, PARTS_OF_QUERIES))
        for name, part in parts.items()
    ]
    assert sorted(features, key=lambda feature: feature.value) == list(Feature)


def test_branch_and_bound_handles_all_that_helpers_leave():
    left = ~(Feature.PEAKS | Feature.GAUGES)
    assert [kind for kind in STRATEGIES if left in kind.handles] == [BranchAndBound]


def test_shortcuts_are_skipped_and_other_steps_refuse_what_they_would_drop():
    coarse = replace(BARE, exact=PARTS_OF_PROBLEMS["exact"])
    assert has_interchangeable_values(BARE) and change_between(BARE, BARE)
    assert not change_between(coarse, coarse)
    for problem, name in ((coarse, "COARSE_COSTS"), (replace(BARE, peaks=GOAL.peaks), "PEAKS")):
        assert not has_interchangeable_values(problem)
        with pytest.raises(NotImplementedError, match=name):
            renumbered(problem, np.arange(4))
        with pytest.raises(NotImplementedError, match=name):
            split(problem, [np.arange(4)], Budget())

"""Forces the native engine down one path, whatever the model's shape."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

from native_bnb.budget import Budget
from native_bnb.elimination.planning import outline_for
from native_bnb.graph import component_labels
from native_bnb.search.ordering import Shape, search_order


def dolls(problem):
    return Shape(search_order(problem, Budget()), 0)


def mini_buckets(problem):
    return Shape(np.arange(problem.n), 12)


def elimination(problem):
    return outline_for(problem, Budget(), may_branch=False)


def branching(problem):
    outline = elimination(problem)
    return outline and outline._replace(order=outline.order[:-2], branching=outline.order[-2:])


def components(problem):
    labels = component_labels(problem)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)] if labels.any() else None


NO_LOCAL_SEARCH = {"native_bnb.local_search.LocalSearch.anneal": lambda self: False}
ALWAYS_PRUNE = {
    "native_bnb.elimination.passes._WORTH_PRUNING": 0,
    "native_bnb.elimination.passes._ROWS_PER_CELL": 0,
    "native_bnb.elimination.passes._WORTH_THREADS": 0,
    "native_bnb.elimination.strategy._FIRST_BEAM": 1,
}
STRATEGIES = {
    "dolls": (dolls, {}),
    "corners": (
        dolls,
        {
            "native_bnb.search.plan._BLOCK_LEAVES": dict.fromkeys(range(9), 1),
            "native_bnb.search.plan._corner_depth": lambda problem: problem.n,
            "native_bnb.search.goals._CORNER_SHARE": 1e9,
        },
    ),
    "blocks": (dolls, {"native_bnb.search.plan._BLOCK_LEAVES": {}, **NO_LOCAL_SEARCH}),
    "tiny slices": (
        dolls,
        {
            "native_bnb.search.explorer._FIRST_WORK": 0,
            "native_bnb.search.plan._BLOCK_LEAVES": dict.fromkeys(range(9), 4),
        },
    ),
    "mini-buckets": (mini_buckets, NO_LOCAL_SEARCH),
    "elimination": (elimination, {}),
    "beams": (elimination, ALWAYS_PRUNE),
    "resources": (elimination, {"native_bnb.elimination.planning._SMALL_ROW_BITS": 0, **ALWAYS_PRUNE}),
    "branching": (branching, ALWAYS_PRUNE),
    "components": (components, {}),
}


@contextmanager
def forced(name):
    """Yields a list that is empty afterwards if the strategy did not apply."""
    (make, patches), chosen = STRATEGIES[name], []

    def choose(problem, budget, work):
        design = make(problem)
        chosen.extend([design] if design else [])
        return design or dolls(problem)

    with ExitStack() as stack:
        for target, value in {"native_bnb.choice.design_for": choose, **patches}.items():
            stack.enter_context(mock.patch(target, value))
        yield chosen

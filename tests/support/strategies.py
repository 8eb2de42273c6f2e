"""Forces the native engine down one path, whatever the model's shape."""

from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np

from native_bnb.budget import Budget
from native_bnb.components import Components
from native_bnb.elimination.planning import outline_for
from native_bnb.elimination.strategy import Elimination
from native_bnb.graph import component_labels
from native_bnb.search.ordering import Shape, search_order
from native_bnb.search.strategy import BranchAndBound


def dolls(problem, *rest):
    return BranchAndBound(problem, *rest[:3], Shape(search_order(problem, Budget()), 0))


def mini_buckets(problem, *rest):
    return BranchAndBound(problem, *rest, Shape(np.arange(problem.n), 12))


def elimination(problem, *rest):
    outline = outline_for(problem, Budget(), may_branch=False)
    return outline and Elimination(problem, *rest, outline)


def branching(problem, *rest):
    outline = outline_for(problem, Budget(), may_branch=False)
    if outline is None:
        return None
    return Elimination(
        problem, *rest, outline._replace(order=outline.order[:-2], branching=outline.order[-2:])
    )


def components(problem, *rest):
    labels = component_labels(problem)
    return Components(problem, *rest, [np.flatnonzero(labels == label) for label in np.unique(labels)], dolls)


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

    def choose(*arguments):
        arguments = arguments[:4]
        strategy = make(*arguments)
        chosen.extend([strategy] if strategy else [])
        return strategy or dolls(*arguments)

    with ExitStack() as stack:
        for target, value in {"native_bnb.engine.choose_strategy": choose, **patches}.items():
            stack.enter_context(mock.patch(target, value))
        yield chosen

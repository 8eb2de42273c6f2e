"""Picks a strategy from a problem's shape."""

import numpy as np

from native_bnb.archive import Archive
from native_bnb.budget import Budget
from native_bnb.components import Components
from native_bnb.distribution import Distributed
from native_bnb.elimination.planning import Outline, outline_for
from native_bnb.elimination.strategy import Elimination
from native_bnb.fronts import point_starts
from native_bnb.graph import component_labels, density
from native_bnb.problem import Array, Problem
from native_bnb.query import Query, Resources, Work
from native_bnb.rewriting import split
from native_bnb.search.strategy import BranchAndBound
from native_bnb.strategy import Divisible, Strategy

_NARROW = 0.45  # elimination pays if its largest table has at most this share of the assignments' bits
_NARROW_WITH_BRANCHING = 0.1
_DENSE = 0.8
_TINY_BITS = 8  # a table this small is always narrow


def choose_strategy(
    problem: Problem, query: Query, archive: Archive, resources: Resources, work: Work | None = None
) -> Strategy:
    """With `work`, the strategy that left it, ready to go on."""
    arguments = problem, query, archive, resources
    strategy = _resumed(*arguments, work) if work else _suited(*arguments)
    if resources.remote and not isinstance(strategy, Components):
        return Distributed(strategy, *arguments, resources.remote)
    return strategy


def _suited(problem: Problem, query: Query, archive: Archive, resources: Resources) -> Components | Divisible:
    if outline := _narrow_outline(problem, resources.budget, may_branch=False):
        return Elimination(problem, query, archive, resources, outline)
    if len(groups := _independent_groups(problem, resources.budget)) > 1:
        return Components(problem, query, archive, resources, groups, choose_strategy)
    if outline := _narrow_outline(problem, resources.budget, may_branch=True):
        return Elimination(problem, query, archive, resources, outline)
    return BranchAndBound(problem, query, archive, resources)


def _resumed(
    problem: Problem, query: Query, archive: Archive, resources: Resources, work: Work
) -> Components | Divisible:
    if work["strategy"] == "search":
        return BranchAndBound.resumed(problem, query, archive, resources, work)
    if work["strategy"] == "components":
        groups = [np.array(part["variables"]) for part in work["parts"]]
        return Components(problem, query, archive, resources, groups, choose_strategy, work["parts"])
    strategy = _suited(problem, query, archive, resources)
    if isinstance(strategy, Elimination):  # under another memory limit it may not be
        strategy.resume(work)
    return strategy


def _narrow_outline(problem: Problem, budget: Budget, *, may_branch: bool) -> Outline | None:
    most_bits = (_NARROW_WITH_BRANCHING if may_branch else _NARROW) * problem.log_assignments
    budget.check()
    if may_branch and most_bits < 16:
        return None
    if problem.log_assignments > _TINY_BITS and density(problem) > _DENSE:
        return None  # a dense problem may take less time to solve than to order
    outline = outline_for(problem, budget, may_branch=may_branch)
    return outline if outline and outline.log_work <= max(most_bits, _TINY_BITS) else None


def _independent_groups(problem: Problem, budget: Budget) -> list[Array]:
    """Each wide component by itself, and all the narrow ones together."""
    labels = component_labels(problem)
    if not labels.any():
        return [np.arange(problem.n)]
    is_large = np.bincount(labels, np.log2(problem.sizes))[labels] > _TINY_BITS
    labels = np.where(is_large, labels, problem.n)
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, point_starts(labels[order, None])[1:-1])
    wide = [
        variables
        for variables, part in zip(groups, split(problem, groups, budget), strict=True)
        if is_large[variables[0]] and not _narrow_outline(part, budget, may_branch=False)
    ]
    narrow = np.setdiff1d(np.arange(problem.n), np.concatenate([labels[:0], *wide]))
    return [*wide, narrow] if len(narrow) else wide

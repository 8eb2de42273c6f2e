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
from native_bnb.search.ordering import Shape, bucket_cells_for, shape_for
from native_bnb.search.strategy import BranchAndBound
from native_bnb.strategy import Strategy

_NARROW = 0.45  # elimination pays if its largest table has at most this share of the assignments' bits
_NARROW_WITH_BRANCHING = 0.1
_DENSE = 0.8
_TINY_BITS = 8  # a table this small is always narrow


Design = Outline | list[Array] | Shape
"""What elimination, components or search needs to know beforehand."""


def choose_strategy(
    problem: Problem, query: Query, archive: Archive, resources: Resources, work: Work | None = None
) -> Strategy:
    """With `work`, it goes on from there if it is of the kind that left it."""
    arguments, design = (problem, query, archive, resources), design_for(problem, resources.budget, work)
    strategy: Strategy
    if isinstance(design, list):
        strategy = Components(*arguments, design, choose_strategy)
    else:
        strategy = local = (
            Elimination(*arguments, design)
            if isinstance(design, Outline)
            else BranchAndBound(*arguments, design)
        )
        if resources.remote:
            strategy = Distributed(local, *arguments, resources.remote)
    if work and work["strategy"] == strategy.kind:
        strategy.resume(work)
    return strategy


def design_for(problem: Problem, budget: Budget, work: Work | None) -> Design:
    """A run keeps to the design that it began with, unless it now has more memory."""
    kind, work = work["strategy"] if work else None, work or {}
    if work.get("memory", 0) < budget.memory or kind == Elimination.kind:
        if outline := _narrow_outline(problem, budget, may_branch=False):
            return outline
        if len(groups := _independent_groups(problem, budget)) > 1:
            return groups
        if outline := _narrow_outline(problem, budget, may_branch=True):
            return outline
    elif kind == Components.kind:
        return [np.array(part["variables"]) for part in work["parts"]]
    if kind == BranchAndBound.kind:
        return Shape(np.array(work["order"]), bucket_cells_for(problem, budget.memory))
    return shape_for(problem, budget)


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

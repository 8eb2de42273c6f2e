"""The order in which the search gives variables their values, and the bounds that suit it."""

import heapq
import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.presolve.graph import density, graph_of, greedy_orders, suits_centring
from native_bnb.presolve.symmetry import has_interchangeable_values

_SPARSE, _VERY_SPARSE = 0.45, 0.2  # shares of all pairs of variables
_LEAST_BITS, _MOST_VARIABLES = 30, 1000  # outside these, mini-buckets take longer than they save
_MOST_BUCKET_CELLS, _MOST_CELLS = 2**13, 2**19


class Shape(NamedTuple):
    order: Array
    bucket_cells: int  # the size of mini-buckets, or 0 for Russian dolls
    stems: Array | None = None  # (stems, depth) if only the subtrees under these paths are to be searched


def order_for(problem: Problem, bucket_cells: int, budget: Budget) -> Array:
    is_narrow = bucket_cells and problem.n <= 300 and density(problem) < _VERY_SPARSE
    return (_narrow_order if is_narrow else search_order)(problem, budget)


def bucket_cells_for(problem: Problem, memory: int) -> int:
    if problem.log_assignments < _LEAST_BITS or problem.n > _MOST_VARIABLES or problem.cells > _MOST_CELLS:
        return 0
    if problem.rows.terms.size or problem.distinct.size:
        return 0
    if density(problem) > _SPARSE or suits_centring(problem):
        return 0
    if problem.sizes[0] > 4 and has_interchangeable_values(problem):  # small buckets see no clash of colours
        return 0
    return min(_MOST_BUCKET_CELLS, 1 + min(_MOST_CELLS, memory // 2048) // problem.n)


def _narrow_order(problem: Problem, budget: Budget) -> Array:
    """The reverse of a good order of elimination."""
    orders = islice(greedy_orders(graph_of(problem, budget), problem.sizes.tolist(), math.inf, budget), 2)
    variables = min(orders, key=lambda order: sum(order.cells)).variables
    return np.array([*np.flatnonzero(problem.sizes == 1), *reversed(variables)], np.int64)


def search_order(problem: Problem, budget: Budget) -> Array:
    """Each next variable is the one most strongly tied to those before it, so costs show early."""
    groups, members, strengths = _ties(problem)
    n, by_variable = problem.n, np.argsort(members, kind="stable")
    group_starts = np.searchsorted(groups, np.arange(len(strengths) + 1)).tolist()
    variable_starts = np.searchsorted(members[by_variable], np.arange(n + 1)).tolist()
    choices = np.log2(_allowed_values(problem).clip(1)) + 0.01
    pull = (np.bincount(members, strengths[groups], n) * 0.3 + _shares_of_rows(problem)).tolist()
    ease, strength = (1 / choices).tolist(), strengths.tolist()
    member_list, groups_of, visits = members.tolist(), groups[by_variable].tolist(), [0] * len(strength)
    heap = [(-(pull[v] + 1e-9) * ease[v], v) for v in range(n)]
    heapq.heapify(heap)
    order: dict[int, None] = {}
    while len(order) < n:
        variable = heapq.heappop(heap)[1]
        if variable in order:
            continue
        budget.check()
        order[variable] = None
        for group in groups_of[variable_starts[variable] : variable_starts[variable + 1]]:
            visits[group] += 1
            if visits[group] <= 8:  # a long constraint would otherwise take quadratic time
                for other in member_list[group_starts[group] : group_starts[group + 1]]:
                    if other not in order:
                        pull[other] += strength[group]
                        heapq.heappush(heap, (-pull[other] * ease[other], other))
    return np.fromiter(order, np.int64, n)


def _ties(problem: Problem) -> tuple[Array, Array, Array]:
    """Each constraint's number once per variable in it, those variables, and each constraint's strength."""
    scale = 1 / np.maximum(problem.ranges, 1)
    lengths, members, strengths = [], [], []
    for group in problem.tables:
        count = len(group.scopes)
        spread = group.costs.reshape(count, -1, problem.m).std(axis=1) @ scale
        lengths.append(np.full(count, len(group.shape)))
        members.append(group.scopes.ravel())
        strengths.append(spread + group.forbidden.reshape(count, -1).mean(axis=1) ** 2)
    rows, distinct = problem.rows, problem.distinct
    lengths += [np.diff(rows.terms.starts), np.diff(distinct.starts)]
    members += [rows.terms.variables, distinct.variables]
    strengths += [(rows.hard + rows.costs.max(axis=1) @ scale) / lengths[-2], np.full(distinct.size, 0.1)]
    counts = np.concatenate(lengths)
    return np.repeat(np.arange(len(counts)), counts), np.concatenate(members), np.concatenate(strengths)


def _shares_of_rows(problem: Problem) -> Array:
    """A variable that can fill far more of a hard row than its share goes early, so that the row prunes."""
    rows, terms = problem.rows, problem.rows.terms
    if not terms.size:
        return np.zeros(problem.n)
    lengths, largest = np.diff(terms.starts), np.maximum.reduceat(terms.entries, terms.offsets[:-1])
    shares = largest * np.repeat(rows.hard / np.maximum(rows.most, 1), lengths)
    return np.bincount(
        terms.variables, shares * (shares * np.repeat(lengths, lengths) - 1).clip(1), problem.n
    )


def _allowed_values(problem: Problem) -> Array:
    allowed = problem.sizes.copy()
    for group in problem.tables:
        if len(group.shape) == 1:
            np.minimum.at(allowed, group.scopes[:, 0], (~group.forbidden).sum(axis=1))
    return allowed

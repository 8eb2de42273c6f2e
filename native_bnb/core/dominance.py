"""Dominance among cost vectors in plain NumPy, for the paths that must not wait for compilation."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.problem import Array, by_column
from native_bnb.core.solutions import Solutions

Dominated = Callable[[Array, Array], Array]  # which of some points do some rivals dominate

_BLOCK = 1024
_SCANS = 64  # of all points, each for one bound
_FIRST_ROWS = 50  # that are tried on all vectors, before those are halved and meet only the rows near them
_QUICK_COMPARISONS = 10**8  # of two costs: about a twentieth of a second


def covered(vectors: Array, by: Array, *, strictly: bool = False, budget: Budget | None = None) -> Array:
    """Whether each vector is at or above some row of `by`; with `strictly`, one that it does not equal."""
    result = np.zeros(len(vectors), np.bool_)
    pending = np.arange(len(vectors))
    start = 0
    step = 8
    while start < len(by) and len(pending):
        if budget:
            budget.check()
        if start > _FIRST_ROWS and min(len(pending), len(by) - start) > _BLOCK:
            for half in _halves(vectors[pending], by[start:]):
                own = vectors[pending[half]]
                near = by[start:][by_column(by[start:] <= own.max(axis=0)).all(axis=0)]
                result[pending[half]] = covered(own, near, strictly=strictly, budget=budget)
            break
        # Most vectors fall to the first few rows, so later blocks can be wider.
        block = by[start : start + step]
        rest = vectors[pending]
        above = np.ones((len(block), len(rest)), np.bool_)
        for least, column in zip(block.T, np.ascontiguousarray(rest.T), strict=True):
            above &= least[:, None] <= column
        if strictly:
            above &= block.sum(axis=1)[:, None] < rest.sum(axis=1)
        hit = above.any(axis=0)
        result[pending[hit]] = True
        pending = pending[~hit]
        start = start + step
        step = max(8, min(2 * step, 2**22 // max(1, len(pending))))
    return result


def _halves(vectors: Array, by: Array) -> list[Array]:
    """The numbers of the rows below and above a median: the one that is below most rows of `by`."""
    medians = np.median(vectors[:: 1 + len(vectors) // 99], axis=0)
    sample = by[:: 1 + len(by) // 99]
    axis = (sample > medians).sum(axis=0).argmax()
    return np.split(np.argpartition(vectors[:, axis], len(vectors) // 2), [len(vectors) // 2])


def undominated(costs: Array, budget: Budget | None = None) -> Array:
    """The rows that no other row dominates, equal ones included."""
    if costs.shape[1] == 2:
        return _undominated_pairs(costs)
    pending = np.argsort(costs.sum(axis=1), kind="stable")
    kept = [pending[:0]]
    while len(pending):
        # Only a row with a smaller sum can dominate, so the best block needs no other.
        head = pending[:_BLOCK]
        pending = pending[_BLOCK:]
        head = head[~covered(costs[head], costs[head], strictly=True, budget=budget)]
        kept.append(head)
        pending = pending[~covered(costs[pending], costs[head], strictly=True, budget=budget)]
    return np.concatenate(kept)


def _undominated_pairs(costs: Array) -> Array:
    order = lexical_order(costs)
    starts = point_starts(costs[order])
    second = costs[order[starts[:-1]], 1]
    improves = np.ones(len(second), np.bool_)
    improves[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
    return order[np.repeat(improves, np.diff(starts))]


def lexical_order(costs: Array) -> Array:
    """It is stable. Of many rows, only those whose first costs are equal need the other columns."""
    if len(costs) <= _BLOCK:
        return np.lexsort(costs.T[::-1])
    order = np.argsort(costs[:, 0], kind="stable")
    firsts = costs[order, 0]
    repeats = firsts[1:] == firsts[:-1]
    is_tied = np.append(repeats, False) | np.append(False, repeats)
    rows = order[is_tied]
    if not _is_in_order(tied := costs.take(rows, axis=0)):  # far quicker to see than to sort
        order[is_tied] = rows[np.lexsort(tied.T[::-1])]
    return order


def _is_in_order(costs: Array) -> bool:
    deciding = np.arange(len(costs) - 1), (costs[1:] != costs[:-1]).argmax(axis=1)
    return bool((costs[1:][deciding] >= costs[:-1][deciding]).all())


def point_starts(sorted_costs: Array) -> Array:
    """Where each run of equal rows begins, and last where they end."""
    begins = np.ones(len(sorted_costs) + 1, np.bool_)
    begins[1:-1] = by_column(sorted_costs[1:] != sorted_costs[:-1]).any(axis=0)
    return np.flatnonzero(begins)


def unbeaten(points: Array, bounds: Array) -> Array:
    """Which points are optimal, given that whatever dominates one is at or above a bound."""
    return ~covered(points, bounds, strictly=True)


def count_points(solutions: Solutions) -> int:
    return len(point_starts(solutions.costs.take(lexical_order(solutions.costs), axis=0))) - 1


def ranks_within(starts: Array) -> Array:
    """Each row's position in its run."""
    ranks: Array = np.arange(starts[-1]) - np.repeat(starts[:-1], np.diff(starts))
    return ranks


def first_occurrences(rows: Array) -> Array:
    """The rows that repeat no earlier one, in order."""
    if not rows.size:
        return np.arange(min(1, len(rows)))
    return np.sort(np.unique(_keys(rows), return_index=True)[1])


def capped(solutions: Solutions, ties: int, over: Sequence[int] | None = None) -> Solutions:
    """Sorted by costs, with at most `ties` different assignments per point; earlier rows win.

    With `over`, assignments differ only if they do in those variables.
    """
    keys = solutions.values if over is None else np.hstack([solutions.costs, solutions.values[:, over]])
    rows = first_occurrences(keys) if ties > 1 else np.arange(len(solutions.costs))
    rows = rows[lexical_order(solutions.costs[rows])]
    return solutions.in_order(rows[ranks_within(point_starts(solutions.costs[rows])) < ties])


def best_of(solutions: Solutions, ties: int, budget: Budget | None = None) -> Solutions:
    """The undominated solutions, `capped`."""
    solutions = capped(solutions, ties)
    return solutions.take(np.sort(undominated(solutions.costs, budget)))


def best_in_time(solutions: Solutions, ties: int, budget: Budget) -> Solutions:
    """`best_of` them all, or of a sample if there are many and the budget is stopped."""
    few = math.isqrt(_QUICK_COMPARISONS // solutions.costs.shape[1])
    with suppress(Stopped):
        return best_of(solutions, ties, budget if len(solutions.costs) > few else None)
    return best_of(solutions.sampled(few), ties)


def united(
    first: Solutions,
    second: Solutions,
    ties: int,
    over: Sequence[int] | None = None,
    dominated: Dominated | None = None,
) -> Solutions:
    """`best_of` two sets, in neither of which one solution dominates another."""
    dominated = dominated or _is_beaten
    first = first.where(~dominated(first.costs, second.costs))
    second = second.where(~dominated(second.costs, first.costs))
    return capped(first.joined(second), ties, over)


def _is_beaten(points: Array, rivals: Array) -> Array:
    """Methods share most of their points, and no rival dominates one that is among them."""
    is_beaten = ~np.isin(_keys(points), _keys(rivals))
    is_beaten[is_beaten] = covered(points[is_beaten], rivals)
    return is_beaten


def _keys(rows: Array) -> Array:
    """One comparable item for each."""
    return np.ascontiguousarray(rows).view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()


def gap_between(bounds: Array, points: Array, extents: Array) -> float:
    """The most by which a bound beats its nearest point in any objective, as a share of that one's extent."""
    if not len(bounds) or not len(points):
        return float("inf") if len(bounds) else 0.0
    spans = np.maximum(extents, 1)[:, None]
    columns = np.ascontiguousarray(points.T)
    gap = 0.0
    # The distances to a sample are upper bounds, so few bounds need comparing with every point.
    sample = columns[:, :: 1 + len(points) // 128]
    estimates = np.full(len(bounds), np.inf)
    for point in sample.T:
        estimates = np.minimum(estimates, ((point[:, None] - bounds.T) / spans).max(axis=0))
    pending = np.argsort(-estimates)
    while len(pending):
        for row in pending[:_SCANS]:
            if estimates[row] <= gap:
                return gap
            gap = max(gap, float(((columns - bounds[row][:, None]) / spans).max(axis=0).min()))
        # Where bounds are closer to the points than the sample is dense, those within the gap go together.
        pending = pending[_SCANS:][estimates[pending[_SCANS:]] > gap]
        reach = np.minimum(gap * (1 + 1e-12) * spans.T, 2**61).astype(np.int64)
        pending = pending[~covered(bounds[pending] + reach, points)]
    return gap

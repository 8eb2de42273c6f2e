"""Sums of one point from each of several fronts. The values of a sum say which point of each it takes."""

import numpy as np

from native_bnb.core.problem import Array, Problem, Rows, Tables, Terms, starts_of
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Work
from native_bnb.elimination.bucket_elimination import Elimination
from native_bnb.elimination.planning import Outline
from native_bnb.kernels.directions import spread_directions
from native_bnb.kernels.filtering import undominated_rows
from native_bnb.strategy import Task

_DIRECTIONS, _MOST_SWAPS = 64, 2**15


def problem_of_sums(fronts: list[Array]) -> Problem:
    """A variable per front, whose values are its points."""
    tables = [Tables(np.array([[k]]), f[None], np.zeros((1, len(f)), np.bool_)) for k, f in enumerate(fronts)]
    return Problem(
        np.array(list(map(len, fronts))), tuple(tables), Rows.of([], fronts[0].shape[1]), Terms.of([])
    )


def elimination_of_sums(task: Task, work: Work | None) -> Elimination:
    order = np.flatnonzero(task.problem.sizes > 1).tolist()
    strategy = Elimination(task, Outline(task.problem, np.zeros(0, np.int64), order, [], 1))
    if work:
        strategy.resume(work)
    return strategy


def some_sums(fronts: list[Array], query: Query, ranges: Array, most: int) -> Solutions:
    """In each of many directions the best of each front, and then each of those with one point swapped."""
    steps = [1 + len(front) // (1 + _MOST_SWAPS // len(fronts)) for front in fronts]
    fronts = [front[::step] for front, step in zip(fronts, steps, strict=True)]
    slopes = spread_directions(len(ranges), _DIRECTIONS) / np.maximum(ranges, 1)[:, None]
    best = np.column_stack([np.einsum("pm,mk->pk", front, slopes).argmin(axis=0) for front in fronts])
    costs, starts = np.concatenate(fronts), starts_of(list(map(len, fronts)))
    pairs = np.arange(0, len(best) * len(costs), 1 + len(best) * len(costs) // _MOST_SWAPS)
    unswapped = np.arange(len(best)) * len(costs) + best[:, 0]
    direction, new = np.divmod(np.concatenate([unswapped, pairs]), len(costs))
    swapped, chosen = np.searchsorted(starts, new, "right") - 1, costs[best + starts[:-1]]
    sums = chosen.sum(axis=1)[direction] - chosen[direction, swapped] + costs[new]
    rows = np.flatnonzero(query.admits(sums))
    rows = rows[undominated_rows(sums[rows], len(ranges))]
    rows = rows[:: 1 + len(rows) // most]
    choices = best[direction[rows]]
    choices[np.arange(len(rows)), swapped[rows]] = new[rows] - starts[swapped[rows]]
    return Solutions(sums[rows], choices * steps)

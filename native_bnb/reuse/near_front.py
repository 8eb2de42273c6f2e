"""Assignments near the front, which give later fronts exactly and without search while costs drift little.

A search with a margin keeps every assignment that is not at least the margin above some point. Each other one
then lies in a known cone, and still does after a change, once the cone is moved by the least that costs can
have risen. If the new front covers all the moved cones, nothing outside the kept assignments matters.
"""

from dataclasses import dataclass, replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.grid import grid_covers
from native_bnb.kernels.index import covered_rows, index_covers
from native_bnb.kernels.jit import lean_kernel
from native_bnb.kernels.upper_bound_set import Cover, cover_of
from native_bnb.reuse.change import CostChange

_MARGIN = 0.35  # standard deviations; wider ones keep too many assignments to repay their longer life
_LEAST_STEPS = 4  # a margin costs a few searches, so it must last for about this many changes


def margin_for(problem: Problem, change: CostChange) -> Array | None:
    """A share of each cost's standard deviation, if changes like this one would stay inside it a while."""
    variances = problem.rows.costs.var(axis=1).sum(axis=0)
    for group in problem.tables:
        variances += group.costs.reshape(len(group.scopes), -1, problem.m).var(axis=1).sum(axis=0)
    margin = (_MARGIN * np.sqrt(variances)).astype(np.int64) + 1
    return margin if _LEAST_STEPS * np.mean(change.spread / margin) / 2 <= 1 else None


def widened(query: Query, margin: Array, ranges: Array) -> Query:
    """The query for a search with a margin, which must also keep what is just beyond l and s."""
    limits = np.minimum(query.limits + margin, ranges)
    return replace(
        query, limits=limits, sum_limit=query.sum_limit + int(query.sum_weights @ np.minimum(margin, ranges))
    )


@dataclass(frozen=True, eq=False)
class NearFront:
    costs: Array  # (m, kept)
    values: Array  # (n, kept)
    tips: Array  # (cones, m)
    sum_weights: Array
    sum_floor: int  # whatever is in no cone and not kept has at least this sum
    is_symmetric: bool  # whether only one naming of interchangeable values was kept

    def after(self, change: CostChange) -> "NearFront":
        costs, values = self.costs.copy(), self.values
        if change.difference.rows.terms.size or change.difference.has_hard_constraints:
            costs, values = (
                np.ascontiguousarray(part.T) for part in change.applied(Solutions(costs.T, values.T))
            )
        else:
            for scope, moves, _ in change.difference.each_table():
                _add_table(moves, [values[variable] for variable in scope], costs)
        floor = self.sum_floor + sum(map(int.__mul__, self.sum_weights.tolist(), change.least.tolist()))
        return replace(self, costs=costs, values=values, tips=self.tips + change.least, sum_floor=floor)

    def answers(self, query: Query, archive: Archive) -> bool:
        """Fills the archive with what was kept, and returns whether that is provably the whole answer."""
        view, is_new = archive.view, np.empty(self.costs.shape[1], np.bool_)
        scratch = np.empty((2, len(self.costs)), np.int64)
        mark_uncovered(cover_of(view.cones), self.costs, is_new, scratch[0], scratch[1])
        rows = np.flatnonzero(is_new)
        archive.add(Solutions(self.costs[:, rows].T, self.values[:, rows].T))
        if self.sum_weights.any() and not (
            np.array_equal(self.sum_weights, query.sum_weights) and query.sum_limit < self.sum_floor
        ):
            return False
        tips = np.maximum(self.tips, 0)
        return bool(covered_rows(archive.view.cone_index, tips[query.admits(tips)], 0).all())


def _add_table(moves: Array, columns: list[Array], costs: Array) -> None:
    cells = np.zeros(costs.shape[1], np.min_scalar_type(moves[..., 0].size))
    for column, size in zip(columns, moves.shape, strict=False):
        cells = cells * size + column
    for row, table in zip(costs, moves.reshape(-1, len(costs)).T, strict=True):
        if table.any():
            row += table.take(cells)


@lean_kernel
def mark_uncovered(cover: Cover, columns: Array, result: Array, vector: Array, offsets: Array) -> None:
    for number in range(len(result)):
        for h in range(len(vector)):
            vector[h] = columns[h, number]
        result[number] = not (
            grid_covers(cover.grid, vector) or index_covers(cover.exact, vector, offsets, 0)
        )


class KeepingArchive(Archive):
    """Makes the search look a margin beyond the front, and keeps all that it finds there."""

    def __init__(self, problem: Problem, query: Query, margin: Array, budget: Budget) -> None:
        super().__init__(problem, query, -margin, budget)
        self._kept: list[Solutions] | None = [self.view.solutions]
        self._room = budget.free // 8
        budget.hold(2 * self._room, "the assignments near the front")  # they are joined at the end

    def report(self, found: Solutions) -> None:
        if (kept := self._kept) is not None:
            kept.append(Solutions(found.costs.copy(), found.values.astype(kept[0].values.dtype)))
            self._room -= kept[-1].costs.nbytes + kept[-1].values.nbytes
            if self._room < 0:  # the search goes on as a plain one
                self._kept = None
                self.narrow_reach()
        m = found.costs.shape[1]
        self.add(
            found.take(
                ~covered_rows(
                    self.view.point_cover.exact,
                    np.ascontiguousarray(found.costs),
                    m * (self._query.ties > 1),
                )
            )
        )

    def near_front(self, ranges: Array, *, is_symmetric: bool) -> NearFront | None:
        if self._kept is None:
            return None
        kept, query = self._kept[0].joined(*self._kept[1:]), self._query
        beyond_limits = np.diag(query.limits + 1)[query.limits < ranges]
        tips = np.concatenate([self.view.cones, beyond_limits])
        costs, values = (np.ascontiguousarray(part.T) for part in kept)
        return NearFront(costs, values, tips, query.sum_weights, query.sum_limit + 1, is_symmetric)

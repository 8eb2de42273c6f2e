"""The best solutions so far, shared by all threads."""

import threading
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import first_occurrences, point_starts, ranks_within
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import ALL_TIES, Query
from native_bnb.core.solutions import Solutions, hold_front, rows_among
from native_bnb.kernels.doubt import Doubt
from native_bnb.kernels.filtering import merged_rows
from native_bnb.kernels.index import Index, build_index, covered_rows
from native_bnb.kernels.upper_bound_set import Cover, corners_of, cover_of


class ArchiveView:
    """The archive at one moment: undominated solutions in lexical order."""

    def __init__(
        self, solutions: Solutions, serials: Array, query: Query, reach: Array, rows: Array | None = None
    ) -> None:
        """With `rows`, only those of the solutions, whose assignments are not copied until they are read."""
        self.costs = solutions.costs if rows is None else solutions.costs.take(rows, axis=0)
        self.serials = serials  # each says when its solution came in
        self.row_bytes = solutions.row_bytes
        self._query = query
        self._reach = reach
        self._given = solutions, rows

    @property
    def solutions(self) -> Solutions:
        solutions, rows = self._given
        if rows is not None:
            solutions, _ = self._given = solutions.in_order(rows), None
        return solutions

    @cached_property
    def cones(self) -> Array:
        """Vectors such that nothing at or above one of them is still wanted."""
        costs = self.costs
        if self._query.ties == 1 or self._reach.any() or self._query.shares:
            return self._query.cones(costs, self._reach)
        starts = point_starts(costs)
        points = costs[starts[:-1]]
        full = np.diff(starts) >= self._query.ties
        just_worse = points[~full][:, None] + np.eye(costs.shape[1], dtype=np.int64)
        return np.concatenate([points[full], just_worse.reshape(-1, costs.shape[1])])

    @cached_property
    def cone_index(self) -> Index:
        return build_index(self.cones, self.cones.shape[1])

    @cached_property
    def point_cover(self) -> Cover:
        """Covers whatever would add no new point."""
        return cover_of(self.costs)


class Archive:
    """`reach` is how far below a solution nothing is wanted: a tolerance, 0, or less for a margin."""

    has_margin = False
    doubt: Doubt | None = None  # if it has been offered every assignment but those in a known region

    def __init__(self, problem: Problem, query: Query, reach: Array, budget: Budget) -> None:
        self._query = query
        self.reach = reach
        self._budget = budget
        self._exact = problem.exact
        self._value_type = problem.value_type
        self._patience = budget.tuning.waiting_share
        self._lock = threading.Lock()
        self._flushing = threading.Lock()
        self.additions = 0
        self.pending: list[Solutions] = []
        self.settled_values: dict[int, Array] = {}  # by variable, those that nothing still missing has
        self.view = ArchiveView(
            Solutions.none(problem.m, problem.n, problem.value_type), np.zeros(0, np.int64), query, reach
        )

    def sift(self, floors: Array, values: Array) -> Array | slice:
        """Which are worth reporting of the tree search's finds: at least all that no solution covers."""
        return slice(None)

    def report(self, found: Solutions) -> None:
        """Adds them by the next `flush`: now, unless they are few or another thread is at it.

        Once many are waiting the finder waits too, or they could pile up faster than they are added.
        """
        if len(found.costs):
            self.pending.append(found)
        waiting = sum(len(part.costs) for part in self.pending[:])
        is_due = waiting > self._patience * len(self.view.serials)
        if is_due and (waiting > self._budget.tuning.most_waiting_finds or not self._flushing.locked()):
            self.flush()

    def flush(self) -> None:
        with self._flushing:
            if batch := self.pending[:]:
                self.add(batch[0].joined(*batch[1:]) if batch[1:] else batch[0])
                del self.pending[: len(batch)]

    def narrow_reach(self, reach: Array) -> None:
        with self._lock:
            self.reach = reach
            self.view = ArchiveView(self.view.solutions, self.view.serials, self._query, reach)

    def corners(self, view: ArchiveView, most: int) -> Array:
        """Whatever is still to be found is at or below one of them."""
        corners = corners_of(view.cones, self._query.limits, most)
        return corners if self.doubt is None else corners[self.doubt.reaches(corners)]

    def add(self, found: Solutions) -> None:
        """If this raises `Stopped`, nothing was added, so the work that found them is not done."""
        found = Solutions(*self._exact.solutions(found.values)) if self._exact else found
        admitted = self._query.admits(found.costs)
        if not admitted.any():
            return
        with self._lock:
            old = self.view
            found = found.where(admitted)
            costs = np.concatenate([old.costs, found.costs])
            values_of = partial(rows_among, [old.solutions.values, found.values], value_type=self._value_type)
            rows = self._best_rows(costs, values_of, len(old.serials))
            self._budget.spend(_sorting_seconds(costs, old.row_bytes))
            is_new = rows >= len(old.serials)
            if new := int(np.count_nonzero(is_new)):
                serials = np.empty(len(rows), np.int64)
                serials[~is_new] = old.serials[rows[~is_new]]
                serials[is_new] = self.additions + np.arange(new)
                merged = Solutions(costs.take(rows, axis=0), values_of(rows))
                self.view = ArchiveView(merged, serials, self._query, self.reach)
                self.additions += new
                self._hold_memory()

    def add_uncovered(self, found: Solutions) -> None:
        """Quicker than `add` for solutions that are mostly known."""
        if len(found.costs):
            self.add(found.where(~covered_rows(self.view.cone_index, np.ascontiguousarray(found.costs), 0)))

    def adopt(self, found: Solutions) -> None:
        """Like `add`, for solutions that cover all that it holds. It may keep their very arrays."""
        values = found.values.astype(self._value_type, copy=False)
        found = Solutions(np.ascontiguousarray(found.costs), values).where(self._query.admits(found.costs))
        with self._lock:
            rows = self._best_rows(found.costs, found.values.__getitem__, 0)
            self._budget.spend(_sorting_seconds(found.costs, found.row_bytes))
            self.view = ArchiveView(
                found, self.additions + np.arange(len(rows)), self._query, self.reach, rows
            )
            self.additions += len(rows)
            self._hold_memory()

    def _hold_memory(self) -> None:
        view = self.view
        hold_front(view, self._budget)
        # With ties, a point has a cone per objective. A cone's index is as large as the cone.
        count, m = view.costs.shape
        cones = count if self._query.ties == 1 else m * len(point_starts(view.costs))
        self._budget.hold(16 * cones * m, "the front's index")

    def _best_rows(self, costs: Array, values_of: Callable[[Array], Array], settled: int) -> Array:
        ties = self._query.ties
        rows = merged_rows(costs, settled, 1 if ties == 1 else ALL_TIES, self._budget)
        if ties > 1:
            rows = rows[first_occurrences(values_of(rows))]
            rows = rows[ranks_within(point_starts(costs[rows])) < ties]
        return rows


def _sorting_seconds(costs: Array, row_bytes: int) -> float:
    """To filter them, and to build the index and the grid of the next view."""
    count, m = costs.shape
    return 5e-5 + count * (3e-8 * m + 2e-10 * row_bytes + 1e-12 * m * count * (m > 3))

"""Works through pieces of the tree in short slices, and feeds what it finds to the archive."""

import threading
import time

import numpy as np

from native_bnb.archive import Archive, Snapshot
from native_bnb.directions import INFINITE, LANES, Directions, directions_for
from native_bnb.kernels.corners import CornerTree
from native_bnb.local_search import Evaluator
from native_bnb.problem import Array, Problem
from native_bnb.query import GaveUp, Query, Solutions
from native_bnb.rewriting import renumbered
from native_bnb.screen import corner_tree, corners_of
from native_bnb.search.explore import FINISHED, Goal, explore
from native_bnb.search.factors import factors_of
from native_bnb.search.layout import Schedule
from native_bnb.search.pieces import Piece, Tree
from native_bnb.search.symmetry import has_interchangeable_values

_SLICE_SECONDS = 0.002
_CORNER_SHARE = 0.15  # of the time spent searching, the most that goes to finding corners


class Plan:
    """A problem made ready for search in a given order of its variables."""

    def __init__(self, problem: Problem, query: Query, order: Array, memory: int) -> None:
        self.problem, self.query, self.order, self.depths = problem, query, order, np.argsort(order)
        ordered = renumbered(problem, order)
        self.directions = _directions_within(ordered, query, memory)
        self.guide = min(self.directions.axes + 1, self.directions.width - 1) if problem.m > 1 else 0
        self.tree = Tree(tuple(ordered.sizes.tolist()), has_interchangeable_values(ordered))
        factors = factors_of(ordered, self.directions, centred=problem.sizes.max() <= 8)
        self.schedule = Schedule(ordered, factors, self.directions, self.tree.symmetric)
        bits_below = np.log2(ordered.sizes)[::-1].cumsum()
        self.tree_depth = problem.n - 1 - int(np.searchsorted(bits_below, TREE_BITS[min(problem.m, 6)]))
        self.index_depth = problem.n if problem.m <= 4 else 0


TREE_BITS = {1: 1e9, 2: 0.5, 3: 3, 4: 9, 5: 12, 6: 1e9}


def _directions_within(problem: Problem, query: Query, memory: int) -> Directions:
    for axes_only in (False, True):
        directions = directions_for(problem.ranges, query, axes_only=axes_only)
        if 3 * 4 * directions.width * problem.cells <= memory:
            return directions
    raise GaveUp(f"the model's tables alone need more than the memory limit of {memory:,} bytes")


class Goals:
    """Turns the archive into goals. Corners are slow to find, and old ones stay sound, so they lag behind."""

    def __init__(self, plan: Plan, archive: Archive) -> None:
        self._plan, self._archive, self._lock = plan, archive, threading.Lock()
        self._tree = CornerTree(np.zeros(0, np.int32), np.zeros(0, np.int64))
        self._tree_source: Snapshot | None = None
        self._tree_seconds = 0.0
        self.search_seconds = 0.0

    def current(self) -> Goal:
        plan, snapshot = self._plan, self._archive.snapshot
        if plan.tree_depth >= 0 and snapshot is not self._tree_source and self._lock.acquire(blocking=False):
            try:
                self._refresh_tree(snapshot)
            finally:
                self._lock.release()
        tree_depth = -1 if self._tree_source is None else plan.tree_depth
        shifts = plan.directions.shifts[: plan.directions.axes]
        return Goal(
            plan.directions.ceiling,
            shifts,
            plan.guide,
            snapshot.cover,
            plan.index_depth,
            self._tree,
            tree_depth,
        )

    def _refresh_tree(self, snapshot: Snapshot) -> None:
        expected = 1e-7 * len(snapshot.cones) * 3 ** (self._plan.problem.m - 1)
        if self._tree_seconds + expected <= _CORNER_SHARE * self.search_seconds + 3e-4:
            start = time.perf_counter()
            self._tree = corner_tree(
                corners_of(snapshot.cones, self._plan.query.limits), self._plan.directions
            )
            self._tree_source = snapshot
            self._tree_seconds += time.perf_counter() - start


class Explorer:
    """One thread's means of searching."""

    def __init__(self, plan: Plan, archive: Archive, goals: Goals, evaluator: Evaluator) -> None:
        self._plan, self._archive, self._goals, self._evaluator = plan, archive, goals, evaluator
        self._state = plan.schedule.new_state()
        self._budget = 1 + 2_000_000 * plan.problem.n // (1 + len(self._state.slots))
        self.nodes = 0

    def advance(self, piece: Piece) -> list[Piece]:
        """Searches for a few milliseconds, and returns what is left of the piece."""
        plan, state = self._plan, self._state
        start = time.perf_counter()
        goal = self._goals.current()
        room = min(max(16, len(self._archive.snapshot.serials)), 1 + 2**22 // plan.problem.n)
        found, costs = np.empty((room, plan.problem.n), np.int32), np.empty((room, plan.problem.m), np.int64)
        searching = time.perf_counter()
        depth, count, nodes = explore(
            plan.schedule.layout, state, goal, self._load(piece), self._budget, found, costs
        )
        seconds = time.perf_counter() - searching
        if count:
            self._report(found[:count, plan.depths], costs[:count])
        self._pace(nodes, seconds, time.perf_counter() - start - seconds)
        if depth == FINISHED:
            return []
        return [Piece(tuple(state.values[:depth].tolist()), tuple(state.left[:depth].tolist()))]

    def lower_bound(self, stem: tuple[int, ...]) -> Array:
        """Lanes that nothing below this path is under, unless the archive covers it."""
        plan, state, depth = self._plan, self._state, self._load(Piece(stem, (0,) * len(stem)))
        nowhere = np.empty((0, plan.problem.n), np.int32), np.empty((0, plan.problem.m), np.int64)
        if explore(plan.schedule.layout, state, self._goals.current(), depth, 0, *nowhere)[0] == FINISHED:
            return np.full(LANES, INFINITE)
        here = slice(depth * LANES, (depth + 1) * LANES)
        return np.asarray(state.totals[here].astype(np.int64) + plan.schedule.layout.dolls[here])

    def _load(self, piece: Piece) -> int:
        depth = len(piece.values)
        self._state.values[:depth], self._state.left[:depth] = piece
        return depth

    def _report(self, values: Array, costs: Array) -> None:
        is_exact = self._plan.directions.is_exact
        self._archive.add(Solutions(costs, values) if is_exact else self._evaluator.evaluated(values))

    def _pace(self, nodes: int, seconds: float, overhead: float) -> None:
        """Slices should be short, so that threads share work and stop soon, yet dwarf the overhead."""
        self.nodes += nodes
        self._goals.search_seconds += seconds
        if nodes >= self._budget:
            wanted = min(max(_SLICE_SECONDS, 8 * overhead, self._goals.search_seconds / 100), 0.03)
            self._budget = 1 + int(self._budget * min(4, wanted / max(seconds, 1e-9)))

"""Turns the archive into goals for the search, spending on that only a share of the search's own time."""

import threading
from weakref import ref

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.kernels.archive import Archive, ArchiveView
from native_bnb.kernels.corners import CornerTree
from native_bnb.kernels.grid import Grid
from native_bnb.kernels.upper_bound_set import (
    MOST_GRID_CELLS,
    corner_tree,
    corners_of,
    lane_grid,
    most_corners,
)
from native_bnb.search.explore import Goal
from native_bnb.search.plan import Plan

_CORNER_SHARE = 0.15


class Goals:
    def __init__(self, plan: Plan, archive: Archive, budget: Budget) -> None:
        self._plan, self._archive, self._budget, self._lock = plan, archive, budget, threading.Lock()
        self.latest: Goal | None = None
        self._tree = CornerTree(np.zeros(0, np.int32), np.zeros(0, np.int64))
        # Weak references, so that old views do not keep their assignments in memory.
        self._tree_source: ref[ArchiveView] | None = None
        self._tree_seconds = self.search_seconds = 0.0
        self._grid: tuple[ref[ArchiveView], int, Grid] | None = None

    def current(self) -> Goal:
        plan, view = self._plan, self._archive.view
        if plan.tree_depth >= 0 and ref(view) != self._tree_source and self._lock.acquire(blocking=False):
            try:
                self._refresh_tree(view)
            finally:
                self._lock.release()
        tree_depth = -1 if self._tree_source is None else plan.tree_depth
        ceiling, shifts = plan.directions.ceiling, plan.directions.shifts[: plan.directions.axes]
        tests = self._grid_for(view), view.cone_index, plan.index_depth, self._tree, tree_depth
        goal = self.latest = Goal(ceiling, shifts, plan.guide, *tests)
        return goal

    def _grid_for(self, view: ArchiveView) -> Grid:
        """A finer grid pays once the search has gone on for a while."""
        cells = min(MOST_GRID_CELLS, len(view.cones) * (16 if self.search_seconds < 0.03 else 64))
        if (built := self._grid) is None or built[:2] != (ref(view), cells):
            built = self._grid = ref(view), cells, lane_grid(view.cones, self._plan.directions, cells)
        return built[2]

    def _refresh_tree(self, view: ArchiveView) -> None:
        """Corners are slow to find, and old ones stay sound, so they may lag behind."""
        expected = 1e-7 * len(view.cones) * 3 ** (self._plan.problem.m - 1)
        if self._tree_seconds + expected <= _CORNER_SHARE * self.search_seconds + 3e-4:
            start = self._budget.clock()
            most = most_corners(self._budget, self._plan.problem.m)
            corners = corners_of(view.cones, self._plan.query.limits, most)
            self._tree = corner_tree(corners, self._plan.directions)
            self._budget.hold(self._tree.tops.nbytes, "the front's corners")
            self._budget.spend(5e-5 + expected)
            self._tree_source = ref(view)
            self._tree_seconds += self._budget.clock() - start

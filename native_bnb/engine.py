"""The compiled back end: reuses what an earlier run left, picks a strategy and runs it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import missing_bounds
from native_bnb.budget import GaveUp, Stopped
from native_bnb.change import Change
from native_bnb.choice import choose_strategy
from native_bnb.fronts import thinned
from native_bnb.kernels.filtering import quick_rows
from native_bnb.local_search import LocalSearch
from native_bnb.near_front import KeepingArchive, NearFront, margin_for, widened
from native_bnb.problem import Problem
from native_bnb.query import Outcome, Query, Resources, Shelf, Snapshot, Solutions
from native_bnb.rewriting import simplified
from native_bnb.search.strategy import BranchAndBound
from native_bnb.search.symmetry import has_interchangeable_values, with_all_namings
from native_bnb.strategy import Strategy
from native_bnb.walks import Evaluator

_LARGE_BITS = 150  # planning may take a while, so a run with a time limit first finds some points
_WORTH_A_MARGIN = 0.02  # seconds of search


def is_clearly_suited(problem: Problem) -> bool:
    """Whether the shape alone says that this engine will beat a general solver."""
    has_only_tables = not problem.rows.terms.size and not problem.has_hard_constraints
    return problem.log_assignments <= 24 or (has_only_tables and problem.m > 1)


class Keepsake(NamedTuple):
    """What one run of a session leaves for the next."""

    shelf: Shelf = Shelf({}, {})
    near_front: NearFront | None = None
    search_seconds: float = 0.0  # of the last plain branch and bound


class NativeRun:
    backend = "native"

    def __init__(
        self,
        problem: Problem,
        query: Query,
        known: Solutions,
        resources: Resources,
        earlier: Keepsake | None = None,
        change: Change | None = None,
    ) -> None:
        """Without `earlier`, the run keeps nothing for later. `change` leads from that run's problem."""
        self._problem, self._query, self._known = problem, query, known
        self._earlier, self._change = earlier, change
        self._resources = replace(resources, shelf=earlier and Shelf(earlier.shelf.new, {}))
        # Half of a tolerance shortens the search, and the other half thins its result.
        self._reach = query.tolerance // 2
        self._archive = Archive(query, known.take(slice(0)), self._reach, resources.budget)
        self._strategy: Strategy | None = None
        self._result: Solutions | None = None
        self._keepsake: Keepsake | None = None
        self._budget, self._seconds = resources.budget, 0.0

    def run(self, seconds: float = math.inf) -> bool:
        start = self._budget.clock()
        try:
            strategy = self._strategy = self._strategy or self._planned()
            is_finished = strategy is None or strategy.run(seconds)
        except GaveUp:
            with suppress(GaveUp, Stopped):
                self._do_without_proof(seconds)
            raise
        self._seconds += self._budget.clock() - start
        if strategy and is_finished:
            solutions = self.found()
            if self._query.tolerance.any():
                solutions = thinned(solutions, self._query.tolerance - self._reach, self._budget)
            self._keep(self._seconds)
            self._result = strategy.completed(solutions)
        return is_finished

    def _planned(self) -> Strategy | None:
        """None if the answer needs no search."""
        self._archive.add(self._known)
        problem = simplified(self._problem, self._budget)
        if self._answer_from_near_front(problem):
            return None
        query = self._query_with_margin()
        if problem.log_assignments > _LARGE_BITS and self._budget.has_deadline:
            with self._local_search() as local:
                local.anneal()
        resources = replace(self._resources, budget=self._budget.child())
        with resources.budget.closed_on_error():
            return choose_strategy(problem, query, self._archive, resources, resources.resume.get("native"))

    def _do_without_proof(self, seconds: float) -> None:
        """Finds some points; and if no strategy could even start, as many as a time limit allows."""
        has_time = self._strategy is None and self._budget.has_deadline and seconds == math.inf
        if has_time or not self._archive.additions:
            with self._local_search() as local:
                local.anneal()
                while has_time and not self._budget.is_stopped:
                    local.explore()
                    local.anneal()

    @contextmanager
    def _local_search(self) -> Iterator[LocalSearch]:
        with self._budget.child() as budget:
            yield LocalSearch(Evaluator(self._problem, budget), self._archive, self._resources.seed, budget)

    def _answer_from_near_front(self, problem: Problem) -> bool:
        earlier, query = self._earlier, self._query
        if not earlier or not earlier.near_front or not self._change or query.tolerance.any():
            return False
        near = earlier.near_front.after(self._change)
        if (near.is_symmetric and not has_interchangeable_values(problem)) or not near.answers(
            query, self._archive
        ):
            return False
        solutions, self._keepsake = self.found(), earlier._replace(near_front=near)
        if near.is_symmetric and query.ties > 1:
            solutions = with_all_namings(solutions, int(problem.sizes[0]), query.ties, self._budget)
        self._result = solutions
        return True

    def _query_with_margin(self) -> Query:
        """Switches to keeping a near front if the last change was small and the last search was not."""
        resources, query = self._resources, self._query
        if not self._earlier or not self._change or self._earlier.search_seconds < _WORTH_A_MARGIN:
            return query
        margin = margin_for(self._problem, self._change)
        if margin is None or query.tolerance.any() or resources.remote or resources.is_saved:
            return query
        query = widened(query, margin, self._problem.ranges)
        self._archive = KeepingArchive(query, self.found(), margin, self._budget)
        return query

    def _keep(self, seconds: float) -> None:
        if not self._earlier or not self._resources.shelf:
            return
        self._keepsake = Keepsake(Shelf({}, self._resources.shelf.new))
        if isinstance(self._strategy, BranchAndBound):
            self._keepsake = Keepsake(search_seconds=seconds)
            if isinstance(self._archive, KeepingArchive):
                near = self._archive.near_front(
                    self._problem.ranges, is_symmetric=self._strategy.is_symmetric
                )
                self._keepsake = Keepsake(
                    near_front=near, search_seconds=self._earlier.search_seconds * bool(near)
                )

    def stop(self) -> None:
        self._budget.stop()

    def found(self) -> Solutions:
        archive = self._archive
        solutions = archive.view.solutions
        return (
            solutions.take(self._query.admits(solutions.costs))
            if isinstance(archive, KeepingArchive)
            else solutions
        )

    def snapshot(self) -> Snapshot:
        # The work comes first: whatever is done by then has its solutions among those fetched after.
        work = {"native": strategy.remaining()} if (strategy := self._strategy) else {}
        return Snapshot(self.found(), work)

    def outcome(self) -> Outcome:
        strategy, result, tolerance = self._strategy, self._result, self._query.tolerance
        name, nodes = (strategy.name, strategy.nodes) if strategy else ("none yet", 0)
        if result is not None:
            bounds = np.maximum(result.costs - tolerance, 0) if tolerance.any() else result.costs[:0]
            name = name if strategy else "the assignments kept near an earlier front"
            return Outcome(result, True, bounds, name, nodes=nodes, keepsake=self._keepsake)
        lower = strategy.lower_lanes() if strategy else None
        if not self._archive.additions and not strategy:  # stopped before it began
            with suppress(GaveUp):
                self._archive.add(self._known.sampled(quick_rows(self._problem.m)))
        solutions = self.found()  # after the bounds, which leave out whatever the archive covered by then
        bounds = np.zeros((1, self._problem.m), np.int64)
        if lower:
            bounds = missing_bounds(lower, solutions.costs, self._query.limits)
            if self._reach.any():
                bounds = np.concatenate([bounds, np.maximum(solutions.costs - self._reach, 0)])
        return Outcome(solutions, False, bounds, name, nodes=nodes)

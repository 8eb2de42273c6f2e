"""Native runs on a restated problem, in the terms of the original."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from native_bnb.core.dominance import best_of
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, Run, Snapshot, TranslatedRun
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart, Work
from native_bnb.engine import NativeRun
from native_bnb.presolve.helpers import Helpers, wants_helpers
from native_bnb.presolve.penalties import Shrinking, with_small_penalties
from native_bnb.reuse.change import change_between

_MOST_CELLS = 2**22  # looking through more would delay a stop


def native_run(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> Run:
    """Saved work holds costs, so a run that began with whole penalties keeps them."""
    if wants_helpers(problem):
        return HelpedRun(problem, query, start, resources)
    has_room = problem.cells <= _MOST_CELLS and resources.budget.room_for(4 * problem.table_bytes)
    if has_room and "native" not in start.work:
        small_problem, small_query, steps = with_small_penalties(problem, query)
        if steps:
            return RescaledRun(small_problem, small_query, steps, start, resources)
    return NativeRun(problem, query, start, resources)


class RestatedRun(TranslatedRun):
    key: ClassVar[str]  # of what it saves and what it leaves to a session

    def _begin(self, problem: Problem, query: Query, work: Work) -> Run:
        earlier, reusable = self._start.reusable.get(self.key, (None, {}))
        change = earlier and change_between(earlier, problem)  # a session's own is in the original's terms
        solutions = self._translated(self._start.solutions)
        start = WarmStart(solutions, solutions.values[:0], work, reusable, change)
        self._problem = problem
        return NativeRun(problem, query, start, self._resources)

    @abstractmethod
    def _begun(self) -> Run: ...

    def _restored_bounds(self, bounds: Array) -> Array:
        return bounds

    def _saved(self, work: Work) -> Work:
        return work

    def run(self, seconds: float = math.inf) -> bool:
        self._run = self._run or self._begun()
        return self._run.run(seconds)

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        if self._run is None:
            return Snapshot.unsettled(self.found(), "native", "none yet")
        snapshot = self._run.snapshot(with_work=with_work)
        return replace(
            snapshot,
            solutions=self._restored(snapshot.solutions),
            bounds=self._restored_bounds(snapshot.bounds),
            work={self.key: self._saved(snapshot.work)} if snapshot.work else {},
            reusable={self.key: (self._problem, snapshot.reusable)},
        )


class HelpedRun(RestatedRun):
    """Both problems have the same front, and a solution only gains when its helpers' slack is taken out."""

    key = "helped"

    def __init__(self, problem: Problem, query: Query, start: WarmStart, resources: Resources) -> None:
        super().__init__(query, start, resources)
        self._original = problem

    def _begun(self) -> Run:
        self._helpers = Helpers(self._original, self._budget)
        problem = self._helpers.problem
        query = replace(self._query, limits=np.minimum(self._query.limits, problem.ranges))
        return self._begin(problem, query, self._start.work.get(self.key, {}))

    def _translated(self, solutions: Solutions) -> Solutions:
        return self._helpers.added_to(solutions)

    def _restored(self, solutions: Solutions) -> Solutions:
        restored = self._helpers.removed_from(solutions.values)
        had_slack = not np.array_equal(restored.costs, solutions.costs)
        return best_of(restored, self._query.ties) if had_slack else restored


class RescaledRun(RestatedRun):
    """On a problem whose penalties have been shrunk."""

    key = "rescaled"

    def __init__(
        self, problem: Problem, query: Query, steps: list[Shrinking], start: WarmStart, resources: Resources
    ) -> None:
        super().__init__(query, start, resources)
        self._steps, self._problem = steps, problem
        self._budget.hold(problem.table_bytes, "the tables with small penalties")
        self._run = self._begun()  # now, so that a run that gets no time can still filter its warm start

    def _begun(self) -> Run:
        saved = self._start.work.get(self.key)
        work = saved["work"] if saved and list(map(tuple, saved["steps"])) == self._steps else {}
        return self._begin(self._problem, self._query, work)

    def _translated(self, solutions: Solutions) -> Solutions:
        costs = solutions.costs
        for step in self._steps:
            costs = step.shrunk(costs)
        return solutions._replace(costs=costs)

    def _restored(self, solutions: Solutions) -> Solutions:
        return solutions._replace(costs=self._restored_bounds(solutions.costs))

    def _restored_bounds(self, bounds: Array) -> Array:
        for step in reversed(self._steps):
            bounds = step.restored(bounds)
        return bounds

    def _saved(self, work: Work) -> Work:
        return {"steps": self._steps, "work": work}

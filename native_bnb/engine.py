"""The compiled back end: picks a strategy from the problem's shape and runs it."""

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import missing_bounds
from native_bnb.choice import choose_strategy
from native_bnb.fronts import thinned
from native_bnb.local_search import Evaluator, LocalSearch
from native_bnb.problem import Problem
from native_bnb.query import Outcome, Query, Resources, Solutions, Stop
from native_bnb.rewriting import with_rows_tabulated
from native_bnb.strategy import Strategy

_LARGE_BITS = 150  # planning may take a while, so a run with a time limit first finds some points


def is_clearly_suited(problem: Problem) -> bool:
    """Whether the shape alone says that this engine will beat a general solver."""
    has_only_tables = not problem.rows.terms.size and not problem.has_hard_constraints
    return problem.log_assignments <= 24 or (has_only_tables and problem.m > 1)


class NativeRun:
    def __init__(self, problem: Problem, query: Query, known: Solutions, resources: Resources) -> None:
        self._problem, self._query, self._known, self._resources = problem, query, known, resources
        # Half of a tolerance shortens the search, and the other half thins its result.
        self._reach = query.tolerance // 2
        self._archive = Archive(query, known.take(slice(0)), self._reach, resources.memory)
        self._strategy: Strategy | None = None
        self._result: Solutions | None = None
        self._stop = Stop()

    def run(self) -> None:
        self._archive.add(self._known)
        problem = with_rows_tabulated(self._problem, np.diff(self._problem.rows.terms.starts) == 1)
        if problem.log_assignments > _LARGE_BITS and self._resources.seconds is not None:
            LocalSearch(Evaluator(problem), self._archive, self._resources.seed).anneal()
        self._strategy = choose_strategy(problem, self._query, self._archive, self._resources)
        if self._strategy.run(self._stop):
            solutions = self._archive.snapshot.solutions
            if self._query.tolerance.any():
                solutions = thinned(solutions, self._query.tolerance - self._reach)
            self._result = self._strategy.completed(solutions)

    def stop(self) -> None:
        self._stop.set()

    def found(self) -> Solutions:
        return self._archive.snapshot.solutions

    def outcome(self) -> Outcome:
        strategy, result, tolerance = self._strategy, self._result, self._query.tolerance
        name, nodes = (strategy.name, strategy.nodes) if strategy else ("none yet", 0)
        if result is not None:
            bounds = np.maximum(result.costs - tolerance, 0) if tolerance.any() else result.costs[:0]
            return Outcome(result, True, bounds, name, nodes=nodes)
        lower = strategy.lower_lanes() if strategy else None
        solutions = self.found()  # after the bounds, which leave out whatever the archive covered by then
        bounds = np.zeros((1, self._problem.m), np.int64)
        if lower:
            bounds = missing_bounds(lower, solutions.costs, self._query.limits)
            if self._reach.any():
                bounds = np.concatenate([bounds, np.maximum(solutions.costs - self._reach, 0)])
        return Outcome(solutions, False, bounds, name, nodes=nodes)

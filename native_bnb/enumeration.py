"""Tries every assignment, in NumPy. For small models this beats even loading the compiled kernels."""

import math

import numpy as np

from native_bnb.fronts import best_in_time, best_of, capped, covered, thinned
from native_bnb.problem import Problem
from native_bnb.query import Outcome, Query, Resources, Snapshot, Solutions, hold_front

_FIRST_BATCH, _LARGEST_BATCH = 2**10, 2**14


def enumeration_work(problem: Problem) -> float:
    """The base-2 logarithm of the number of look-ups that enumeration needs."""
    return problem.log_assignments + math.log2(1 + problem.n + problem.lookups)


class EnumerationRun:
    """Limits, the sum and ties apply to whole assignments, and a tolerance thins the exact front."""

    backend = "native"

    def __init__(self, problem: Problem, query: Query, known: Solutions, resources: Resources) -> None:
        self._problem, self._query, self._budget = problem, query, resources.budget
        self._best = best_in_time(known, query.ties, self._budget)
        self._tried = self._first = resources.resume.get("enumeration", {}).get("tried", 0)
        self._total = math.prod(problem.sizes.tolist())
        self._result: Solutions | None = None

    def run(self, seconds: float = math.inf) -> bool:
        budget, ties, is_over = self._budget, self._query.ties, self._budget.turn(seconds)
        largest = min(_LARGEST_BATCH, 1 + budget.room_for(32 * (self._problem.n + self._problem.m)))
        while self._tried < self._total:
            end = min(self._total, self._tried + min(max(self._tried - self._first, _FIRST_BATCH), largest))
            new = best_of(self._promising(self._tried, end), ties, budget)
            kept = self._best.take(~covered(self._best.costs, new.costs, strictly=True, budget=budget))
            self._best, self._tried = capped(kept.joined(new), ties), end
            hold_front(self._best, budget)
            if end < self._total and is_over():
                return False
        tolerance = self._query.tolerance
        self._result = thinned(self._best, tolerance, budget) if tolerance.any() else self._best
        return True

    def _promising(self, first: int, end: int) -> Solutions:
        numbers = np.arange(first, end)
        columns = np.empty((self._problem.n, end - first), np.int64)
        for variable in reversed(range(self._problem.n)):
            numbers, columns[variable] = np.divmod(numbers, self._problem.sizes[variable])
        costs, feasible = self._problem.evaluate(columns.T)
        rows = np.flatnonzero(feasible & self._query.admits(costs))
        strongest_first = self._best.costs[np.argsort(self._best.costs.sum(axis=1))]
        rows = rows[
            ~covered(costs[rows], strongest_first, strictly=self._query.ties > 1, budget=self._budget)
        ]
        return Solutions(costs[rows], columns.T[rows])

    def stop(self) -> None:
        self._budget.stop()

    def found(self) -> Solutions:
        return self._best

    def snapshot(self) -> Snapshot:
        work = {"enumeration": {"tried": tried}} if (tried := self._tried) > self._first else {}
        return Snapshot(self._best, work)

    def outcome(self) -> Outcome:
        result, tolerance, nodes = self._result, self._query.tolerance, self._tried - self._first
        if result is None:
            return Outcome(
                self._best, False, np.zeros((1, self._problem.m), np.int64), "enumeration", nodes=nodes
            )
        bounds = np.maximum(result.costs - tolerance, 0) if tolerance.any() else result.costs[:0]
        return Outcome(result, True, bounds, "enumeration", nodes=nodes)

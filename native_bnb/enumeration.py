"""Tries every assignment, in NumPy. For small models this beats even loading the compiled kernels."""

import math

import numpy as np

from native_bnb.fronts import best_of, covered, thinned
from native_bnb.problem import Problem
from native_bnb.query import Outcome, Query, Resources, Solutions, Stop, Work, check_memory

_FIRST_BATCH, _LARGEST_BATCH = 2**10, 2**14


def enumeration_work(problem: Problem) -> float:
    """The base-2 logarithm of the number of look-ups that enumeration needs."""
    tables = sum(len(group.scopes) for group in problem.tables)
    terms = len(problem.rows.terms.variables) + len(problem.distinct.variables)
    return problem.log_assignments + math.log2(1 + problem.n + tables + terms)


class EnumerationRun:
    def __init__(self, problem: Problem, query: Query, known: Solutions, resources: Resources) -> None:
        self._problem, self._query, self._memory = problem, query, resources.memory
        self._best = best_of(known, query.ties)
        self._stop, self._tried, self._total = Stop(), 0, math.prod(problem.sizes.tolist())

    def run(self) -> None:
        while self._tried < self._total and not self._stop:
            end = min(self._total, self._tried + min(max(self._tried, _FIRST_BATCH), _LARGEST_BATCH))
            self._best = best_of(self._best.joined(self._promising(self._tried, end)), self._query.ties)
            self._tried = end
            check_memory(self._best, self._memory)

    def _promising(self, first: int, end: int) -> Solutions:
        numbers = np.arange(first, end)
        columns = np.empty((self._problem.n, end - first), np.int64)
        for variable in reversed(range(self._problem.n)):
            numbers, columns[variable] = np.divmod(numbers, self._problem.sizes[variable])
        costs, feasible = self._problem.evaluate(columns.T)
        rows = np.flatnonzero(feasible & self._query.admits(costs))
        strongest_first = self._best.costs[np.argsort(self._best.costs.sum(axis=1))]
        rows = rows[~covered(costs[rows], strongest_first, strictly=self._query.ties > 1)]
        return Solutions(costs[rows], columns.T[rows])

    def stop(self) -> None:
        self._stop.set()

    def found(self) -> Solutions:
        return self._best

    def remaining(self) -> Work:
        return {}  # a rerun starts over, from the points found

    def outcome(self) -> Outcome:
        finished = self._tried == self._total
        best, tolerance = self._best, self._query.tolerance
        bounds = np.zeros((0 if finished else 1, self._problem.m), np.int64)
        if finished and tolerance.any():
            best = thinned(best, tolerance)
            bounds = np.maximum(best.costs - tolerance, 0)
        return Outcome(best, finished, bounds, "enumeration", nodes=self._tried)

"""MO-BnB and DMO-BnB as Okimoto, Ribeiro, Clement and Inoue give them, in plain Python.

The line numbers are those of Algorithms 1 and 2 in "Modeling and Algorithm for Dynamic Multi-objective
Weighted Constraint Satisfaction Problem". This is for reading and for checking the other back ends.
"""

import math
from collections.abc import Callable, Iterator
from operator import add, le, mul

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_in_time
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Gauge, Peak, Problem, Row
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, Run, Snapshot
from native_bnb.core.solutions import Solutions, hold_front
from native_bnb.core.warm_start import WarmStart

Vector = tuple[int, ...]
ParetoSet = dict[Vector, dict[Vector, None]]  # cost vector -> its assignments, as an ordered set
Constraint = Callable[[list[int]], Vector | None]  # None when a hard constraint is violated


def dominates(a: Vector, b: Vector) -> bool:
    """Definition 1."""
    return a != b and all(map(le, a, b))


class ReferenceRun(Run):
    """No cost is negative, so a partial cost beyond a limit or the sum, or dominated, stays so.

    It gives the exact front, which also answers a query with a tolerance or with ignored objectives.
    """

    name = "the paper's MO-BnB"

    def __init__(self, problem: Problem, query: Query, start: WarmStart, resources: Resources) -> None:
        super().__init__(resources.budget)
        self._query = query
        self._problem = problem
        # DMO-BnB: line 8 starts from the last problem's solutions under the new weights.
        known = best_in_time(start.solutions, query.ties, self.budget)
        self._l = query.limits.tolist()
        self._sum_weights = query.sum_weights.tolist()
        self._null = (0,) * problem.m
        self._pareto_set: ParetoSet = {}
        for cost, values in zip(known.costs.tolist(), known.values.tolist(), strict=True):
            self._pareto_set.setdefault(tuple(cost), {})[tuple(values)] = None
        self._assignment: list[int] = []  # line 7
        self._calls: list[Iterator[Vector]] | None = None
        self._nodes = self._additions = 0
        self._resumed: list[int] = start.work.get("reference", {}).get("path", [])

    def run(self, seconds: float = math.inf) -> bool:
        """Algorithm 1. A stack of generators stands for the recursion, so depth has no limit."""
        assignment = self._assignment
        is_over = self.budget.turn(seconds)
        if self._calls is None:
            self._constraints = _constraints_by_last_variable(self._problem, self.budget)
            self._calls = [self._root(assignment)]
        while calls := self._calls:
            new_cost = next(calls[-1], None)
            if new_cost is None:
                calls.pop()
            elif len(assignment) == self._problem.n:  # step 3.1
                self._add_solution(new_cost, assignment)
            else:  # step 3.2; the paper's line 29 passes Cost where it means new_cost
                calls.append(self._solve(assignment, new_cost))
                if is_over():
                    break
        return not calls

    def _root(self, assignment: list[int]) -> Iterator[Vector]:
        """Line 9: the null vector, plus whatever depends on no variable."""
        cost = self._with_local_cost(assignment, self._null)
        if cost is not None and self._is_promising(cost):
            yield cost

    def _solve(self, assignment: list[int], cost: Vector) -> Iterator[Vector]:
        """Algorithm 2: gives the next variable each value worth exploring, and yields the new cost."""
        for value in range(self._first_value(assignment), self._problem.sizes[len(assignment)]):  # line 3
            self._nodes += 1
            assignment.append(value)  # line 4
            self.budget.check()
            new_cost = self._with_local_cost(assignment, cost)
            if new_cost is not None and self._is_promising(new_cost):
                yield new_cost
            assignment.pop()  # lines 12, 16, 20 and 30; line 27 forgets it

    def _first_value(self, assignment: list[int]) -> int:
        """0, unless an earlier run had got further below this node."""
        depth = len(assignment)
        path = self._resumed
        return path[depth] if depth < len(path) and assignment == path[:depth] else 0

    def _with_local_cost(self, assignment: list[int], cost: Vector) -> Vector | None:
        """Step 1, lines 5 to 10."""
        for constraint in self._constraints[len(assignment)]:
            local_cost = constraint(assignment)
            if local_cost is None:
                return None
            cost = tuple(map(add, cost, local_cost))
        return cost

    def _is_promising(self, cost: Vector) -> bool:
        """Step 2: the three pruning tests."""
        if not all(map(le, cost, self._l)):  # line 11
            return False
        if sum(map(mul, cost, self._sum_weights)) > self._query.sum_limit:  # line 15
            return False
        if any(dominates(point, cost) for point in self._pareto_set):  # line 19
            return False
        # The paper keeps every tie; a caller may have asked for fewer.
        return len(self._pareto_set.get(cost, ())) < self._query.ties

    def _add_solution(self, cost: Vector, assignment: list[int]) -> None:
        """Lines 24 to 26."""
        pareto_set = {point: ties for point, ties in self._pareto_set.items() if not dominates(cost, point)}
        pareto_set.setdefault(cost, {})[tuple(assignment)] = None
        self._pareto_set = pareto_set
        self._additions += 1
        if self._additions.bit_count() == 1:
            hold_front(self.found(), self.budget, copies=32)  # tuples are far larger than arrays

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        if self._calls == []:
            return Snapshot.settled(self.found(), "reference", self.name, nodes=self._nodes)
        # Every assignment that comes before the path has been looked at.
        work = {"reference": {"path": max(list(self._assignment), self._resumed)}} if self._calls else {}
        return Snapshot.unsettled(self.found(), "reference", self.name, nodes=self._nodes, work=work)

    def found(self) -> Solutions:
        pairs = [(cost, values) for cost, ties in self._pareto_set.items() for values in list(ties)]
        problem = self._problem
        return Solutions(
            np.array([cost for cost, _ in pairs], np.int64).reshape(len(pairs), problem.m),
            np.array([values for _, values in pairs], problem.value_type).reshape(len(pairs), problem.n),
        )


def _constraints_by_last_variable(problem: Problem, budget: Budget) -> list[list[Constraint]]:
    """Entry k holds the constraints that can be evaluated once k variables have values."""
    (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES).require(problem)
    constraints: list[list[Constraint]] = [[] for _ in range(problem.n + 1)]
    for scope, costs, forbidden in budget.polling(problem.each_table()):
        constraints[max(scope, default=-1) + 1].append(_table(scope, costs, forbidden))
    for row in budget.polling(problem.rows.each()):
        constraints[max(variable for variable, _ in row.terms) + 1].append(_row(row))
    for terms in problem.distinct.groups():
        for variable, _ in terms:
            constraints[variable + 1].append(_all_different(terms, (0,) * problem.m))
    for peak in problem.peaks:
        constraints[peak.sums.variables.max() + 1].append(_peak(peak))
    for gauge in problem.gauges:
        constraints[gauge.meter.variables.max() + 1].append(_gauge(gauge, problem.n))
    return constraints


def _table(scope: list[int], costs: Array, forbidden: Array) -> Constraint:
    def cost(assignment: list[int]) -> Vector | None:
        cell = tuple(assignment[variable] for variable in scope)
        return None if forbidden[cell] else tuple(costs[cell].tolist())

    return cost


def _row(row: Row) -> Constraint:
    def cost(assignment: list[int]) -> Vector | None:
        violated = not row.lower <= sum(entries[assignment[v]] for v, entries in row.terms) <= row.upper
        return None if violated and row.hard else tuple(row.costs[int(violated)].tolist())

    return cost


def _peak(peak: Peak) -> Constraint:
    return lambda assignment: tuple(peak.costs_at(peak.totals(np.array(assignment)[:, None]))[0].tolist())


def _gauge(gauge: Gauge, n: int) -> Constraint:
    def cost(assignment: list[int]) -> Vector | None:
        costs, is_broken = gauge.charges(np.pad(assignment, (0, n - len(assignment)))[:, None])
        return None if is_broken[0] else tuple(costs[0].tolist())

    return cost


def _all_different(terms: list[tuple[int, Array]], null: Vector) -> Constraint:
    def cost(assignment: list[int]) -> Vector | None:
        labels = [entries[assignment[v]] for v, entries in terms if v < len(assignment)]
        return null if len(set(labels)) == len(labels) else None

    return cost

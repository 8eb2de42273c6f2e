"""Finds one preferred point through a few single-objective queries, on any back end.

Minimising one objective is a query in which the others do not count. Remaining ties are broken in the
model's order of objectives, so the point is Pareto optimal and the same on every back end.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mowcsp_ortools._results.preferences import (
    Aim,
    Lexicographic,
    Nearest,
    Preference,
    Step,
    WeightedSum,
    aims_of,
    excesses,
    is_by_range,
    limits_within,
    preferred_row,
    ratios_of,
    steps_of,
)
from mowcsp_ortools._solving.instance import Instance
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart

_MOST_WEIGHTED = 2**48  # the range of a weighted sum; weights that need more are first rounded down
_LEAST_STEP = 0.02  # seconds


class _Over(Exception):
    """There is no solution, or the time is up."""


class _ShareSpent(_Over):
    """One step's time is up, but not the solve's."""


class Preferring:
    def __init__(
        self,
        instance: Instance,
        query: Query,
        start: WarmStart,
        solve: Callable[[Instance, Query, WarmStart, float], Snapshot],
        budget: Budget,
    ) -> None:
        self._budget = budget
        self._instance, self._query, self._start, self._solve = instance, query, start, solve
        self._legend, self._m = instance.legend, len(query.limits)
        self._snapshots: list[Snapshot] = []
        self._best = instance.legend.no_solutions()

    def find(self, preference: Preference) -> Snapshot:
        try:
            if isinstance(preference, Lexicographic):
                self._lexicographic(preference)
            elif isinstance(preference, WeightedSum):
                self._weighted_sum(preference)
            else:
                self._nearest(preference)
            if self._query.ties > 1:
                self._best = self._ask(replace(self._query, limits=self._point))
        except _Over:
            pass
        return self._summary()

    @property
    def _point(self) -> Array:
        return np.array(self._best.costs[0])

    def _lexicographic(self, preference: Lexicographic) -> None:
        """Under a time limit each step gets a share, and time that is left goes to another round."""
        steps = steps_of(preference, self._legend)
        while steps:
            unproven: list[Step] = []
            for number, step in enumerate(steps):
                h = step.objective
                if not unproven:
                    proven_query = self._query
                if not self._minimise_in_share(h, 2 / (len(steps) - number + 1)) or unproven:
                    unproven.append(step)
                self._limit(h, step.limit(int(self._point[h])))
            steps = unproven
            if unproven:
                self._query = proven_query

    def _minimise_in_share(self, h: int, share: float) -> bool:
        """Returns whether the least value is proven. The search goes on until there is some solution."""
        while not len(self._best.costs) or self._point[h]:
            try:
                self._minimise(h, max(share * self._budget.remaining, _LEAST_STEP) if share < 1 else math.inf)
                break
            except _ShareSpent:
                if len(self._best.costs):
                    return False
        return True

    def _weighted_sum(self, preference: WeightedSum) -> None:
        ratios, spans = ratios_of(preference, self._legend), self._legend.ranges.tolist()
        divisor = 1 + _dot(ratios, spans) // _MOST_WEIGHTED
        rounded = np.array([ratio // divisor for ratio in ratios], np.int64)
        self._add_objective(rounded)
        self._minimise(self._m)
        self._limit(self._m, _dot(ratios, self._point.tolist()) // divisor)
        if divisor == 1:
            self._settle(range(self._m))
        else:  # the rounded sum is never above the true one, so the true optimum is within its limit
            self._choose_from_front(preference)

    def _nearest(self, preference: Nearest) -> None:
        aims = aims_of(preference, self._legend, self._best.costs)
        if is_by_range(preference):
            return self._choose_from_front(preference)
        unlimited = self._query
        excess = self._least_excess(aims)
        self._query = self._within(aims, excess)
        self._settle(range(self._m))
        if (distance := max(map(abs, excesses(aims, self._point.tolist())))) > excess:
            # The point beats the target by more than it misses it, so another may be nearer.
            self._query = unlimited
            self._query = self._within(aims, distance)
            self._choose_from_front(preference)

    def _least_excess(self, aims: dict[int, Aim]) -> Fraction:
        """By bisection, the least that a solution's worst excess over the target can be."""
        self._minimise(None)
        impossible, reached = max(excesses(aims, [-1] * self._m)), max(excesses(aims, self._point.tolist()))
        while (
            self._within(aims, reached, strictly=True).limits > self._within(aims, impossible).limits
        ).any():
            middle = (impossible + reached) / 2
            query = self._within(aims, middle)
            is_new = (query.limits > self._within(aims, impossible).limits).any() and not query.is_impossible
            if is_new and len((found := self._ask(_only(query, None))).costs):
                self._best = found.take(slice(1))
                reached = max(excesses(aims, self._point.tolist()))
            else:
                impossible = middle
        return reached

    def _within(self, aims: dict[int, Aim], excess: Fraction, *, strictly: bool = False) -> Query:
        return replace(self._query, limits=limits_within(self._query.limits, aims, excess, strictly=strictly))

    def _add_objective(self, weights: Array) -> None:
        query, self._instance = self._query, self._instance.with_weighted_sum(weights)
        costs, values = self._start.solutions
        self._start = replace(
            self._start, solutions=Solutions(np.column_stack([costs, costs @ weights]), values)
        )
        limits, sum_weights = np.append(query.limits, query.limits @ weights), np.append(query.sum_weights, 0)
        self._query = Query(limits, sum_weights, query.sum_limit, 0 * limits, query.ties)

    def _limit(self, h: int, most: int) -> None:
        limits = self._query.limits.copy()
        limits[h] = min(int(limits[h]), int(most))
        self._query = replace(self._query, limits=limits)

    def _settle(self, objectives: Iterable[int]) -> None:
        for h in objectives:
            if self._point[h]:
                self._minimise(h)
            self._limit(h, self._point[h])

    def _minimise(self, h: int | None, seconds: float = math.inf) -> None:
        found = self._ask(_only(self._query, h), seconds)
        if not len(found.costs):
            raise _Over
        self._best = found.take(np.argsort(found.costs[:, h or 0])[:1])

    def _choose_from_front(self, preference: Preference) -> None:
        def choose(costs: Array) -> int:
            return preferred_row(preference, self._legend, costs[:, : self._m])

        if not len((found := self._ask(replace(self._query, ties=1), choose=choose)).costs):
            raise _Over
        self._best = found.take(np.array([choose(found.costs)]))

    def _ask(
        self, query: Query, seconds: float = math.inf, choose: Callable[[Array], int] | None = None
    ) -> Solutions:
        """If it is cut short, `choose` says which of its solutions to keep."""
        start = WarmStart.of(self._best) if len(self._best.costs) else self._start
        snapshot = self._solve(self._instance, query, start, seconds)
        self._snapshots.append(snapshot)
        found = snapshot.solutions
        if not snapshot.finished or snapshot.error:
            if len(found.costs):
                shares = found.costs / (query.limits + 1.0)
                best = (
                    choose(found.costs)
                    if choose
                    else np.lexsort([shares.sum(axis=1), shares @ query.counted])[0]
                )
                self._best = found.take(np.array([best]))
            is_out_of_time = snapshot.reason == Snapshot.reason and seconds < math.inf
            raise _ShareSpent if is_out_of_time and not self._budget.is_stopped else _Over
        return found

    def _summary(self) -> Snapshot:
        snapshots, last = self._snapshots, self._snapshots[-1]
        return (Snapshot.settled if last.finished and not last.error else Snapshot.unsettled)(
            Solutions(self._best.costs[:, : self._m], self._best.values),
            last.backend,
            f"{len(snapshots)} single-objective solves: {last.strategy}",
            nodes=sum(snapshot.nodes for snapshot in snapshots),
            solver_calls=sum(snapshot.solver_calls for snapshot in snapshots),
            reused=snapshots[0].reused,
            reason=last.reason,
            error=last.error,
        )


def _only(query: Query, h: int | None) -> Query:
    """Asks for the least of one objective, or with None for any solution."""
    return replace(query, ignored=tuple(k for k in range(len(query.limits)) if k != h), ties=1)


def _dot(weights: list[int], costs: list[int]) -> int:
    return sum(weight * cost for weight, cost in zip(weights, costs, strict=False))

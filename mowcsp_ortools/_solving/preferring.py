"""Finds one preferred point through a few single-objective queries, on any back end.

Minimising one objective is a query in which the others do not count. Remaining ties are broken in the
model's order of objectives, so the point is Pareto optimal and the same on every back end.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.numbers import Exact, exact
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.scale import whole_ratios
from mowcsp_ortools._solving.instance import Instance
from mowcsp_ortools._solving.preferences import Lexicographic, Nearest, Preference, WeightedSum
from mowcsp_ortools._solving.question import amounts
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
        order, slack = _priorities(preference, self._legend.objectives)
        steps = [(h, math.floor(slack[h] / self._legend.scales[h].unit) * (h != order[-1])) for h in order]
        steps += [(h, 0) for h in order[:-1] if slack[h]]
        while steps:
            unproven: list[tuple[int, int]] = []
            for number, (h, spare) in enumerate(steps):
                if not unproven:
                    proven_query = self._query
                if not self._minimise_in_share(h, 2 / (len(steps) - number + 1)) or unproven:
                    unproven.append((h, spare))
                self._limit(h, self._point[h] + min(spare, 2**61))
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
        weights = amounts(preference.weights, self._legend.objectives, "WeightedSum's weight")
        if not any(weights):
            raise ModelError("All of WeightedSum's weights are 0: give at least one objective a weight.")
        spans = self._legend.ranges.tolist()
        ratios, _ = whole_ratios(
            [w * sc.unit * bool(n) for w, sc, n in zip(weights, self._legend.scales, spans, strict=True)]
        )
        divisor = 1 + _dot(ratios, spans) // _MOST_WEIGHTED
        rounded = np.array([ratio // divisor for ratio in ratios], np.int64)
        self._add_objective(rounded)
        self._minimise(self._m)
        self._limit(self._m, _dot(ratios, self._point.tolist()) // divisor)
        if divisor == 1:
            self._settle(range(self._m))
        else:  # the rounded sum is never above the true one, so the true optimum is within its limit
            self._choose_from_front(lambda costs: _dot(ratios, costs))

    def _nearest(self, preference: Nearest) -> None:
        legend = self._legend
        given = legend.objectives.spread(preference.target, "Nearest's target")
        targets = {
            h: legend.scales[h].position(
                exact(value, f"Nearest's target for {brief(legend.objectives.names[h])}")
            )
            for h, value in enumerate(given)
            if value is not None
        }
        if not targets:
            raise ModelError("Nearest's target is empty: give a value for at least one objective.")

        def excesses(costs: list[int]) -> list[Fraction]:
            return [(costs[h] - target) * legend.scales[h].unit for h, target in targets.items()]

        unlimited = self._query
        excess = self._least_excess(targets, excesses)
        self._query = self._within(targets, excess)
        self._settle(range(self._m))
        if (distance := max(map(abs, excesses(self._point.tolist())))) > excess:
            # The point beats the target by more than it misses it, so another may be nearer.
            self._query = unlimited
            self._query = self._within(targets, distance)
            self._choose_from_front(lambda costs: max(map(abs, excesses(costs))))

    def _least_excess(
        self, targets: dict[int, Fraction], excesses: Callable[[list[int]], list[Fraction]]
    ) -> Fraction:
        """By bisection, the least that a solution's worst excess over the target can be."""
        self._minimise(None)
        impossible, reached = max(excesses([-1] * self._m)), max(excesses(self._point.tolist()))
        while (
            self._within(targets, reached, strictly=True).limits > self._within(targets, impossible).limits
        ).any():
            middle = (impossible + reached) / 2
            query = self._within(targets, middle)
            is_new = (
                query.limits > self._within(targets, impossible).limits
            ).any() and not query.is_impossible
            if is_new and len((found := self._ask(_only(query, None))).costs):
                self._best = found.take(slice(1))
                reached = max(excesses(self._point.tolist()))
            else:
                impossible = middle
        return reached

    def _within(self, targets: dict[int, Fraction], excess: Fraction, *, strictly: bool = False) -> Query:
        limits = self._query.limits.tolist()
        for h, target in targets.items():
            edge = target + excess / self._legend.scales[h].unit
            limits[h] = max(-1, min(limits[h], math.ceil(edge) - 1 if strictly else math.floor(edge)))
        return replace(self._query, limits=np.array(limits, np.int64))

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

    def _choose_from_front(self, measure: Callable[[list[int]], Exact]) -> None:
        found = self._ask(replace(self._query, ties=1))
        ranked = [(measure(costs), costs, row) for row, costs in enumerate(found.costs.tolist())]
        self._best = found.take(np.array([min(ranked)[2]]))

    def _ask(self, query: Query, seconds: float = math.inf) -> Solutions:
        start = WarmStart.of(self._best) if len(self._best.costs) else self._start
        snapshot = self._solve(self._instance, query, start, seconds)
        self._snapshots.append(snapshot)
        found = snapshot.solutions
        if not snapshot.finished or snapshot.error:
            if len(found.costs):
                shares = found.costs / (query.limits + 1.0)
                self._best = found.take(np.lexsort([shares.sum(axis=1), shares @ query.counted])[:1])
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


def _priorities(preference: Lexicographic, objectives: Objectives) -> tuple[list[int], list[Exact]]:
    named = Objectives.of(preference.names, ())
    order = [objectives.index(name) for name in named.names]
    slack: Any = preference.slack
    if not hasattr(slack, "items"):
        slack = dict(zip(named.names, named.spread(slack, "slack"), strict=True))
    return order + [h for h in range(len(objectives)) if h not in order], amounts(
        slack, objectives, "The slack"
    )

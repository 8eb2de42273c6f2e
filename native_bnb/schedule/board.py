"""What all the methods of a solve know together: one set of solutions, and one lower bound set."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import is_, or_

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import Dominated, best_in_time, capped, covered, gap_between, unbeaten, united
from native_bnb.core.problem import Array, starts_of
from native_bnb.core.query import Query
from native_bnb.core.rays import gain
from native_bnb.core.run import Run, Snapshot
from native_bnb.core.solutions import Solutions, rows_among
from native_bnb.core.warm_start import Work

_SAMPLE = 500  # points by which a front is judged
_LEAST_GAIN = 1e-12  # of a new point that the sample misses


class Board:
    """Each run keeps the solutions in the form in which it prunes, and they are merged only when read."""

    def __init__(
        self,
        query: Query,
        known: Solutions,
        tie_variables: Sequence[int] | None,
        backend: str,
        budget: Budget,
    ) -> None:
        self._query = query
        self._known = known  # every run starts from these
        self._tie_variables = tie_variables
        self.backend = backend  # for a snapshot before any run has joined
        self._budget = budget
        self._members: tuple[Run | Snapshot, ...] = ()  # a run that has left is kept as its last snapshot
        self._seen: dict[Run, Array] = {}  # the costs of each one's solutions
        self._merged: tuple[list[Solutions], Solutions] | None = None

    @property
    def points(self) -> int:
        """At least so many solutions were known at the last exchange."""
        return max(map(len, (self._known.costs, *self._seen.values())))

    def join(self, run: Run) -> None:
        for member, found in zip(self._members, self._parts(), strict=True):
            run.offer(found, id(member))
        self._members += (run,)

    def leave(self, run: Run, last: Snapshot) -> None:
        self._members = tuple(last if member is run else member for member in self._members)
        self._seen.pop(run, None)
        for member in self._members:
            if isinstance(member, Run):
                member.offer(last.solutions, id(run))

    def exchange(self, *, with_gains: bool) -> dict[Run, float]:
        """Passes each run's new solutions to the others. Returns how much each has improved the front."""
        earlier = self._seen
        self._seen = {run: run.found_costs() for run in self._members if isinstance(run, Run)}
        old = np.concatenate([self._known.costs, *earlier.values()])
        known = _digests(old) if with_gains else old
        gains = dict.fromkeys(self._seen, 0.0)
        for run, costs in self._seen.items():
            if costs is earlier.get(run) or not len(costs):
                continue
            if others := self._seen.keys() - {run}:
                found = run.found()
                for other in others:
                    other.offer(found, id(run))
            if with_gains:
                new = costs[~np.isin(_digests(costs), known)]
                gains[run] = gain(old, new[:: 1 + len(new) // _SAMPLE]) + _LEAST_GAIN * bool(len(new))
        return gains

    def found(self) -> Solutions:
        return self._union(self._parts())

    def _parts(self) -> list[Solutions]:
        return [member.found() if isinstance(member, Run) else member.solutions for member in self._members]

    def _union(self, parts: list[Solutions]) -> Solutions:
        merged = self._merged
        if not merged or len(merged[0]) != len(parts) or not all(map(is_, merged[0], parts)):
            ties = self._query.ties
            some = parts or [capped(best_in_time(self._known, ties, self._budget), ties, self._tie_variables)]
            tests = (member.dominated for member in self._members if isinstance(member, Run))
            dominated = next(filter(None, tests), None)
            merged = self._merged = parts, _united(some, ties, self._tie_variables, dominated)
        return merged[1]

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        each = [m.snapshot(with_work=with_work) if isinstance(m, Run) else m for m in self._members]
        if not each:
            return Snapshot.unsettled(self.found(), self.backend, "none yet")
        if whole := [snapshot for snapshot in each if snapshot.finished or len(each) == 1]:
            return whole[0]
        solutions = self._union([snapshot.solutions for snapshot in each])
        best = min(
            each, key=lambda snapshot: gap_between(snapshot.bounds, solutions.costs, self._query.limits)
        )
        # A missing point is above some bound of every run, and so above the least of each run's bounds.
        floors = [snapshot.bounds.min(axis=0) for snapshot in each if len(snapshot.bounds)]
        bounds = reduce(np.maximum, floors, best.bounds)
        is_told = any(snapshot.proven is not None for snapshot in each)
        return replace(
            best,
            solutions=solutions,
            bounds=bounds,
            proven=_proven(solutions.costs, each) if is_told else None,
            strategy=" beside ".join(dict.fromkeys(snapshot.strategy for snapshot in each)),
            nodes=sum(snapshot.nodes for snapshot in each),
            solver_calls=sum(snapshot.solver_calls for snapshot in each),
            reused=max(snapshot.reused for snapshot in each),
            reusable=reduce(or_, (snapshot.reusable for snapshot in each)),
            work=reduce(_joint_work, (snapshot.work for snapshot in each)),
        )


def _united(
    parts: list[Solutions], ties: int, over: Sequence[int] | None, dominated: Dominated | None
) -> Solutions:
    """Without ties the costs decide, so each assignment is copied only once."""
    if ties > 1 or len(parts) == 1:
        return reduce(partial(united, ties=ties, over=over, dominated=dominated), parts)
    firsts = starts_of([len(part.costs) for part in parts])
    numbered = (
        Solutions(part.costs, first + np.arange(len(part.costs))[:, None])
        for part, first in zip(parts, firsts, strict=False)
    )
    costs, numbers = reduce(partial(united, ties=1, dominated=dominated), numbered)
    values = [part.values for part in parts]
    return Solutions(costs, rows_among(values, numbers[:, 0], np.result_type(*values)))


def _digests(costs: Array) -> Array:
    """A run gets no credit for the points that it was offered."""
    return np.asarray(costs @ np.random.default_rng(0).integers(2**62, size=costs.shape[1]))


def _proven(points: Array, snapshots: list[Snapshot]) -> Array:
    """For points that no snapshot's solutions dominate. Where a run tells what it has proven, that counts."""
    proven = np.zeros(len(points), np.bool_)
    for snapshot in snapshots:
        if snapshot.proven is None:
            proven |= unbeaten(points, snapshot.bounds)
        else:
            proven |= covered(points, snapshot.solutions.costs[snapshot.proven])
    return proven


def _joint_work(first: Work, second: Work) -> Work:
    """Methods on one transformed problem keep their work under the transform's key."""
    shared = (key for key in first.keys() & second.keys() if isinstance(first[key], dict))
    return {**first, **second, **{key: _joint_work(first[key], second[key]) for key in shared}}

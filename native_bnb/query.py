"""What a back end is asked, and what it answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from native_bnb.budget import Budget, GaveUp, OutOfMemory
from native_bnb.problem import Array
from native_bnb.remote import Remote

ALL_TIES = 2**62
MAX_SOLUTIONS = 10_000_000

Work = Mapping[str, Any]
"""What remains of a run, as integer arrays and what JSON can hold. It is part of the checkpoint format."""


class Solutions(NamedTuple):
    """Feasible assignments, a row each, beside their costs."""

    costs: Array  # (solutions, m)
    values: Array  # (solutions, variables)

    def take(self, rows: Array | slice) -> "Solutions":
        return Solutions(self.costs[rows], self.values[rows])

    def sampled(self, most: int) -> "Solutions":
        """At most this many, evenly spread."""
        return self if len(self.costs) <= most else self.take(slice(None, None, -(-len(self.costs) // most)))

    @property
    def row_bytes(self) -> int:
        return 16 + sum(array.shape[1] * array.itemsize for array in self)

    def joined(self, *others: "Solutions") -> "Solutions":
        parts = [self, *others]
        values = np.concatenate([p.values for p in parts], dtype=self.values.dtype, casting="unsafe")
        return Solutions(np.concatenate([p.costs for p in parts]), values)


@dataclass(frozen=True, eq=False)
class Query:
    """Which part of the front is wanted. All bounds are inclusive.

    A solution is *admitted* if it keeps to the limits and the sum. An answer holds only admitted solutions,
    and *covers* every admitted one: it has one that is at most the tolerance worse in each objective that
    counts. An ignored objective is still bounded, but nothing is gained by improving it.
    """

    limits: Array  # (m,) never above the problem's ranges; negative if nothing can meet it
    sum_weights: Array  # (m,) all 0 when there is no bound on the sum
    sum_limit: int
    tolerance: Array  # (m,)
    ties: int = 1  # the most assignments wanted per point
    ignored: tuple[int, ...] = ()  # objectives that do not count; only without ties

    @classmethod
    def whole_front(cls, ranges: Array, ties: int = 1) -> "Query":
        return cls(ranges, np.zeros_like(ranges), 0, np.zeros_like(ranges), ties)

    @property
    def is_impossible(self) -> bool:
        return self.sum_limit < 0 or bool((self.limits < 0).any())

    @cached_property
    def counted(self) -> Array:
        """Whether each objective counts."""
        return np.array([h not in self.ignored for h in range(len(self.limits))])

    def bounded(self, ranges: Array) -> Array:
        """Whether each objective can keep a solution from being admitted."""
        return np.asarray((self.limits < ranges) | (self.sum_weights != 0))

    def cones(self, costs: Array, slack: Array) -> Array:
        """Solutions with these costs cover, within `slack`, whatever is at or above the result."""
        return np.asarray(np.maximum(costs - slack, 0) * self.counted)

    def contains(self, other: "Query") -> bool:
        """Whether filtering this query's answer gives the other's."""
        if self.ignored:
            return False
        is_same_sum = np.array_equal(self.sum_weights, other.sum_weights)
        if self.tolerance.any():  # a point that covered another could be filtered out
            same = [
                np.array_equal(self.limits, other.limits),
                np.array_equal(self.tolerance, other.tolerance),
            ]
            return all(same) and is_same_sum and (self.sum_limit, self.ties) == (other.sum_limit, other.ties)
        holds_sum = not self.sum_weights.any() or (is_same_sum and other.sum_limit <= self.sum_limit)
        is_within = holds_sum and bool((other.limits <= self.limits).all()) and other.ties <= self.ties
        return is_within and not other.tolerance.any()

    def admits(self, costs: Array) -> Array:
        admitted: Array = (costs <= self.limits).all(axis=-1) & (costs @ self.sum_weights <= self.sum_limit)
        return admitted


@dataclass(frozen=True, eq=False)
class Outcome:
    """The state of a run, valid whether or not it has finished."""

    solutions: Solutions  # none dominates another
    finished: bool
    bounds: Array  # (bounds, m) every missing Pareto point is at or above one of them
    strategy: str
    proven: Array | None = None  # (solutions,) optimality known beyond what the bounds show
    nodes: int = 0
    solver_calls: int = 0
    keepsake: object = None  # what the same back end could use on a similar problem


class Snapshot(NamedTuple):
    """A run at one moment: with these solutions, that work is all that remains."""

    solutions: Solutions
    work: Work  # by back end; empty until the run has taken up all the solutions that it was given


class Shelf(NamedTuple):
    """Intermediate results by a digest of their inputs: those of the last run, and those of this one."""

    old: dict[bytes, Any]
    new: dict[bytes, Any]


@dataclass(frozen=True, eq=False)
class Resources:
    budget: Budget
    workers: int = 1
    seed: int = 0
    remote: Remote | None = None
    is_saved: bool = False  # whether checkpoints are taken
    resume: Work = field(default_factory=dict)  # by back end
    shelf: Shelf | None = None


class Stoppable(Protocol):
    """`run` blocks in its own thread; every other method is called from another."""

    def run(self) -> object: ...

    def stop(self) -> None:
        """Asks `run` to return soon. Called repeatedly until it does."""


class Run(Stoppable, Protocol):
    """One solve by one back end."""

    backend: str

    def run(self, seconds: float = math.inf) -> bool:
        """Works for at least one step and about this long, and returns whether the run has finished."""

    def found(self) -> Solutions:
        """The solutions so far. Unlike `outcome`, this is quick."""

    def snapshot(self) -> Snapshot: ...

    def outcome(self) -> Outcome: ...


def check_room(count: int, like: Solutions, budget: Budget, copies: int = 4) -> None:
    """For a front of `count` solutions. Merging and sorting needs a few copies of it at once."""
    if count > MAX_SOLUTIONS:
        raise GaveUp(f"the front has more than {MAX_SOLUTIONS:,} assignments, counting ties")
    if copies * count * like.row_bytes > budget.memory:
        raise OutOfMemory("the front", budget.memory)
    budget.require(copies // 2 * count * like.row_bytes, "the front")


def hold_front(solutions: Solutions, budget: Budget, copies: int = 4) -> None:
    budget.hold(copies // 4 * len(solutions.costs) * solutions.row_bytes, "the front")
    check_room(len(solutions.costs), solutions, budget, copies)

"""What graph models and CP-SAT models have in common: they can be asked a query."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.supervisor import Clock, Ending, supervise
from native_bnb.fronts import first_occurrences
from native_bnb.problem import Array
from native_bnb.query import Outcome, Query, Resources, Run, Solutions


@dataclass(frozen=True)
class Context:
    """What all the attempts of one call share."""

    options: Options
    clock: Clock
    watch: Callable[[Run], None] | None = None

    @property
    def resources(self) -> Resources:
        return self.options.resources(self.clock.remaining)


@dataclass(frozen=True)
class Attempt:
    backend: str
    outcome: Outcome
    ending: Ending
    reused: int = 0


class Subject(Protocol):
    @property
    def legend(self) -> Legend: ...

    @property
    def own_limits(self) -> dict[int, Exact]: ...

    def rows_from(self, warm_start: Any) -> Array:
        """The assignments as rows of values, which need not be feasible."""

    def with_weighted_sum(self, weights: Array) -> "Subject":
        """The same with one more objective for queries, which the legend does not know of."""

    def attempt(self, query: Query, start: Array, context: Context) -> Attempt: ...


def watched(backend: str, run: Run, context: Context) -> Attempt:
    watch = context.watch
    ending = supervise(run, context.clock, watch and (lambda: watch(run)))
    return Attempt(backend, run.outcome(), ending)


def nothing_found(legend: Legend, *, finished: bool) -> Outcome:
    m = len(legend.scales)
    solutions = Solutions(np.zeros((0, m), np.int64), np.zeros((0, len(legend.variables)), np.int64))
    strategy = "l or s is below every cost" if finished else "none yet"
    return Outcome(solutions, finished, np.zeros((0 if finished else 1, m), np.int64), strategy)


def count_points(solutions: Solutions) -> int:
    return len(first_occurrences(solutions.costs))

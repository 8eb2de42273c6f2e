"""What graph models and CP-SAT models have in common: they can be asked a query."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._solving.interrupts import Interrupts
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.supervisor import Ending, supervise
from native_bnb.budget import Budget
from native_bnb.fronts import lexical_order, point_starts
from native_bnb.problem import Array
from native_bnb.query import Outcome, Query, Resources, Run, Solutions, Work


class Observer(Protocol):
    """Is shown a run now and then, in the calling thread, and once more when it has ended."""

    def during(self, run: Run) -> None: ...

    def after(self, run: Run, outcome: Outcome) -> None: ...


class Drift(Protocol):
    """How costs have moved since an earlier problem, whose feasible assignments include all of this one's."""

    @property
    def least(self) -> Array: ...

    @property
    def is_nothing(self) -> bool: ...

    def applied(self, solutions: Solutions, seconds: float = math.inf) -> Solutions:
        """Those that are still feasible, at their new costs; a sample, if all would take too long."""


@dataclass(frozen=True)
class Attempt:
    backend: str
    outcome: Outcome
    ending: Ending
    reused: int = 0


@dataclass(frozen=True)
class Record:
    """An earlier attempt of a session."""

    subject: "Subject"
    query: Query
    attempt: Attempt


@dataclass(frozen=True)
class Start:
    """What an attempt can build on."""

    guesses: Array  # rows of values, which need not be feasible
    known: Solutions  # feasible, at their present costs
    record: Record | None = None
    drift: Drift | None = None  # since the record

    def keepsake(self, kind: type) -> Any:
        keepsake = self.record and self.record.attempt.outcome.keepsake
        return keepsake if isinstance(keepsake, kind) else None


@dataclass(frozen=True)
class Context:
    """What all the attempts of one call share."""

    options: Options
    budget: Budget
    interrupts: Interrupts
    observers: tuple[Observer, ...] = ()
    is_session: bool = False
    resume: Work = field(default_factory=dict)

    @property
    def warm_start_seconds(self) -> float:
        """What one look at earlier assignments may take of a time limit."""
        return 0.1 + max(0, self.budget.remaining) / 4


class Subject(Protocol):
    @property
    def legend(self) -> Legend: ...

    @property
    def own_limits(self) -> Mapping[int, Exact]: ...

    def rows_from(self, warm_start: Any) -> Array:
        """The assignments as rows of values, which need not be feasible."""

    def solutions_of(self, values: Array) -> Solutions:
        """Rows that an earlier run found for this same subject."""

    def drift_since(self, earlier: "Subject") -> Drift | None: ...

    def essence(self) -> list[Array]:
        """Arrays that are equal only for subjects with the same solutions."""

    @property
    def has_components(self) -> bool:
        """Whether the native engine may solve it in parts."""

    def coarsely_scaled(self) -> "Subject | None":
        """As version 1 of the checkpoint format saw it, if that may be different."""

    def with_weighted_sum(self, weights: Array) -> "Subject":
        """The same with one more objective for queries, which the legend does not know of."""

    def attempt(self, query: Query, start: Start, context: Context) -> Attempt: ...


def watched(make: Callable[[Resources], Run], context: Context) -> Attempt:
    """Makes a run with a budget of its own, and stays with it until it ends."""

    def show() -> None:
        for observer in context.observers:
            observer.during(run)

    with context.budget.child() as budget:
        resources = replace(context.options.resources(budget), resume=context.resume)
        if resources.remote:
            resources.remote.start_workers()
        context.interrupts.hold()
        run = make(resources)
        ending = supervise(run, context.budget, show)
        outcome = run.outcome()
    for observer in context.observers:
        observer.after(run, outcome)
    return Attempt(run.backend, outcome, ending)


def no_solutions(legend: Legend, m: int | None = None) -> Solutions:
    return Solutions(
        np.zeros((0, m or len(legend.scales)), np.int64), np.zeros((0, len(legend.variables)), np.int64)
    )


def settled(solutions: Solutions, strategy: str) -> Outcome:
    """The outcome when the answer is known without a run."""
    return Outcome(solutions, True, solutions.costs[:0], strategy)


def unsettled(solutions: Solutions, strategy: str) -> Outcome:
    return Outcome(solutions, False, np.zeros((1, solutions.costs.shape[1]), np.int64), strategy)


def count_points(solutions: Solutions) -> int:
    return len(point_starts(solutions.costs[lexical_order(solutions.costs)])) - 1

"""A `Model` as the subject of a solve: its back ends, and how "auto" chooses among them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._scaling.freeze import Frozen
from mowcsp_ortools._solving import kernels
from mowcsp_ortools._solving.attempts import (
    Attempt,
    Context,
    Start,
    Subject,
    count_points,
    unsettled,
    watched,
)
from mowcsp_ortools._solving.race import Race
from mowcsp_ortools._solving.supervisor import Ending
from mowcsp_ortools._solving.warm_start import positions_from
from native_bnb.budget import Budget
from native_bnb.change import Change, change_between
from native_bnb.enumeration import EnumerationRun, enumeration_work
from native_bnb.fronts import best_in_time
from native_bnb.graph import component_labels
from native_bnb.problem import Array, Problem
from native_bnb.query import Query, Resources, Run, Solutions
from native_bnb.reference import ReferenceRun
from native_bnb.repair import repaired
from native_bnb.rewriting import merged

# The most work, as `enumeration_work` counts it, for which enumeration beats each alternative.
_BEATS_SEARCHING, _BEATS_LOADING, _BEATS_COMPILING = 15, 23, 27
_SECONDS_BEFORE_COMPILING = 3.0
_MOST_REPAIR_SECONDS = 2.0


@dataclass(frozen=True, eq=False)
class GraphSubject:
    problem: Problem
    domains: tuple[Domain, ...]
    legend: Legend
    own_limits: dict[int, Exact]

    @classmethod
    def of(cls, frozen: Frozen) -> "GraphSubject":
        names, values = tuple(d.variable for d in frozen.domains), tuple(d.values for d in frozen.domains)
        legend = Legend(frozen.objectives, frozen.scales, frozen.problem.ranges, names, values)
        return cls(frozen.problem, frozen.domains, legend, frozen.limits)

    def with_weighted_sum(self, weights: Array) -> "GraphSubject":
        matrix = np.column_stack([np.eye(self.problem.m, dtype=np.int64), weights])
        return replace(self, problem=self.problem.recombined(matrix))

    @property
    def has_components(self) -> bool:
        return bool(component_labels(self.problem).any())

    def coarsely_scaled(self) -> None:
        return None

    def rows_from(self, warm_start: Any) -> Array:
        return positions_from(warm_start, self.domains)

    def solutions_of(self, values: Array) -> Solutions:
        values = values.astype(self.problem.value_type, copy=False)
        costs, feasible = self.problem.evaluate(values)
        return Solutions(costs, values).take(feasible)

    def drift_since(self, earlier: Subject) -> Change | None:
        old, new = earlier.legend, self.legend
        if not isinstance(earlier, GraphSubject) or (old.variables, old.domains) != (
            new.variables,
            new.domains,
        ):
            return None
        return change_between(earlier.problem, self.problem)

    def essence(self) -> list[Array]:
        problem = self.problem
        tables = [part for group in merged(problem.tables) for part in group]
        return [problem.sizes, *tables, *problem.rows.terms, *problem.rows[1:], *problem.distinct]

    def attempt(self, query: Query, start: Start, context: Context) -> Attempt:
        # Repair may take a tenth of a time limit; what it does not mend is dropped.
        budget, most = context.budget, self.problem.evaluations_in(context.warm_start_seconds / 2)
        guesses, seconds = (
            start.guesses[:: 1 + len(start.guesses) // most],
            min(budget.remaining / 10, _MOST_REPAIR_SECONDS),
        )
        known = self.solutions_of(repaired(self.problem, guesses, budget, seconds)).joined(start.known)
        start = replace(start, guesses=guesses[:0], known=known.take(query.admits(known.costs)))
        return replace(self._attempt(query, start, context), reused=count_points(start.known))

    def _attempt(self, query: Query, start: Start, context: Context) -> Attempt:
        problem, backend, budget = self.problem, context.options.backend, context.budget
        cpsat = partial(self._cpsat, query, start, context)
        if backend == "reference":
            return watched(partial(ReferenceRun, problem, query, start.known), context)
        if backend == "cpsat":
            return watched(cpsat, context)
        is_free = backend == "auto" and context.options.executor is None
        context.interrupts.hold()  # importing Numba may be next, which does not survive an exception
        if problem.n == 0 or (is_free and self._is_tiny(budget)):
            return watched(partial(EnumerationRun, problem, query, start.known), context)
        if is_free and not budget.is_repeatable and not kernels.are_cached():
            with budget.child(_SECONDS_BEFORE_COMPILING) as brief:
                attempt = watched(cpsat, replace(context, budget=brief))
            if attempt.outcome.finished or attempt.ending.error or budget.is_stopped:
                return attempt
            start = replace(start, known=attempt.outcome.solutions.joined(start.known))
        if not kernels.load(budget, context.options.threads):
            return Attempt(
                "native", unsettled(best_in_time(start.known, query.ties, budget), "none yet"), Ending()
            )
        return self._attempt_compiled(query, start, context)

    def _attempt_compiled(self, query: Query, start: Start, context: Context) -> Attempt:
        from native_bnb.engine import Keepsake, NativeRun, is_clearly_suited

        def native(resources: Resources) -> Run:
            keepsake = (start.keepsake(Keepsake) or Keepsake()) if context.is_session else None
            change = start.drift if isinstance(start.drift, Change) else None
            return NativeRun(self.problem, query, start.known, resources, keepsake, change)

        if context.options.backend == "native" or is_clearly_suited(self.problem):
            return watched(native, context)
        return watched(
            partial(Race, native, partial(self._cpsat, query, start, context), self.problem, query), context
        )

    def _is_tiny(self, budget: Budget) -> bool:
        work = enumeration_work(self.problem)
        if budget.is_repeatable:  # so the choice must not depend on what has been loaded or compiled
            return work <= _BEATS_LOADING
        if work <= _BEATS_SEARCHING or (work <= _BEATS_LOADING and not kernels.are_loaded()):
            return True
        return work <= _BEATS_COMPILING and not kernels.are_cached()

    def _cpsat(self, query: Query, start: Start, context: Context, resources: Resources) -> Run:
        from mowcsp_ortools._cpsat.encoding import Encoder
        from mowcsp_ortools._solving.cp_subject import cpsat_run

        return cpsat_run(
            lambda budget: Encoder(self.problem, budget).program(), query, start, resources, context
        )

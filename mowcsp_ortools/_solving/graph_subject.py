"""A `Model` as the subject of a solve: its back ends, and how "auto" chooses among them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._scaling.freeze import Frozen
from mowcsp_ortools._solving import kernels
from mowcsp_ortools._solving.attempts import Attempt, Context, count_points, watched
from mowcsp_ortools._solving.race import Race
from mowcsp_ortools._solving.supervisor import Clock
from mowcsp_ortools._solving.warm_start import UNSET, positions_from
from native_bnb.enumeration import EnumerationRun, enumeration_work
from native_bnb.problem import Array, Problem
from native_bnb.query import Query, Resources, Run, Solutions
from native_bnb.reference import ReferenceRun

# The most work, as `enumeration_work` counts it, for which enumeration beats each alternative.
_BEATS_SEARCHING, _BEATS_LOADING, _BEATS_COMPILING = 15, 23, 27
_SECONDS_BEFORE_COMPILING = 3.0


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

    def rows_from(self, warm_start: Any) -> Array:
        return positions_from(warm_start, self.domains)

    def attempt(self, query: Query, start: Array, context: Context) -> Attempt:
        known = self._feasible(start, query)
        attempt = self._attempt_on(context.options.backend, query, known, context)
        return replace(attempt, reused=count_points(known))

    def _feasible(self, rows: Array, query: Query) -> Solutions:
        values = np.where(rows == UNSET, 0, rows).astype(self.problem.value_type)
        costs, feasible = self.problem.evaluate(values)
        return Solutions(costs, values).take(feasible & query.admits(costs))

    def _attempt_on(self, backend: str, query: Query, known: Solutions, context: Context) -> Attempt:
        problem = self.problem
        if backend == "reference":
            return watched("reference", ReferenceRun(problem, query, known, context.resources), context)
        if backend == "cpsat":
            return watched("cpsat", self._cpsat(query, known, context.resources, context), context)
        if problem.n == 0 or (backend == "auto" and self._is_tiny()):
            return watched("native", EnumerationRun(problem, query, known, context.resources), context)
        if backend == "auto" and not kernels.are_cached():
            brief = replace(context, clock=Clock(min(_SECONDS_BEFORE_COMPILING, context.clock.remaining)))
            attempt = watched("cpsat", self._cpsat(query, known, brief.resources, context), brief)
            if attempt.outcome.finished or attempt.ending.error or context.clock.remaining <= 0:
                return attempt
            known = attempt.outcome.solutions
        kernels.load_off_the_clock(context.clock)
        return self._attempt_compiled(backend, query, known, context)

    def _attempt_compiled(self, backend: str, query: Query, known: Solutions, context: Context) -> Attempt:
        from native_bnb.engine import NativeRun, is_clearly_suited

        resources = context.resources
        if backend == "native" or is_clearly_suited(self.problem):
            return watched("native", NativeRun(self.problem, query, known, resources), context)
        half = replace(resources, workers=max(1, resources.workers // 2))
        rest = replace(resources, workers=max(1, resources.workers - half.workers))
        native = NativeRun(self.problem, query, known, half)
        race = Race(native, lambda: self._cpsat(query, known, rest, context), query)
        attempt = watched("native", race, context)
        return replace(attempt, backend=race.backend)

    def _is_tiny(self) -> bool:
        work = enumeration_work(self.problem)
        if work <= _BEATS_SEARCHING or (work <= _BEATS_LOADING and not kernels.are_loaded()):
            return True
        return work <= _BEATS_COMPILING and not kernels.are_cached()

    def _cpsat(self, query: Query, known: Solutions, resources: Resources, context: Context) -> Run:
        from mowcsp_ortools._cpsat import parameters
        from mowcsp_ortools._cpsat.encoding import Encoder
        from mowcsp_ortools._cpsat.enumerator import CpSatRun, Start

        start, users = Start(known, known.values[:0]), parameters.checked(context.options.cpsat_parameters)
        return CpSatRun(lambda stop: Encoder(self.problem, stop).program(), query, start, resources, users)

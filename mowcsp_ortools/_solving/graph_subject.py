"""A `Model` as the subject of a solve: its back ends, and how "auto" chooses among them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._scaling.freeze import Frozen
from mowcsp_ortools._solving import kernels
from mowcsp_ortools._solving.attempts import Attempt, Context, count_points
from mowcsp_ortools._solving.race import Race
from mowcsp_ortools._solving.supervisor import Clock, supervise
from mowcsp_ortools._solving.warm_start import UNSET, positions_from
from native_bnb.enumeration import EnumerationRun, enumeration_work
from native_bnb.problem import Array
from native_bnb.query import Query, Resources, Run, Solutions
from native_bnb.reference import ReferenceRun

# The most work, as `enumeration_work` counts it, for which enumeration beats each alternative.
_BEATS_SEARCHING, _BEATS_LOADING, _BEATS_COMPILING = 15, 23, 27
_SECONDS_BEFORE_COMPILING = 3.0


class GraphSubject:
    def __init__(self, frozen: Frozen) -> None:
        self._problem, self._domains, self.own_limits = frozen.problem, frozen.domains, frozen.limits
        names, values = (tuple(d.variable for d in frozen.domains), tuple(d.values for d in frozen.domains))
        self.legend = Legend(frozen.objectives, frozen.scales, frozen.problem.ranges, names, values)

    def rows_from(self, warm_start: Any) -> Array:
        return positions_from(warm_start, self._domains)

    def attempt(self, query: Query, start: Array, context: Context) -> Attempt:
        known = self._feasible(start, query)
        attempt = self._attempt_on(context.options.backend, query, known, context)
        return replace(attempt, reused=count_points(known))

    def _feasible(self, rows: Array, query: Query) -> Solutions:
        values = np.where(rows == UNSET, 0, rows).astype(self._problem.value_type)
        costs, feasible = self._problem.evaluate(values)
        return Solutions(costs, values).take(feasible & query.admits(costs))

    def _attempt_on(self, backend: str, query: Query, known: Solutions, context: Context) -> Attempt:
        problem = self._problem
        if backend == "reference":
            return _watched("reference", ReferenceRun(problem, query, known, context.resources), context)
        if backend == "cpsat":
            return _watched("cpsat", self._cpsat(query, known, context.resources, context), context)
        if problem.n == 0 or (backend == "auto" and self._is_tiny()):
            return _watched("native", EnumerationRun(problem, query, known, context.resources), context)
        if backend == "auto" and not kernels.are_cached():
            brief = replace(context, clock=Clock(min(_SECONDS_BEFORE_COMPILING, context.clock.remaining)))
            attempt = _watched("cpsat", self._cpsat(query, known, brief.resources, context), brief)
            if attempt.outcome.finished or attempt.ending.error or context.clock.remaining <= 0:
                return attempt
            known = attempt.outcome.solutions
        kernels.load_off_the_clock(context.clock)
        return self._attempt_compiled(backend, query, known, context)

    def _attempt_compiled(self, backend: str, query: Query, known: Solutions, context: Context) -> Attempt:
        from native_bnb.engine import NativeRun, is_clearly_suited

        resources = context.resources
        if backend == "native" or is_clearly_suited(self._problem):
            return _watched("native", NativeRun(self._problem, query, known, resources), context)
        half = replace(resources, workers=max(1, resources.workers // 2))
        rest = replace(resources, workers=max(1, resources.workers - half.workers))
        native = NativeRun(self._problem, query, known, half)
        race = Race(native, lambda: self._cpsat(query, known, rest, context), query)
        attempt = _watched("native", race, context)
        return replace(attempt, backend=race.backend)

    def _is_tiny(self) -> bool:
        work = enumeration_work(self._problem)
        if work <= _BEATS_SEARCHING or (work <= _BEATS_LOADING and not kernels.are_loaded()):
            return True
        return work <= _BEATS_COMPILING and not kernels.are_cached()

    def _cpsat(self, query: Query, known: Solutions, resources: Resources, context: Context) -> Run:
        from mowcsp_ortools._cpsat.encoding import Encoder
        from mowcsp_ortools._cpsat.enumerator import CpSatRun

        return CpSatRun(lambda stop: Encoder(self._problem, stop).program(), query, known, resources, {})


def _watched(backend: str, run: Run, context: Context) -> Attempt:
    ending = supervise(run, context.clock, context.watch)
    return Attempt(backend, run.outcome(), ending)

"""The back ends that may answer a query, in the order in which they start."""

import math
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, cast

from mowcsp_ortools._solving.graph_instance import GraphInstance
from mowcsp_ortools._solving.instance import Instance, SelfSufficient
from native_bnb.core.budget import GaveUp, Stopped
from native_bnb.core.meters import count_transitions
from native_bnb.core.problem import Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Candidate, Resources, Role, Run, Unsuitable
from native_bnb.core.warm_start import WarmStart
from native_bnb.enumeration import EnumerationRun, enumeration_work
from native_bnb.reference import ReferenceRun
from native_bnb.reuse.forms import Methods, through

if TYPE_CHECKING:
    from mowcsp_ortools._solving.cp_instance import CpInstance

_ASKED = "it was asked for"


@dataclass(frozen=True)
class Candidates:
    """Numba and OR-Tools are slow to import, so neither is imported before one of its methods begins."""

    instance: Instance
    query: Query
    start: WarmStart
    resources: Resources
    cpsat_parameters: str

    def of(self, backend: str) -> list[Candidate]:
        if isinstance(self.instance, SelfSufficient):
            return [self.instance.candidate(self.query, self.start)]
        if backend == "cpsat":
            return [self._cpsat(_ASKED)]
        if not isinstance(self.instance, GraphInstance):
            return self._for_program() if backend == "auto" else [self._lifted(_native, _ASKED)]
        given = self.instance.problem, self.query, self.start
        if backend == "reference":
            return [Candidate(ReferenceRun.name, _ASKED, partial(ReferenceRun, *given), backend=backend)]
        if backend == "native":
            return [Candidate("the native engine", _ASKED, partial(_native, *given))]
        return self._for_graph(self.instance.problem)

    @property
    def _is_engine_loaded(self) -> bool:
        """A repeatable choice must not depend on that."""
        return "native_bnb.engine" in sys.modules and not self.resources.budget.is_repeatable

    def _for_graph(self, problem: Problem) -> list[Candidate]:
        tuning = self.resources.budget.tuning
        given = problem, self.query, self.start
        work = enumeration_work(problem)
        most_work = (
            tuning.enumeration_beats_search if self._is_engine_loaded else tuning.enumeration_beats_loading
        )
        if work <= most_work and not self.resources.remote:
            return _enumeration(*given, self.resources)
        native = Candidate("the native engine", "it suits most models", partial(_native, *given))
        stopgap = self._cpsat("the kernels are not compiled yet")._replace(role=Role.STOPGAP)
        if work <= tuning.enumeration_beats_compiling:
            return [native, _enumeration(*given, self.resources)[0]._replace(role=Role.STOPGAP)]
        has_only_tables = not (problem.rows.terms.size or problem.spanned or problem.has_hard_constraints)
        if problem.log_assignments <= tuning.bits_without_cpsat or (has_only_tables and problem.m > 1):
            return [native, stopgap]
        # CP-SAT cannot pause before its first call, so the native engine first gets about as long.
        size = problem.cells + len(problem.rows.terms.entries) + 3 * len(problem.distinct.entries)
        size += 2 * count_transitions(problem)
        return [native, self._cpsat("it may suit the model better", tuning.encoding_seconds * size)]

    def _for_program(self) -> list[Candidate]:
        instance = cast("CpInstance", self.instance)
        budget = self.resources.budget
        tuning = budget.tuning
        if instance.program.size <= tuning.tiny_program and not self.resources.remote:
            with suppress(Unsuitable, GaveUp, Stopped), budget.child() as brief:
                lifted = instance.lifted(brief)
                is_quick = enumeration_work(lifted.problem) <= tuning.enumeration_beats_cpsat
                if is_quick and not (self.query.ties > 1 and lifted.splits_ties):
                    return [
                        self._lifted(_enumeration, "the model is tiny"),
                        self._cpsat("it takes any model", math.inf),
                    ]
        # CP-SAT first gets about as long as the native engine needs to start.
        delay = tuning.lifting_seconds * instance.program.size
        if not self._is_engine_loaded:
            delay += tuning.repeatable_loading_seconds if budget.is_repeatable else tuning.loading_seconds
        cpsat = self._cpsat("the model is a CpModel")
        if budget.remaining < 3 * delay:
            return [cpsat]
        native = self._lifted(_native, "it may suit the model better", has_rival=True)
        return [cpsat, native._replace(delay=delay)]

    def _cpsat(self, reason: str, delay: float = 0.0) -> Candidate:
        def begin(resources: Resources) -> Run:
            from mowcsp_ortools._cpsat.enumerator import CpSatRun

            # What is left of a `Model`'s guesses is for the native finders to mend.
            guesses = self.start.guesses[: 0 if isinstance(self.instance, GraphInstance) else None]
            start = replace(self.start, guesses=guesses)
            return CpSatRun(self.instance.encoded, self.cpsat_parameters, self.query, start, resources)

        return Candidate("CP-SAT", reason, begin, delay, "cpsat")

    def _lifted(self, methods: Methods, reason: str, *, has_rival: bool = False) -> Candidate:
        def begin(resources: Resources) -> Run | list[Candidate]:
            from mowcsp_ortools._lifting.transform import Lifting

            lifted = cast("CpInstance", self.instance).lifted(resources.budget)
            if has_rival and self.query.ties > 1 and lifted.splits_ties:
                raise Unsuitable("auxiliary variables could multiply the ties that it lists")
            return through(Lifting(lifted, self.query), methods, self.query, self.start, resources)

        return Candidate("the native engine", reason, begin)


def _enumeration(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    return [
        Candidate(EnumerationRun.name, "the model is small", partial(EnumerationRun, problem, query, start))
    ]


def _native(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    if problem.n == 0:
        return _enumeration(problem, query, start, resources)
    with resources.budget.paused():
        from native_bnb.methods import native_candidates

    return native_candidates(problem, query, start, resources)

"""A series of queries about variants of one model, within one time limit."""

import math
from dataclasses import replace

import numpy as np

from mowcsp_ortools._scaling.freeze import Frozen
from mowcsp_ortools._scaling.question import question_for
from mowcsp_ortools._solving.graph_instance import GraphInstance
from mowcsp_ortools._solving.interrupts import Interrupts
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.portfolio import Portfolio
from mowcsp_ortools._solving.supervisor import Supervisor
from native_bnb.core.budget import Budget
from native_bnb.core.meters import count_transitions
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Reusable, Unproven, WarmStart
from native_bnb.schedule.scheduler import Scheduler

_PLANNING_SECONDS = 6e-5  # per look-up


class _StopAtFirstPoint:
    """If any solution will do, no proof is needed."""

    def during(self, run: Scheduler) -> None:
        if len(run.found().costs):
            run.stop()

    def after(self, snapshot: Snapshot) -> None:
        """It has ended anyway."""


class Inquiry:
    def __init__(self, frozen: Frozen, options: Options, budget: Budget) -> None:
        self.instance = GraphInstance.of(frozen)
        self.legend = self.instance.legend
        self.question = question_for(self.legend, self.instance.own_limits, options.wanted)
        self.budget = budget
        self._options = options

    def ask(self, problem: Problem, query: Query, starts: Array, seconds: float = math.inf) -> Snapshot:
        """The starts need not be feasible. The query's limits may be beyond the problem's ranges."""
        query = replace(query, limits=np.minimum(query.limits, problem.ranges))
        nothing = Solutions.none(problem.m, problem.n, problem.value_type)
        if query.is_impossible:
            return Snapshot.settled(nothing, self._options.named_backend, "l or s is below every cost")
        observers = () if query.counted.any() else (_StopAtFirstPoint(),)
        with Interrupts(self.budget.stop) as interrupts:
            supervisor = Supervisor(self._options.resources(self.budget), interrupts, observers)
            portfolio = Portfolio(self._options.backend, "", supervisor)
            instance = replace(self.instance, problem=problem)
            snapshot = portfolio.solve(
                instance, query, WarmStart(nothing, starts, reusable=self._advice(problem, seconds)), seconds
            )
        if error := interrupts.pressed or snapshot.error:
            raise error
        return snapshot

    def _advice(self, problem: Problem, seconds: float) -> Reusable:
        """Planning a proof would take most of a short query on a large model, so the finders go first."""
        planning = _PLANNING_SECONDS * (problem.lookups + count_transitions(problem))
        return Reusable(Unproven() if planning > min(seconds, self.budget.remaining) / 4 else None)

    def is_worth_going_on(self, snapshot: Snapshot) -> bool:
        """Whether only its own share of the time has ended a query."""
        return not snapshot.finished and snapshot.reason == Snapshot.reason and not self.budget.is_stopped

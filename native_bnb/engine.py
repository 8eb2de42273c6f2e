"""The compiled methods, as runs: a strategy that proves, or a local search that only finds."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from native_bnb import chooser
from native_bnb.consistency.best_first import SoftArcConsistency
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Candidate, Outlook, Resources, Run, Settled, Snapshot, search_cost
from native_bnb.core.solutions import Solutions
from native_bnb.core.thinning import thinned
from native_bnb.core.warm_start import WarmStart
from native_bnb.kernels import first_use as shared
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import require
from native_bnb.kernels.lower_bound_set import missing_bounds
from native_bnb.presolve.rewriting import simplified
from native_bnb.reuse.inheritance import Inheritance
from native_bnb.search.branch_and_bound import BranchAndBound
from native_bnb.strategy import Proposal, Strategy, Task


def best_prover(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> Run:
    """The strategy that expects the least work, on no more than a session's last run has left in doubt."""
    task = _task(problem, query, start, resources)
    inheritance = Inheritance(start, problem, query, resources)
    if inheritance.settles(task.problem, task.archive):
        front = task.archive.view.solutions
        reusable = start.reusable | inheritance.legacy(task.archive, front, 0.0)
        name = "the assignments kept near an earlier front"
        return Settled(Snapshot.settled(front, "native", name, query, reusable=reusable), resources.budget)
    kind, proposal = chooser.best_proposal(task, start.work.get("native"))
    run = Prover(task, kind, proposal, query, inheritance, start, "native")
    if not resources.remote and (second := _second_choice(task, kind, proposal)):
        other, name, delay = second
        begin = partial(_runner_up, other, problem, query, start)
        delay *= other.kind not in start.work
        run.alternatives = [Candidate(name, "its estimate is not far behind", begin, delay)]
    return run


def _second_choice(
    task: Task, kind: type[Strategy], proposal: Proposal
) -> tuple[type[Strategy], str, float] | None:
    """Estimates are rough, so after a close call a search is tried too. With its name and its delay."""
    tuning = task.resources.budget.tuning
    if kind is BranchAndBound and SoftArcConsistency.nearly_suits(task.problem, task.query, tuning):
        return SoftArcConsistency, "soft arc consistency", tuning.close_call_delay
    lead = search_cost(task.problem.log_assignments) - proposal.cost
    if not kind.may_search and lead <= tuning.runner_up_bits:
        return BranchAndBound, "branch and bound", tuning.least_turn * 2**lead
    return None


def _runner_up(
    kind: type[Strategy], problem: Problem, query: Query, start: WarmStart, resources: Resources
) -> Run | list[Candidate]:
    task = _task(problem, query, start, resources)
    proposal = kind.propose(task.problem, resources, start.work.get(kind.kind))
    if not proposal:
        return []
    proposal = proposal._replace(cost=search_cost(task.problem.log_assignments))
    inheritance = Inheritance(WarmStart.of(start.solutions), problem, query, resources)
    return Prover(task, kind, proposal, query, inheritance, start, kind.kind)


def _task(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> Task:
    """Half of a tolerance shortens the search, and the other half thins its result."""
    searched = query.halved()
    archive = Archive(problem, searched, searched.tolerance, resources.budget)
    if len(start.solutions.costs):
        require([shared.first_uses], resources)
        archive.adopt(start.solutions)
    return Task(simplified(problem, resources.budget), searched, archive, resources, start.reusable)


class Prover(Run):
    def __init__(
        self,
        task: Task,
        kind: type[Strategy],
        proposal: Proposal,
        query: Query,
        inheritance: Inheritance,
        start: WarmStart,
        work_key: str,
    ) -> None:
        super().__init__(task.resources.budget)
        self._query = query
        self._searched = task.query
        self._inheritance = inheritance
        self._work_key = work_key
        self._cost = proposal.cost + self.budget.tuning.bits_per_objective * task.problem.m
        self._seconds = 0.0
        self._result: Snapshot | None = None
        task, design = inheritance.confined(task, kind, proposal.design)
        self._is_widened = task.query is not self._searched
        self._archive = task.archive
        work = start.work.get(work_key) if kind.resumes_narrowed or not start.is_narrowed else None
        self._strategy = chooser.built(task, kind, design, work)
        self.name = self._strategy.name

    def run(self, seconds: float = math.inf) -> bool:
        strategy = self._strategy
        start = self.budget.clock()
        for offered in self.take_offers():
            self._archive.add_uncovered(offered)
        is_finished = strategy.run(seconds)
        self._seconds += self.budget.clock() - start
        if is_finished:
            found = self.found()
            front = strategy.completed(
                thinned(found, self._searched.tips(found.costs), self._query, self.budget)
            )
            reusable = strategy.reusable() | self._inheritance.legacy(self._archive, front, self._seconds)
            self._result = Snapshot.settled(
                front, "native", strategy.name, self._query, nodes=strategy.nodes, reusable=reusable
            )
        return is_finished

    def outlook(self, points: int) -> Outlook:
        head_start = min(self._strategy.head_start, self.budget.tuning.longest_head_start)
        return Outlook(self._strategy.progress, self._cost, head_start=head_start)

    def found(self) -> Solutions:
        solutions = self._archive.view.solutions
        # An archive that reaches beyond the front also admits what is just beyond the limits.
        return solutions.where(self._query.admits(solutions.costs)) if self._is_widened else solutions

    def found_costs(self) -> Array:
        costs = self._archive.view.costs
        return costs[self._query.admits(costs)] if self._is_widened else costs

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        if self._result is not None:
            return self._result
        strategy = self._strategy
        # Work that a session has confined would not hold without all that the session knew.
        has_work = with_work and not self._inheritance.is_confined
        work = {self._work_key: strategy.remaining()} if has_work else {}
        lower = strategy.lower_lanes()
        solutions = self.found()  # after the bounds too, which leave out whatever the archive covered by then
        snapshot = Snapshot.unsettled(solutions, "native", strategy.name, nodes=strategy.nodes, work=work)
        if lower is None:
            return snapshot
        limits = self._query.limits
        missing = missing_bounds([lower.halfspaces(len(limits))], solutions.costs, limits)
        return replace(snapshot, bounds=np.concatenate([missing, self._searched.overlooked(solutions.costs)]))

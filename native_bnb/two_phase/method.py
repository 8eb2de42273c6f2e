"""The method as a run: each thread takes a step at the corner that is furthest from the bounds."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from native_bnb.core.budget import Budget, OutOfMemory
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Outlook, Resources, Run, Snapshot, search_cost
from native_bnb.core.solutions import Solutions
from native_bnb.core.thinning import thinned
from native_bnb.core.threads import run_together
from native_bnb.core.tuning import Tuning
from native_bnb.core.warm_start import WarmStart
from native_bnb.kernels import first_use as shared
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import require
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.kernels.lower_bound_set import missing_bounds
from native_bnb.kernels.upper_bound_set import most_corners
from native_bnb.presolve.restriction import Solver
from native_bnb.presolve.states import has_automata
from native_bnb.two_phase import first_use
from native_bnb.two_phase.cases import Case, Facet, Frontier, Target, Uncovered
from native_bnb.two_phase.certificate import integer_weights
from native_bnb.two_phase.domains import narrowed
from native_bnb.two_phase.linear_form import HANDLES, cost_shifts, linear_form, size_of
from native_bnb.two_phase.relaxation import Relaxed
from native_bnb.two_phase.saving import resumed, saved
from native_bnb.two_phase.search import Search
from native_bnb.two_phase.steps import Steps

_KEY = "two phases"
_MEMORY_SHARE = 0.25  # of the limit, so that the methods beside it keep theirs
_LEAST_EXTENT = 0.05  # of an objective's size, so that a front of few points still has a scale


class TwoPhase(Run):
    """A floor rises only once the archive covers every admitted solution below it.

    The corners are those of the archive's cones, which is how ties, tolerances and ignored objectives count.
    The limits bound the corners, and the bound on the sum is a row of the linear form.
    """

    name = "two phases"

    @staticmethod
    def suits(problem: Problem, query: Query, tuning: Tuning) -> bool:
        """On tables alone, the provers' own bounds are as good until the model is large.

        Beside rows, tables are far slower to relax, since passing messages is then not enough.
        """
        has_rows = _has_rows(problem)
        cells = sum(group.forbidden.size for group in problem.tables if len(group.shape) > 1)
        is_small = size_of(problem) + 6 * has_rows * cells <= tuning.most_linear_entries
        is_hard = problem.log_assignments > tuning.bits_worth_relaxing[not has_rows]
        return is_small and is_hard and HANDLES.cover(problem, query)

    @staticmethod
    def delay(problem: Problem, budget: Budget) -> float:
        """The others often finish before that, and sooner without it."""
        return min(budget.tuning.relaxing_delays[not _has_rows(problem)], budget.remaining / 10)

    def __init__(
        self, solve: Solver, problem: Problem, query: Query, start: WarmStart, resources: Resources
    ) -> None:
        super().__init__(resources.budget)
        require([shared.first_uses, first_use.first_uses], resources)
        self._resources = resources
        self._query = query
        self._ranges = problem.ranges
        # On tables alone it is no likelier to finish than plain search, and far less than elimination.
        self._cost = None if _has_rows(problem) else search_cost(problem.log_assignments)
        # Half of a tolerance shortens the search, and the other half thins its result.
        self._searched = searched = query.halved()
        self._archive = Archive(problem, searched, searched.tolerance, self.budget)
        self._archive.adopt(start.solutions)
        self._form, allowed = linear_form(problem, searched, self.budget)
        self._paused: deque[Steps[None]] = deque()
        self._frontier = Frontier(self._first_cases(allowed, start))
        evaluator = Evaluator(problem, self.budget)
        self._search = Search(
            self._form, self._frontier, self._archive, evaluator, searched, solve, resources
        )
        self._region: Uncovered | None = None
        self._additions = 0  # of the archive, when the region was found
        self._next_look = 0.0
        self._next_account = 0.0
        self._result: Snapshot | None = None

    def _first_cases(self, allowed: Array, start: WarmStart) -> list[Case]:
        """A new search begins with each objective by itself."""
        form = self._form
        shifts = cost_shifts(self._ranges)
        domain = narrowed(form, allowed, np.ones(len(form.lower), np.bool_))
        if not domain:
            return []
        work = None if start.is_narrowed else start.work.get(_KEY)
        if work and (cases := resumed(form, domain, shifts, work, self.budget)) is not None:
            return cases
        axes = [integer_weights(axis, self._ranges >> shifts) for axis in np.eye(len(shifts))]
        facets = [Facet(Relaxed.unsolved(form, weights), is_busy=True) for weights in axes]
        root = Case([], domain, facets, shifts)
        corner = self._query.limits >> shifts
        self._paused += [self._steps(Target(root, facet, corner, self._ranges + 1.0)) for facet in facets]
        return [root]

    def run(self, seconds: float = math.inf) -> bool:
        is_over = self.budget.turn(seconds)
        for found in self.take_offers():
            self._archive.add_uncovered(found)
        run_together(partial(self._work, is_over), self._resources.threads, self.budget.stop)
        if self._frontier.cases:
            return False
        found = self.found()
        front = thinned(found, self._searched.tips(found.costs), self._query, self.budget)
        self._result = Snapshot.settled(front, "native", self.name, self._query)
        return True

    def _work(self, is_over: Callable[[], bool]) -> None:
        while self._frontier.cases and not is_over():
            if not (steps := self._next_steps()):
                time.sleep(1e-3)  # another thread has the last open facet
                continue
            for seconds in steps:
                self._search.seconds += seconds
                self.budget.spend(seconds)
                if is_over() or not self._frontier.cases:
                    self._paused.append(steps)
                    return

    def _next_steps(self) -> Steps[None] | None:
        try:
            return self._paused.popleft()
        except IndexError:
            self._hold_memory()
            target = self._frontier.deepest(self._uncovered())
            return target and self._steps(target)

    def _steps(self, target: Target) -> Steps[None]:
        yield from self._search.step(target)
        target.facet.is_busy = False
        yield 2e-4

    def _hold_memory(self) -> None:
        if self._search.seconds >= self._next_account:
            self._next_account = 1.05 * self._search.seconds
            size = self._frontier.nbytes + self._form.nbytes
            if size > _MEMORY_SHARE * self.budget.memory:
                raise OutOfMemory("the relaxations", self.budget.memory)
            self.budget.hold(size, "the relaxations")

    def _uncovered(self) -> Uncovered:
        """As the archive was a short while ago, since its corners take time to find."""
        archive = self._archive
        is_due = archive.additions > self._additions and self._search.seconds >= self._next_look
        if not self._region or is_due:
            self._additions = archive.additions
            view = archive.view
            count, m = view.costs.shape
            facets = sum(len(case.facets) for case in self._frontier.cases[:1])
            self._next_look = self._search.seconds + count * (m - 1) ** 2 * (4e-6 + 3e-8 * facets)
            corners = archive.corners(view, most_corners(self.budget, m))
            self._region = Uncovered(corners, self._extents(view.costs))
        return self._region

    def _extents(self, points: Array) -> Array:
        if not len(points):
            return self._ranges + 1.0
        return np.asarray(np.maximum(np.ptp(points, axis=0), _LEAST_EXTENT * points.min(axis=0) + 1))

    def outlook(self, points: int) -> Outlook:
        cases = self._frontier.cases
        region = self._region
        if not region or not len(self._archive.view.costs):
            return Outlook(cost=self._cost, gap=None if region else math.inf)
        reached = sum(len(case.corners if case.region else region.corners) for case in cases)
        depth = max([0.0, *(case.depth for case in cases)])
        # The extents that the gap is measured by reach down to the bounds.
        progress = max(1 - reached / (1 + len(region.corners)), 0)
        return Outlook(progress, self._cost, gap=1 - 1 / (1 + depth))

    def found(self) -> Solutions:
        return self._archive.view.solutions

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        if self._result:
            return self._result
        cases = self._frontier.cases
        work = {_KEY: saved(self._form, cases)} if with_work else {}
        halfspaces = [case.bounds for case in cases]
        solutions = self.found()  # after the floors, which rely on all that the archive covered by then
        missing = missing_bounds(halfspaces, solutions.costs, self._query.limits)
        bounds = np.concatenate([missing, self._searched.overlooked(solutions.costs)])
        return replace(Snapshot.unsettled(solutions, "native", self.name, work=work), bounds=bounds)


def _has_rows(problem: Problem) -> bool:
    return bool(problem.rows.terms.size or problem.distinct.size or problem.peaks or has_automata(problem))

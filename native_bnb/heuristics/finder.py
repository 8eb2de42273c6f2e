"""Local search as a method of its own: on every thread that it is given, or on an executor's workers."""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Outlook, Resident, Resources, Run, Snapshot, search_cost
from native_bnb.core.solutions import Solutions
from native_bnb.core.threads import run_together
from native_bnb.core.warm_start import Reusable, Unproven, WarmStart
from native_bnb.heuristics import first_use
from native_bnb.heuristics.local_search import LocalSearch, Team
from native_bnb.heuristics.terrain import Terrain, most_points
from native_bnb.kernels import first_use as shared
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import require
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.kernels.filtering import dominated_rows

_SENT_SOLUTIONS = 500  # to a worker, with each task
_SHORTEST_TASK = 0.1  # seconds
_LONGEST_TASK = 1.0


class LocalFinder(Run):
    name = "local search"

    def __init__(self, problem: Problem, query: Query, start: WarmStart, resources: Resources) -> None:
        super().__init__(resources.budget)
        require([shared.first_uses, first_use.first_uses], resources)
        self.dominated = dominated_rows if problem.m > 3 else None  # with fewer, NumPy is quick enough
        self._resources = resources
        # Ties only make a walk's archive larger. The provers list them.
        searched = replace(query.halved(), ties=1)
        self._archive = Archive(problem, searched, searched.tolerance, self.budget)
        self._archive.adopt(start.solutions)
        terrain = Terrain(
            Evaluator(problem, self.budget),
            searched,
            self._archive,
            resources,
            most_points(self._archive, resources),
            is_brief=not self.budget.has_deadline,
        )
        self._team = Team.on(terrain, start.guesses)
        self._seeds = itertools.count()
        self._idle = [self._new_search()]
        self._idle[0].step()  # now, since on one thread a prover's planning comes before its first turn
        self._resident = resources.remote and resources.remote.resident(
            RemoteFinder, problem, query, start.guesses, self.budget.memory
        )

    def _new_search(self) -> LocalSearch:
        return LocalSearch(self._team, [self._resources.seed, next(self._seeds)])

    def run(self, seconds: float = math.inf) -> bool:
        is_over = self.budget.turn(seconds)
        self._take_up_offers()
        try:
            if self._resident and self._resources.remote and self.budget.has_deadline:
                self._resources.remote.fan_out(partial(self._send, self._resident, is_over), self.budget.stop)
            else:
                threads = self._resources.threads
                self._idle += [self._new_search() for _ in range(threads - len(self._idle))]
                run_together(
                    partial(self._search, iter(self._idle).__next__, is_over), threads, self.budget.stop
                )
        finally:
            self._archive.flush()
        return False

    def _take_up_offers(self) -> None:
        for found in self.take_offers():
            self._team.terrain.take_offer(found)

    def _search(self, take: Callable[[], LocalSearch], is_over: Callable[[], bool]) -> None:
        """Without a time limit, it is only asked for a first point."""
        search = take()
        search.step()
        while not is_over() and self.budget.has_deadline:
            search.step()
        search.hand_in()

    def _send(self, resident: Resident, is_over: Callable[[], bool]) -> None:
        budget = self.budget
        while not is_over() and budget.remaining > _SHORTEST_TASK:
            seconds = min(max(_SHORTEST_TASK, budget.elapsed / 8), _LONGEST_TASK, budget.remaining / 3)
            seed = self._resources.seed + next(self._seeds)
            arguments = self.found().sampled(_SENT_SOLUTIONS), seconds, budget.remaining, seed
            if (found := resident.call("work", arguments, lambda: budget.is_stopped)) is not None:
                self._archive.add_uncovered(found)

    def outlook(self, points: int) -> Outlook:
        return Outlook(cost=search_cost(self._team.terrain.problem.log_assignments))

    def found(self) -> Solutions:
        return self._archive.view.solutions

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        return Snapshot.unsettled(self.found(), "native", self.name, reusable=Reusable(Unproven()))


class RemoteFinder:
    """A local search on a worker, which begins with its first task's seed."""

    def __init__(self, problem: Problem, query: Query, guesses: Array, memory: int) -> None:
        self._given = problem, query, guesses
        self._budget = Budget(2**30, memory)
        self._finder: LocalFinder | None = None

    def work(self, known: Solutions, seconds: float, seconds_left: float, seed: int) -> Solutions:
        """Returns the solutions that have come in since `known` did."""
        problem, query, guesses = self._given
        self._budget.end_after(seconds_left)
        finder = self._finder = self._finder or LocalFinder(
            problem, query, WarmStart(known, guesses), Resources(self._budget, seed=seed)
        )
        archive = finder._archive
        archive.add_uncovered(known)
        before = archive.additions
        with suppress(Stopped):
            finder.run(seconds)
        return archive.view.solutions.take(archive.view.serials >= before)

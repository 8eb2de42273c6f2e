"""Both back ends side by side, for models whose shape does not say which is quicker."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mowcsp_ortools._results.contents import gap_between
from mowcsp_ortools._solving.supervisor import Job
from native_bnb.fronts import capped, covered
from native_bnb.problem import Problem
from native_bnb.query import Outcome, Query, Resources, Run, Snapshot, Solutions

# Most models that suit the native engine need no more than this, and CP-SAT is slow to start.
_HEAD_START_SECONDS = 0.03

Maker = Callable[[Resources], Run]


class Race:
    def __init__(
        self, native: Maker, cpsat: Maker, problem: Problem, query: Query, resources: Resources
    ) -> None:
        self._budget, self._query, half = resources.budget, query, max(1, resources.workers // 2)
        rest = replace(resources, budget=self._budget.child(), workers=max(1, resources.workers - half))
        self._runs = {"native": native(replace(resources, budget=self._budget.child(), workers=half))}
        # CP-SAT cannot pause before its first call, so the native engine first gets about as long.
        self._encoding_seconds = 1e-5 * (
            problem.cells + len(problem.rows.terms.entries) + 3 * len(problem.distinct.entries)
        )
        self._has_one_thread = resources.workers == 1 and not resources.remote
        self._make_cpsat, self._winner, self.backend = lambda: cpsat(rest), "", "native"

    def run(self, seconds: float = math.inf) -> bool:
        """Goes on to the end, however long a turn is given."""
        return self._in_turns() if self._has_one_thread else self._side_by_side()

    def _in_turns(self) -> bool:
        """Whichever has had less time goes next. One that fails leaves the rest of the time to the other."""
        budget, errors = self._budget, list[Exception]()
        used = {"native": 0.0, "cpsat": _HEAD_START_SECONDS / 2 + self._encoding_seconds}
        while used and not budget.is_stopped:
            name, start = min(used, key=used.__getitem__), budget.clock()
            if name not in self._runs:
                self._runs[name] = self._make_cpsat()
            try:
                if self._runs[name].run(max(_HEAD_START_SECONDS, used[name] / 4)):
                    self._winner = self.backend = name
                    return True
                used[name] += budget.clock() - start
            except Exception as error:
                errors.insert(0 if name == "native" else len(errors), error)
                del used[name]
        if not budget.is_stopped:
            raise errors[0]
        return False

    def _side_by_side(self) -> bool:
        ended = threading.Event()
        jobs = {"native": Job(self._runs["native"].run, self._runs["native"].stop, ended)}
        try:
            ended.wait(_HEAD_START_SECONDS)
            if not self._is_won(jobs) and not self._budget.is_stopped:
                cpsat = self._runs["cpsat"] = self._make_cpsat()
                jobs["cpsat"] = Job(cpsat.run, cpsat.stop, ended)
            while not self._budget.is_stopped and not all(job.ended.is_set() for job in jobs.values()):
                if self._is_won(jobs):
                    return True
                ended.wait(0.02)
                ended.clear()
            if not self._is_won(jobs) and not self._budget.is_stopped:
                raise jobs["native"].error or jobs["cpsat"].error or RuntimeError("both back ends stopped")
            return bool(self._winner)
        finally:
            for job in jobs.values():
                job.halt()

    def _is_won(self, jobs: dict[str, Job]) -> bool:
        for name, job in jobs.items():
            if job.ended.is_set() and job.error is None and not self._budget.is_stopped:
                self._winner = self.backend = name
        return bool(self._winner)

    def stop(self) -> None:
        self._budget.stop()
        for run in list(self._runs.values()):
            run.stop()

    def found(self) -> Solutions:
        if self._winner:
            return self._runs[self._winner].found()
        return _united([run.found() for run in list(self._runs.values())], self._query.ties)

    def snapshot(self) -> Snapshot:
        """From both, even once one has won, since the loser's work relies on the loser's ties."""
        snapshots = [run.snapshot() for run in list(self._runs.values())]
        work = {name: part for snapshot in snapshots for name, part in snapshot.work.items()}
        return Snapshot(_united([snapshot.solutions for snapshot in snapshots], self._query.ties), work)

    def outcome(self) -> Outcome:
        if self._winner:
            return self._runs[self._winner].outcome()
        outcomes = {name: run.outcome() for name, run in list(self._runs.items())}
        if finished := [name for name, outcome in outcomes.items() if outcome.finished]:
            self.backend = finished[0]
            return outcomes[finished[0]]
        solutions = _united([outcome.solutions for outcome in outcomes.values()], self._query.ties)
        self.backend = min(
            outcomes, key=lambda k: gap_between(outcomes[k].bounds, solutions.costs, self._query.limits)
        )
        return replace(
            outcomes[self.backend],
            solutions=solutions,
            proven=None,
            strategy=" beside ".join(outcome.strategy for outcome in outcomes.values()),
            nodes=sum(outcome.nodes for outcome in outcomes.values()),
            solver_calls=sum(outcome.solver_calls for outcome in outcomes.values()),
        )


def _united(parts: list[Solutions], ties: int) -> Solutions:
    if len(parts) == 1:
        return parts[0]
    a, b = parts
    kept = [
        mine.take(np.flatnonzero(~covered(mine.costs, other.costs, strictly=True)))
        for mine, other in [(a, b), (b, a)]
    ]
    return capped(kept[0].joined(kept[1]), ties)

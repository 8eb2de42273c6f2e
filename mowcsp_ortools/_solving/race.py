"""Both back ends side by side, for models whose shape does not say which is quicker."""

import math
import threading
import time
from dataclasses import replace

import numpy as np

from mowcsp_ortools._results.contents import gap_between
from mowcsp_ortools._solving.supervisor import Job, Maker
from native_bnb.core.dominance import capped, covered
from native_bnb.core.problem import Problem
from native_bnb.core.query import Query
from native_bnb.core.run import NotCompiled, Resources, Run, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart

# Most models that suit the native engine need no more than this, and CP-SAT is slow to start.
_HEAD_START_SECONDS = 0.03
_PLANNING_SECONDS = 0.15  # in which it may turn out that CP-SAT is not needed


class Race(Run):
    def __init__(
        self,
        native: Maker,
        cpsat: Maker,
        problem: Problem,
        query: Query,
        start: WarmStart,
        resources: Resources,
    ) -> None:
        super().__init__(query, start, resources)
        half = max(1, resources.workers // 2)
        rest = replace(resources, workers=max(1, resources.workers - half))
        self._runs = {
            "native": native(
                replace(
                    resources,
                    budget=self._budget.child(),
                    workers=half,
                    spare_workers=resources.workers - half,
                )
            )
        }
        # CP-SAT cannot pause before its first call, so the native engine first gets about as long.
        self._encoding_seconds = 1e-5 * (
            problem.cells + len(problem.rows.terms.entries) + 3 * len(problem.distinct.entries)
        )
        self._planning_seconds = 0.0
        self._has_one_thread = resources.workers == 1 and not resources.remote
        self._cpsat, self._cpsat_resources, self._winner = cpsat, rest, ""

    def _make_cpsat(self) -> Run:
        return self._cpsat(replace(self._cpsat_resources, budget=self._budget.child()))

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
                    self._winner = name
                    return True
                used[name] += budget.clock() - start
                if name == "native" and self._runs[name].is_decisive and "cpsat" in used:
                    used["cpsat"] = math.inf  # it gets a turn only if the native engine fails
            except NotCompiled:
                raise
            except Exception as error:
                errors.insert(0 if name == "native" else len(errors), error)
                del used[name]
        if not budget.is_stopped:
            raise errors[0]
        return False

    def _side_by_side(self) -> bool:
        native, ended, start = self._runs["native"], threading.Event(), time.monotonic()
        jobs = {"native": Job(native.run, native.stop, ended)}
        try:
            while not self._budget.is_stopped and not self._is_won(jobs):
                if "cpsat" not in jobs and self._needs_cpsat(jobs["native"], time.monotonic() - start):
                    cpsat = self._runs["cpsat"] = self._make_cpsat()
                    jobs["cpsat"] = Job(cpsat.run, cpsat.stop, ended)
                elif "cpsat" in jobs and native.is_decisive and not jobs["native"].ended.is_set():
                    jobs.pop("cpsat").halt()
                if len(jobs) > 1 and all(job.ended.is_set() for job in jobs.values()):
                    break
                ended.wait(0.01)
                ended.clear()
            if not self._is_won(jobs) and not self._budget.is_stopped:
                raise jobs["native"].error or jobs["cpsat"].error or RuntimeError("both back ends stopped")
            return bool(self._winner)
        finally:
            for job in jobs.values():
                job.halt()

    def _needs_cpsat(self, native: Job, seconds: float) -> bool:
        if native.ended.is_set():
            return native.error is not None
        is_decisive = self._runs["native"].is_decisive
        if is_decisive is None:
            self._planning_seconds = seconds
            return seconds > _PLANNING_SECONDS
        # Encoding for CP-SAT holds the GIL, which would slow a native run that is about to end.
        head_start = _HEAD_START_SECONDS + min(self._encoding_seconds, _PLANNING_SECONDS)
        return not is_decisive and seconds > self._planning_seconds + head_start

    def _is_won(self, jobs: dict[str, Job]) -> bool:
        if isinstance(error := jobs["native"].error, NotCompiled):
            raise error
        for name, job in jobs.items():
            if job.ended.is_set() and job.error is None and not self._budget.is_stopped:
                self._winner = name
        return bool(self._winner)

    def stop(self) -> None:
        self._budget.stop()
        for run in list(self._runs.values()):
            run.stop()

    def found(self) -> Solutions:
        if self._winner:
            return self._runs[self._winner].found()
        return _united([run.found() for run in list(self._runs.values())], self._query.ties)

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        if self._winner:
            return self._runs[self._winner].snapshot()
        snapshots = [run.snapshot(with_work=with_work) for run in list(self._runs.values())]
        if finished := [snapshot for snapshot in snapshots if snapshot.finished]:
            return finished[0]
        solutions = _united([snapshot.solutions for snapshot in snapshots], self._query.ties)
        return replace(
            min(snapshots, key=lambda s: gap_between(s.bounds, solutions.costs, self._query.limits)),
            solutions=solutions,
            proven=None,
            strategy=" beside ".join(snapshot.strategy for snapshot in snapshots),
            nodes=sum(snapshot.nodes for snapshot in snapshots),
            solver_calls=sum(snapshot.solver_calls for snapshot in snapshots),
            work={name: part for snapshot in snapshots for name, part in snapshot.work.items()},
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

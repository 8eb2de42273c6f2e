"""Both back ends side by side, for models whose shape does not say which is quicker."""

import math
import threading
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._results.contents import gap_between
from mowcsp_ortools._solving.referee import Referee
from mowcsp_ortools._solving.supervisor import Job, Maker
from native_bnb.core.dominance import capped, covered, unbeaten
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Allotment, NotCompiled, Resources, Run, Snapshot, Unsuitable
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart

_LEAST_TURN = 0.03  # seconds, which is all that most models need of the native engine
_PLANNING_SECONDS = 0.15  # in which it may turn out that CP-SAT is not needed


class Entrant(NamedTuple):
    make: Maker
    delay: float  # seconds that the other has first, since this one is slow to start and holds the GIL


class Race(Run):
    def __init__(
        self, native: Entrant, cpsat: Entrant, query: Query, start: WarmStart, resources: Resources
    ) -> None:
        super().__init__(query, start, resources)
        self._entrants, self._runs, self._winner = {"native": native, "cpsat": cpsat}, dict[str, Run](), ""
        self._has_one_thread = resources.workers == 1 and not resources.remote
        self._allotments = {name: Allotment(resources.workers) for name in self._entrants}
        self._referee, self._planning_seconds = Referee(self._runs, self._budget), 0.0
        self._first = "native" if native.delay <= cpsat.delay + _LEAST_TURN else "cpsat"
        self._entered(self._first)

    def _entered(self, name: str) -> Run:
        if name not in self._runs:
            allotment = None if self._has_one_thread or self._resources.remote else self._allotments[name]
            resources = replace(self._resources, budget=self._budget.child(), allotment=allotment)
            self._runs[name] = self._entrants[name].make(resources)
        return self._runs[name]

    def run(self, seconds: float = math.inf) -> bool:
        """Goes on to the end, however long a turn is given."""
        errors: dict[str, BaseException] = {}
        try:
            return self._in_turns(errors) if self._has_one_thread else self._side_by_side(errors)
        finally:
            errors.clear()  # their tracebacks would keep the runs' memory in a circle

    def _in_turns(self, errors: dict[str, BaseException]) -> bool:
        """One that fails leaves the rest of the time to the other."""
        budget, used = self._budget, self._referee.used
        while len(errors) < 2 and not budget.is_stopped:
            name, start = self._next_turn([name for name in used if name not in errors]), budget.clock()
            try:
                if self._entered(name).run(max(_LEAST_TURN, used[name] / 8)):
                    self._winner = name
                    return True
            except NotCompiled:
                raise
            except Exception as error:
                errors[name] = error
                self._withdraw_if_unsuitable(name, error)
            used[name] += budget.clock() - start
        if not budget.is_stopped:
            raise _most_telling(errors)
        return False

    def _next_turn(self, able: list[str]) -> str:
        referee, native = self._referee, self._runs.get("native")
        if len(able) == 1 or (native and native.is_decisive):
            return able[0]
        for name, other in (able, able[::-1]):
            if name not in self._runs:
                delay = self._entrants[name].delay + (native.head_start or 0 if native else 0)
                return name if referee.used[other] > delay else other
        referee.review()
        return referee.trailer if referee.is_trailer_due else referee.leader

    def _side_by_side(self, errors: dict[str, BaseException]) -> bool:
        ended, jobs = threading.Event(), dict[str, Job]()
        start = last = time.monotonic()
        try:
            while not self._budget.is_stopped and not self._is_won(jobs, errors):
                now = time.monotonic()
                for name in self._entrants:
                    if name not in jobs | errors and (errors or self._is_due(name, now - start)):
                        run = self._entered(name)
                        jobs[name] = Job(run.run, run.stop, ended)
                if len(jobs) > 1 and self._runs["native"].is_decisive:
                    jobs.pop("cpsat").halt()
                    del self._runs["cpsat"]  # it begins anew if the native engine fails
                self._allot(list(jobs), now - last)
                last = now
                ended.wait(0.005 if now - start < 1 else 0.02)
                ended.clear()
            return bool(self._winner)
        finally:
            for job in jobs.values():
                job.halt()

    def _is_due(self, name: str, seconds: float) -> bool:
        delay, native = self._entrants[name].delay, self._runs.get("native")
        if name == self._first and name in self._runs:
            return True
        if name == "native" or native is None:
            return seconds >= delay
        if native.head_start is None:
            self._planning_seconds = seconds
            return seconds > _PLANNING_SECONDS
        wait = native.head_start and native.head_start + min(delay, _PLANNING_SECONDS)
        return seconds > self._planning_seconds + wait

    def _allot(self, running: list[str], seconds: float) -> None:
        """The leader gets all threads that it can use, but for one that the other has now and then."""
        workers, referee = self._resources.workers, self._referee
        native, cpsat = self._allotments.values()
        if len(running) < 2:
            native.threads = cpsat.threads = workers
            for name in running:
                referee.used[name] += seconds * workers
            return
        pace, is_planning = self._runs["cpsat"].pace(0), self._runs["native"].head_start in (None, math.inf)
        referee.used["native"] += seconds * (1 if is_planning else native.threads)
        referee.used["cpsat"] += seconds * pace.busy_threads
        referee.review()
        if is_planning:  # which holds the GIL, and may end in taking all threads
            native.threads, cpsat.threads = workers, workers - 1
        elif referee.leader == "native":
            cpsat.threads = int(referee.is_trailer_due)
            native.threads = workers - cpsat.threads
        else:
            cpsat.threads = min(workers - referee.is_trailer_due, pace.useful_threads)
            native.threads = workers - max(cpsat.threads, pace.busy_threads)

    def _is_won(self, jobs: dict[str, Job], errors: dict[str, BaseException]) -> bool:
        """Removes the jobs that have ended, and notes their errors."""
        for name in [
            name for name, job in jobs.items() if job.ended.is_set() and not self._budget.is_stopped
        ]:
            if (error := jobs.pop(name).error) is None:
                self._winner = name
            elif isinstance(error, NotCompiled):
                raise error
            else:
                errors[name] = error
                self._withdraw_if_unsuitable(name, error)
                del error
        if len(errors) == 2:
            raise _most_telling(errors)
        return bool(self._winner)

    def _withdraw_if_unsuitable(self, name: str, error: BaseException) -> None:
        if isinstance(error, Unsuitable):
            self._entered("cpsat")
            del self._runs[name]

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
        if whole := [snapshot for snapshot in snapshots if snapshot.finished or len(snapshots) == 1]:
            return whole[0]
        solutions = _united([snapshot.solutions for snapshot in snapshots], self._query.ties)
        return replace(
            min(snapshots, key=lambda s: gap_between(s.bounds, solutions.costs, self._query.limits)),
            solutions=solutions,
            proven=np.any([_proven_by(snapshot, solutions.costs) for snapshot in snapshots], axis=0),
            strategy=" beside ".join(snapshot.strategy for snapshot in snapshots),
            nodes=sum(snapshot.nodes for snapshot in snapshots),
            solver_calls=sum(snapshot.solver_calls for snapshot in snapshots),
            reused=max(snapshot.reused for snapshot in snapshots),
            reusable={key: part for snapshot in snapshots for key, part in snapshot.reusable.items()},
            work={name: part for snapshot in snapshots for name, part in snapshot.work.items()},
        )


def _most_telling(errors: dict[str, BaseException]) -> BaseException:
    return errors["cpsat" if isinstance(errors["native"], Unsuitable) else "native"]


def _proven_by(snapshot: Snapshot, points: Array) -> Array:
    """For points that none of the snapshot's dominates."""
    if snapshot.proven is None:
        return unbeaten(points, snapshot.bounds)
    return covered(points, snapshot.solutions.costs[snapshot.proven])


def _united(parts: list[Solutions], ties: int) -> Solutions:
    if len(parts) == 1:
        return parts[0]
    a, b = parts
    kept = [
        mine.take(np.flatnonzero(~covered(mine.costs, other.costs, strictly=True)))
        for mine, other in [(a, b), (b, a)]
    ]
    return capped(kept[0].joined(kept[1]), ties)

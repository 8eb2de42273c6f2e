"""Epsilon-constraint enumeration: one CP-SAT call per box of the unexplored region, until none is left."""

import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.calls import Caller, Task, Verdict
from mowcsp_ortools._cpsat.encoding import Abandoned
from mowcsp_ortools._cpsat.planner import Planner
from mowcsp_ortools._cpsat.program import Program
from mowcsp_ortools._cpsat.region import Region
from mowcsp_ortools._cpsat.remote_calls import RemoteCaller, resident_for
from mowcsp_ortools._cpsat.reuse import Lessons
from mowcsp_ortools._cpsat.tuner import PROFILES, Tuner
from native_bnb.fronts import best_of
from native_bnb.problem import Array
from native_bnb.query import (
    MAX_SOLUTIONS,
    GaveUp,
    Outcome,
    Query,
    Resources,
    Solutions,
    Stop,
    Work,
    check_memory,
)
from native_bnb.threads import Pool, run_together

AnyCaller = Caller | RemoteCaller


class Head(NamedTuple):
    """A head start."""

    known: Solutions  # feasible, and within l and s
    guesses: Array  # rows of values that may or may not be
    lessons: Lessons | None  # valid for this query


class CpSatRun:
    def __init__(
        self, encode: Callable[[Stop], Program], query: Query, head: Head, resources: Resources, users: str
    ) -> None:
        """`users` holds the user's parameters, as text."""
        self._encode, self._query, self._resources, self._users = encode, query, resources, users
        self._best, self._guesses = best_of(head.known, 1), head.guesses
        self._region, self._favourite = Region(query.limits), None
        if lessons := Lessons.from_work(resources.resume.get("cpsat"), len(query.limits)) or head.lessons:
            self._region.add_proofs(lessons.proofs.agreeing_with(self._best.costs))
            self._favourite = lessons.favourite
        self._ties: dict[bytes, Solutions] = {}  # by point
        self._busy: dict[AnyCaller, Task] = {}
        self._callers: list[AnyCaller] = []
        self._changed, self._stop, self._finished = threading.Condition(), Stop(), False
        self._start = time.monotonic()
        self.confirmed: list[Solutions] = []

    def run(self) -> None:
        try:
            self._program = self._encode(self._stop)
        except Abandoned:
            return
        self._planner = Planner(self._program, self._query)
        self._tuner = Tuner(
            self._program.model, self._favourite, may_limit=not parameters.limits_calls(self._users)
        )
        if remote := self._resources.remote:
            self._resident = resident_for(
                remote, self._program, self._query, self._resources.seed, self._users
            )
        for point in self._best.costs:
            with self._changed:
                self._cover(point[None])
        self._share(self._confirm, self._guesses)
        self._fan_out(self._solve_boxes, self._resources.workers)
        if not len(self._region.boxes):
            self._finished = self._share(
                self._list_ties, self._best.costs[: None if self._query.ties > 1 else 0]
            )

    def _share(self, work: Callable[[AnyCaller, Array], bool], rows: Array) -> bool:
        """Does `work` for each row, on all threads. Returns whether it was done for them all."""
        pool = Pool(rows)

        def take_rows() -> None:
            caller = self._new_caller()
            while (row := pool.take(self._stop)) is not None:
                pool.hand_back([] if work(caller, row) else [row])

        if len(rows):
            self._fan_out(take_rows, min(len(rows), self._resources.workers))
        return not pool.pieces()

    def _confirm(self, caller: AnyCaller, guess: Array) -> bool:
        found = caller.confirm(guess, self._query.limits)
        with self._changed:
            self.confirmed.append(found.take(slice(1)))
            self._add_solutions(found)
        return True

    def stop(self) -> None:
        self._stop.set()
        for caller in list(self._callers):
            caller.interrupt()

    def _fan_out(self, work: Callable[[], None], workers: int) -> None:
        if remote := self._resources.remote:
            remote.fan_out(work, self.stop)
        else:
            run_together(work, workers, self.stop)

    def _new_caller(self) -> AnyCaller:
        caller: AnyCaller
        if self._resources.remote:
            deadline = self._start + (self._resources.seconds or math.inf)
            caller = RemoteCaller(self._resident, self._best.take(slice(0)), self._stop, deadline)
        else:
            caller = Caller(self._program, self._query, self._resources.seed, self._users, self._stop)
        self._callers.append(caller)
        return caller

    def _solve_boxes(self) -> None:
        caller = self._new_caller()
        while (task := self._take_task(caller)) is not None:
            verdict = caller.optimise(task)
            if self._is_contradicted(verdict):
                verdict = caller.optimise(task._replace(settings=parameters.contrary(task.settings)))
            with self._changed:
                del self._busy[caller]
                self._accept(task, verdict, caller)
                trial = None if caller.is_cancelled else self._tuner.record(task, verdict)
                self._favourite = self._tuner.favourite
                self._changed.notify_all()
            if trial and len(self._region.boxes):
                self._try_out(trial, caller)

    def _try_out(self, trial: Task, caller: AnyCaller) -> None:
        verdict = caller.optimise(trial)
        with self._changed:
            self._tuner.record_trial(trial, verdict)
            self._add_solutions(verdict.solutions)

    def _take_task(self, caller: AnyCaller) -> Task | None:
        with self._changed:
            while len(self._region.boxes) and not self._stop:
                seconds = self._resources.seconds
                is_pressed = seconds is not None and time.monotonic() - self._start > seconds / 10
                task = self._planner.next_task(self._region, self._best, self._busy.values(), is_pressed)
                if task is None and self._tuner.is_stuck:
                    task = self._planner.next_task(self._region, self._best, (), is_pressed)
                if task is not None:
                    caller.is_cancelled = False
                    task = self._busy[caller] = self._tuner.equip(task)
                    return task
                self._changed.wait(0.02)
            return None

    def _cancel_needless_calls(self) -> None:
        """Stops the calls whose whole box is now covered or proven empty."""
        for caller, task in self._busy.items():
            if not len(self._region.boxes) or self._region.proofs.exclusions(task.upper[None]).any():
                caller.is_cancelled = True
                caller.interrupt()

    def _is_contradicted(self, verdict: Verdict) -> bool:
        return verdict.proof is not None and bool(verdict.proof.exclusions(self._best.costs).any())

    def _accept(self, task: Task, verdict: Verdict, caller: AnyCaller) -> None:
        self._add_solutions(verdict.solutions)
        if self._is_contradicted(verdict):
            raise GaveUp("CP-SAT twice gave a proof that a known solution contradicts")
        if verdict.proof is not None:
            self._region.add_proofs(verdict.proof)
            self._cancel_needless_calls()
        elif not self._stop and not caller.is_cancelled and verdict.seconds < task.seconds / 10:
            raise GaveUp("a CP-SAT call ended early without a proof")

    def _add_solutions(self, found: Solutions) -> None:
        for costs, values in zip(*found, strict=True):
            best = self._best
            if (best.costs <= costs).all(axis=1).any():
                continue
            self._best = best.take((best.costs < costs).any(axis=1)).joined(
                Solutions(costs[None], values[None])
            )
            refuted = self._region.proofs.exclusions(costs[None])[:, 0]
            if refuted.any():
                self._reopen(refuted)
            self._cover(costs[None])
        check_memory(self._best, self._resources.memory)

    def _reopen(self, refuted: Array) -> None:
        """Forgets proofs that a new solution shows to be false."""
        sound = self._region.proofs.take(~refuted)
        self._region = Region(self._query.limits)
        self._region.add_proofs(sound)
        self._cover(self._best.costs)

    def _cover(self, points: Array) -> None:
        for point in points:
            if not self._stop:  # a region that is too large is still sound
                self._region.remove_cone(self._query.cones(point, self._query.tolerance))

    def _list_ties(self, caller: AnyCaller, point: Array) -> bool:
        listed = sum(len(ties.costs) for ties in list(self._ties.values()))
        room = (
            min(
                MAX_SOLUTIONS, self._resources.memory // (64 * len(self._program.model.proto.variables) + 256)
            )
            - listed
        )
        most = max(1, min(self._query.ties, room))
        ties, is_whole = caller.list_ties(point, most, PROFILES[self._tuner.favourite])
        if len(ties.costs):
            self._ties[point.tobytes()] = ties
        if len(ties.costs) == most < self._query.ties:
            raise GaveUp(f"the ties outgrew the memory limit of {self._resources.memory:,} bytes")
        if not is_whole and not self._stop:
            raise GaveUp("a CP-SAT call ended before it had listed every tie")
        return is_whole

    def found(self) -> Solutions:
        return self._best

    def remaining(self) -> Work:
        with self._changed:
            return {"cpsat": Lessons(self._region.proofs, self._favourite).to_work()}

    def outcome(self) -> Outcome:
        finished, tolerance = self._finished, self._query.tolerance
        with self._changed:
            best, region = self._best, self._region
            bounds = region.bounds()
            ties = dict(self._ties)
            unlisted = np.array([point.tobytes() not in ties for point in best.costs], np.bool_)
            solutions = best.take(unlisted).joined(*ties.values())
            proven = region.are_optimal(solutions.costs) if len(bounds) or tolerance.any() else None
        if tolerance.any():
            bounds = np.concatenate([bounds, np.maximum(best.costs - tolerance, 0)])
        calls = sum(caller.calls for caller in self._callers)
        # Only the latest proofs are kept, so that a session's memory stays in proportion to its front.
        lessons = Lessons(
            region.proofs.take(slice(-4 * len(tolerance) * (10 + len(best.costs)), None)), self._favourite
        )
        return Outcome(solutions, finished, bounds, "epsilon-constraint boxes", proven, 0, calls, lessons)

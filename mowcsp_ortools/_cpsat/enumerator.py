"""Epsilon-constraint enumeration: one CP-SAT call per box of the unexplored region, until none is left."""

import itertools
import math
import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.calls import Caller, Task, Verdict
from mowcsp_ortools._cpsat.planner import Planner
from mowcsp_ortools._cpsat.program import SOLVER_BYTES, Program
from mowcsp_ortools._cpsat.proofs import inherited_proofs
from mowcsp_ortools._cpsat.region import Region
from mowcsp_ortools._cpsat.remote_calls import CountingCaller, RemoteCaller
from mowcsp_ortools._cpsat.tuner import PROFILES, Tuner
from native_bnb.core.budget import Budget, GaveUp, OutOfMemory, Stopped
from native_bnb.core.dominance import best_in_time, count_points
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, Run, Snapshot
from native_bnb.core.solutions import MAX_SOLUTIONS, Solutions, hold_front
from native_bnb.core.threads import Pool, run_together
from native_bnb.core.warm_start import WarmStart, Work

AnyCaller = Caller | RemoteCaller


class CpSatRun(Run):
    """The run ends when nothing within the limits is outside every cone and every proof.

    *Limits* are the first box, and *the sum* is a row of every call, so only admitted solutions are found.
    *Tolerances and ignored objectives* widen the cone that such a solution takes out of the region.
    *Ties* are listed afterwards, with the costs fixed at each point.
    """

    def __init__(
        self,
        encode: Callable[[Budget], Program],
        users: str,
        query: Query,
        start: WarmStart,
        resources: Resources,
    ) -> None:
        """`users` holds the user's parameters, as text."""
        super().__init__(query, start, resources)
        self._encode, self._users, self._saved = encode, users, start.work.get("cpsat", {})
        self._best, self._guesses = best_in_time(start.solutions, 1, self._budget), Pool(start.guesses)
        self._favourite: str | None = (self._saved or start.reusable).get("favourite")
        self._region = Region(query.limits)
        self._region.add_proofs(inherited_proofs(start, query).agreeing_with(self._best.costs))
        self._ties: dict[bytes, Solutions] = {}  # by point
        self._listed: set[bytes] = set()  # the points whose ties are whole
        for ties in itertools.starmap(Solutions, self._saved.get("ties", ())):
            self._ties[ties.costs[0].tobytes()] = ties
            self._listed.add(ties.costs[0].tobytes())
        self._busy: dict[AnyCaller, Task] = {}
        self._callers: list[AnyCaller] = []
        self._idle: list[AnyCaller] = []
        self._changed, self._is_prepared, self._finished = threading.Condition(), False, False
        self._confirmed: list[Solutions] = []

    def run(self, seconds: float = math.inf) -> bool:
        is_over = self._budget.turn(seconds)
        if not self._is_prepared:
            self._prepare()
        if not self._share(self._confirm, self._guesses, is_over):
            return False
        self._fan_out(lambda caller: self._solve_boxes(caller, is_over), self._workers)
        if not len(self._region.boxes):
            unlisted = [
                p for p in self._best.costs if self._query.ties > 1 and p.tobytes() not in self._listed
            ]
            self._finished = self._share(self._list_ties, Pool(unlisted), is_over)
        return self._finished

    def _prepare(self) -> None:
        self._program = self._encode(self._budget)
        # A user's own model gets one solver however large it is, as it would without us.
        size = min(self._program.size * SOLVER_BYTES, self._budget.free // 2)
        self._workers = max(1, min(self._resources.workers, self._budget.free // 2 // (1 + size)))
        self._budget.hold(self._workers * size, "the CP-SAT solvers")
        self._planner = Planner(self._program, self._query)
        self._tuner = Tuner(
            self._program.model, self._favourite, may_limit=not parameters.limits_calls(self._users)
        )
        if "tuner" in self._saved:
            self._tuner.resume(self._saved["tuner"])
        if remote := self._resources.remote:
            self._resident = remote.resident(
                CountingCaller, self._program, self._query, self._resources.seed, self._users
            )
        for point in self._best.costs:
            with self._changed:
                self._cover(point[None])
        self._budget.check()
        self._is_prepared = True

    def _share(
        self, work: Callable[[AnyCaller, Array], bool], pool: Pool[Array], is_over: Callable[[], bool]
    ) -> bool:
        """Does `work` for each row in the pool, on all threads. Returns whether it was done for them all."""

        def take_rows(caller: AnyCaller) -> None:
            while (row := pool.take(is_over)) is not None:
                pool.hand_back([] if work(caller, row) else [row])

        if pool.waiting:
            self._fan_out(take_rows, min(pool.waiting, self._workers))
        return pool.is_done

    def _confirm(self, caller: AnyCaller, guess: Array) -> bool:
        found = caller.confirm(guess, self._query.limits)
        with self._changed:
            self._confirmed.append(found.take(slice(1)))
            self._add_solutions(found)
        return True

    def stop(self) -> None:
        self._budget.stop()
        for caller in list(self._callers):
            caller.interrupt()

    def _fan_out(self, work: Callable[[AnyCaller], None], workers: int) -> None:
        def with_caller() -> None:
            with self._changed:
                caller = self._idle.pop() if self._idle else None
            caller = caller or self._new_caller()
            caller.is_cancelled = False
            work(caller)
            self._idle.append(caller)

        if remote := self._resources.remote:
            remote.fan_out(with_caller, self.stop)
        else:
            run_together(with_caller, workers, self.stop)

    def _new_caller(self) -> AnyCaller:
        caller: AnyCaller
        self._budget.check()
        if self._resources.remote:
            caller = RemoteCaller(self._resident, self._best.take(slice(0)), self._budget)
        else:
            caller = Caller(self._program, self._query, self._resources.seed, self._users, self._budget)
        self._callers.append(caller)
        return caller

    def _solve_boxes(self, caller: AnyCaller, is_over: Callable[[], bool]) -> None:
        while (task := self._take_task(caller, is_over)) is not None:
            verdict = caller.optimise(task)
            if self._is_contradicted(verdict):
                verdict = caller.optimise(task._replace(settings=parameters.contrary(task.settings)))
            with self._changed:
                del self._busy[caller]
                self._accept(task, verdict, caller)
                is_cut_short = caller.is_cancelled or self._budget.is_stopped
                trial = None if is_cut_short else self._tuner.record(task, verdict)
                self._favourite = self._tuner.favourite
                self._changed.notify_all()
            if trial and len(self._region.boxes):
                self._try_out(trial, caller)

    def _try_out(self, trial: Task, caller: AnyCaller) -> None:
        verdict = caller.optimise(trial)
        with self._changed:
            self._tuner.record_trial(trial, verdict)
            self._add_solutions(verdict.solutions)

    def _take_task(self, caller: AnyCaller, is_over: Callable[[], bool]) -> Task | None:
        with self._changed:
            while len(self._region.boxes) and not is_over():
                is_pressed = self._budget.elapsed > self._budget.remaining / 9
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
        elif not self._budget.is_stopped and not caller.is_cancelled and verdict.seconds < task.seconds / 10:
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
        hold_front(self._best, self._budget)

    def _reopen(self, refuted: Array) -> None:
        """Forgets proofs that a new solution shows to be false."""
        sound = self._region.proofs.take(~refuted)
        self._region = Region(self._query.limits)
        self._region.add_proofs(sound)
        self._cover(self._best.costs)

    def _cover(self, points: Array) -> None:
        with suppress(Stopped):  # a region that is too large is still sound
            for point in self._budget.polling(points):
                self._region.remove_cone(self._query.cones(point, self._query.tolerance), self._budget)

    def _list_ties(self, caller: AnyCaller, point: Array) -> bool:
        listed = sum(len(ties.costs) for ties in list(self._ties.values()))
        room = (
            min(MAX_SOLUTIONS, self._budget.memory // (64 * len(self._program.model.proto.variables) + 256))
            - listed
        )
        most = max(1, min(self._query.ties, room))
        ties, is_whole = caller.list_ties(point, most, PROFILES[self._tuner.favourite])
        if len(ties.costs):
            self._ties[point.tobytes()] = ties
        if len(ties.costs) == most < self._query.ties:
            raise OutOfMemory("the ties", self._budget.memory)
        if not is_whole and not self._budget.is_stopped:
            raise GaveUp("a CP-SAT call ended before it had listed every tie")
        if is_whole:
            self._listed.add(point.tobytes())
        return is_whole

    def found(self) -> Solutions:
        return self._best

    def _remaining(self) -> Work:
        ties = [self._ties[point] for point in self._listed.copy() if point in self._ties]
        proofs = np.column_stack(self._region.proofs)
        return {"proofs": proofs, "favourite": self._favourite, "tuner": self._tuner.saved(), "ties": ties}

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        finished, tolerance = self._finished, self._query.tolerance
        with self._changed:
            work = {"cpsat": self._remaining()} if with_work and self._is_prepared else {}
            best, region = self._best, self._region
            bounds = region.bounds()
            points = {point.tobytes() for point in best.costs}
            ties = {point: listed for point, listed in self._ties.copy().items() if point in points}
            unlisted = np.array([point.tobytes() not in ties for point in best.costs], np.bool_)
            solutions = best.take(unlisted).joined(*ties.values())
            proven = region.are_optimal(solutions.costs) if len(bounds) or tolerance.any() else None
        if tolerance.any():
            bounds = np.concatenate([bounds, np.maximum(best.costs - tolerance, 0)])
        # Only the latest proofs are kept, so that a session's memory stays in proportion to its front.
        latest = region.proofs.take(slice(-4 * len(tolerance) * (10 + len(best.costs)), None))
        return Snapshot(
            solutions,
            bounds,
            finished,
            "cpsat",
            "epsilon-constraint boxes",
            proven,
            solver_calls=sum(caller.calls for caller in self._callers),
            reused=count_points(self._start.solutions.joined(*self._confirmed)),
            work=work,
            reusable={"proofs": (latest, self._query), "favourite": self._favourite},
        )

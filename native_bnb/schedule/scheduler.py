"""Starts methods when they are due, gives them turns on the threads, and ends when one has the answer."""

import logging
import math
import threading
import time
from dataclasses import replace
from functools import partial

from native_bnb.core.budget import GaveUp, Stopped
from native_bnb.core.run import Candidate, NotCompiled, Resources, Role, Run, Snapshot, Superseded, Unsuitable
from native_bnb.core.solutions import FrontTooLarge, Solutions
from native_bnb.core.threads import Job
from native_bnb.schedule.board import Board
from native_bnb.schedule.contender import Contender
from native_bnb.schedule.policy import Ranking, ranking_of, threads_for

_LONGEST_TURN = 1.0  # seconds
_EXCHANGING_SHARE = 0.05  # of one thread's time


class Scheduler:
    """`run` blocks in its own thread; `stop`, `found` and `snapshot` are called from another.

    A method works in *steps*: first it plans, and then it takes turns. With several threads the steps run
    side by side, and a turn lasts until the method's threads change. With one, they follow each other.
    """

    def __init__(
        self, candidates: list[Candidate], board: Board, resources: Resources, log: logging.Logger
    ) -> None:
        self._resources = resources
        self._budget = resources.budget
        self._tuning = resources.budget.tuning
        self._log = log
        self._board = board
        self._waiting = [Contender(candidate, 0.0) for candidate in candidates]
        self._active: list[Contender] = []
        self._backends: set[str] = set()  # that have begun
        self._failures: list[BaseException] = []
        self._winner: Run | None = None
        self._ranking = Ranking([], [], "", is_late=False)
        self._has_one_thread = resources.workers == 1 and not resources.remote
        self._step_ended = threading.Event()
        self._start = self._budget.running_clock()
        self._next_review = self._next_exchange = 0.0

    @property
    def _now(self) -> float:
        return self._budget.running_clock() - self._start

    def run(self) -> None:
        """If every prover fails, it raises the first one's error."""
        try:
            while not self._winner and not self._budget.is_stopped and self._has_work:
                self._start_due_methods()
                self._review()
                self._take_steps()
            if self._failures and not self._winner and not self._provers(self._active + self._waiting):
                raise min(self._failures, key=lambda error: isinstance(error, Unsuitable))
        finally:
            self._failures.clear()  # their tracebacks would keep the methods' memory in a circle
            self._halt()

    @property
    def _has_work(self) -> bool:
        """Without a prover, finders go on to the time limit. Without that, they only look for some points."""
        methods = self._active + self._waiting
        if self._budget.has_deadline or self._provers(methods):
            return any(method.candidate.role is not Role.STOPGAP for method in methods) or bool(self._active)
        return not len(self.found().costs) and any(not (e.is_prover or e.credited) for e in methods)

    def _provers(self, methods: list[Contender]) -> list[Contender]:
        """A stopgap counts only once it has a gap to fill."""
        has_gap = any(method.waits_for_compiler and method.is_prover for method in self._waiting)
        return [
            method
            for method in methods
            if method.candidate.role is Role.PROVER
            or (method.is_prover and (has_gap or method in self._active))
        ]

    # Starting

    def _start_due_methods(self) -> None:
        for method in list(self._waiting):
            if self._is_due(method):
                self._log.info("Trying %s: %s.", method.name, method.candidate.reason)
                self._waiting.remove(method)
                self._backends.add(method.backend)
                if method.is_prover:
                    self._board.backend = method.backend
                if method.waits_for_compiler:
                    self._resources = replace(self._resources, may_compile=True)
                allotment = None if self._resources.remote or self._has_one_thread else method.allotment
                method.resources = replace(self._resources, budget=self._budget.child(), allotment=allotment)
                self._active = [*self._active, method]

    def _is_due(self, method: Contender) -> bool:
        budget = self._budget
        provers = self._provers(self._active)
        delay = self._tuning.seconds_before_compiling if method.waits_for_compiler else method.candidate.delay
        has_waited = self._now >= method.listed_at + delay
        if not method.is_prover:
            is_urgent = method.candidate.is_urgent and self._now >= method.listed_at + method.candidate.delay
            return (is_urgent or self._needs_finder(has_waited)) and (
                has_waited or not method.waits_for_compiler or not provers
            )
        if not self._provers([method]):
            return False
        if not provers:
            return has_waited or not self._active  # or else the finders have the time to themselves
        if not has_waited or 2 * budget.free < budget.memory:  # it could take the memory that the others need
            return False
        if method.backend in self._backends:
            return True
        is_planning = not any(prover.run for prover in provers) and self._now < self._tuning.planning_seconds
        return not is_planning and not any(prover.has_head_start(self._now - delay) for prover in provers)

    def _needs_finder(self, has_waited: bool) -> bool:
        lacks_points = self._budget.has_deadline and not self._board.points
        is_wanted = has_waited and (lacks_points or self._ranking.is_late)
        return is_wanted or not self._provers(self._active + self._waiting)

    # Sharing the threads

    def _review(self) -> None:
        now = self._now
        if now < self._next_review:
            return
        ready = [method for method in self._active if method.run]
        if now >= self._next_exchange:
            self._exchange(ready)
        self._look_at(ready)
        ranking = ranking_of(ready, self._ranking, self._resources, now, self._board.points)
        if len(ready) > 1 and ranking.order[:1] != self._ranking.order[:1]:
            self._log.info(
                "After %.2f s, most time goes to %s: %s.", now, ranking.order[0].name, ranking.reason
            )
        self._ranking = ranking
        planning = len(self._active) - len(ready)
        threads = threads_for(ranking, max(1, self._resources.workers - planning))
        for method in ready:
            # With an executor it is not our threads that are short.
            method.allotment.threads = (
                self._resources.workers if self._resources.remote else threads.get(method, 0)
            )
        self._next_review = now + self._turn

    @property
    def _turn(self) -> float:
        """Turns lengthen, since each begins with some setting up."""
        return min(max(self._tuning.least_turn, self._now / 16), _LONGEST_TURN)

    def _look_at(self, methods: list[Contender]) -> None:
        for method in methods:
            method.look(self._board.points)

    def _exchange(self, ready: list[Contender]) -> None:
        start = time.thread_time()
        has_rivals = len(self._active) + len(self._waiting) > 1
        gains = self._board.exchange(with_gains=self._budget.has_deadline and has_rivals)
        for method in ready:
            if method.run in gains and method.used > method.credited:
                method.credit(gains[method.run], self._tuning.worth_of_gap)
        seconds = 0.0 if self._budget.is_repeatable else time.thread_time() - start
        self._next_exchange = self._now + max(self._turn, seconds / _EXCHANGING_SHARE)

    def _take_steps(self) -> None:
        start = self._now
        if self._has_one_thread:
            method = max(self._active, key=lambda method: (not method.run, method.allotment.threads))
            self._begin_step(method, self._turn if self._waiting or self._active[1:] else math.inf).work()
            self._next_review = 0.0
        else:
            for method in self._active:
                self._keep_in_step(method)
            self._step_ended.wait(0.005 if start < 1 else 0.02)
            self._step_ended.clear()
            self._look_at([method for method in self._active if method.outlook.busy_threads is not None])
        for method in self._active:
            method.used += (self._now - start) * (
                bool(method.job) if self._has_one_thread else method.busy_threads
            )
        for method in self._active:
            if method.job and method.job.ended.is_set() and not self._winner:
                self._end_step(method, method.job)

    def _keep_in_step(self, method: Contender) -> None:
        """A method takes up new threads and solutions between turns, unless it looks out for them itself."""
        if method.job is None and method.allotment.threads:
            self._begin_step(method, math.inf).start()
        elif method.job and method.run and method.outlook.busy_threads is None:
            has_news = method.job_threads != method.allotment.threads or method.run.has_offers
            if has_news and not self._resources.remote:
                method.resources.budget.end_turn()

    def _begin_step(self, method: Contender, seconds: float) -> Job:
        step = (
            partial(method.run.run, seconds)
            if method.run
            else partial(method.candidate.begin, method.resources)
        )
        method.job_threads = method.allotment.threads
        method.job = Job(step, method.stop, self._step_ended)
        return method.job

    # Outcomes

    def _end_step(self, method: Contender, job: Job) -> None:
        method.job = None
        if job.result is True:
            self._log.info("After %.2f s, %s has finished.", self._now, method.name)
            self._winner = method.run
        elif isinstance(job.result, Run):
            if job.result.name != method.name:
                self._log.info("After %.2f s, %s has chosen %s.", self._now, method.name, job.result.name)
            self._board.join(job.result)
            self._waiting += [Contender(candidate, self._now) for candidate in job.result.alternatives]
            method.run = job.result
            method.ready_at = self._now
            self._next_review = 0.0
        elif self._budget.is_stopped and isinstance(job.error, Stopped | None):
            return
        elif isinstance(job.result, list):
            self._replace(method, job.result)
        elif job.error or method.resources.budget.is_stopped:
            self._retire(method, job.error or Stopped())

    def _replace(self, method: Contender, successors: list[Candidate]) -> None:
        self._waiting[:0] = [Contender(candidate, self._now) for candidate in successors]
        self._active = [other for other in self._active if other is not method]
        self._next_review = 0.0

    def _retire(self, method: Contender, error: BaseException) -> None:
        """Its solutions, bounds and remaining work stay, and its memory is given back."""
        if method.run:
            self._board.leave(method.run, method.run.snapshot(with_work=self._resources.is_saved))
        method.resources.budget.close()
        self._replace(method, error.successors if isinstance(error, Superseded) else [])
        if not isinstance(error, Stopped):
            self._log.info("After %.2f s, %s stops: %s.", self._now, method.name, error)
        if isinstance(error, NotCompiled) and self._resources.waits_for_compiler:
            self._waiting.append(Contender(method.candidate, self._now, waits_for_compiler=True))
        elif isinstance(error, FrontTooLarge) and method.is_prover:  # which no other method can change
            raise error
        elif not isinstance(error, Stopped | Superseded):
            self._failures.append(error)
            if not isinstance(error, GaveUp | Unsuitable | NotCompiled | MemoryError):
                self._give_up_on(method.backend)

    def _give_up_on(self, backend: str) -> None:
        """After a fault, nothing more that it says is trusted."""
        self._waiting = [method for method in self._waiting if method.backend != backend]
        for method in self._active:
            if method.backend == backend:
                method.stop()

    def _halt(self) -> None:
        for method in self._active:
            if method.job:
                method.stop()
        for method in self._active:
            if method.job:
                method.job.halt()
                method.job = None

    def stop(self) -> None:
        """Asks `run` to return soon. Called repeatedly until it does."""
        self._budget.stop()
        for method in self._active:
            method.stop()

    def found(self) -> Solutions:
        return self._winner.found() if self._winner else self._board.found()

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        return self._winner.snapshot() if self._winner else self._board.snapshot(with_work=with_work)

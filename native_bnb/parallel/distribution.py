"""Sends a strategy's pieces to an executor as short tasks, and splits what comes back unfinished."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.dominance import first_occurrences
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Remote, Resources
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Work
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.lower_bound_set import LowerLanes
from native_bnb.strategy import Divisible, Strategy, Task

_FIRST_SECONDS, _LONGEST_SECONDS = 0.02, 1.0


class Worker:
    """A strategy and an archive of its own, on a worker."""

    def __init__(
        self,
        kind: type[Divisible],
        design: Any,
        problem: Problem,
        query: Query,
        reach: Array,
        seed: int,
        memory: int,
    ) -> None:
        self._budget = Budget(memory=memory)
        self._archive = Archive(problem, query, reach, self._budget)
        self._strategy = kind(Task(problem, query, self._archive, Resources(self._budget, seed=seed)), design)

    def work_on(self, piece: Any, known: Solutions, seconds: float) -> tuple[list[Any], Solutions, int]:
        """Returns what is left of the piece, the solutions that `known` lacks, and the nodes."""
        self._archive.add(known)
        nodes = self._strategy.nodes
        self._strategy.assign(piece)
        with suppress(Stopped), self._budget.stopped_after(seconds):
            self._strategy.run(math.inf)
        # Not only this task's finds: an earlier reply may never have arrived, yet its solutions pruned here.
        # A stop can also leave the finds of finished slices pending.
        together = known.joined(self._archive.view.solutions, *self._archive.pending)
        rows = first_occurrences(together.values)
        found = together.take(rows[rows >= len(known.costs)])
        return self._strategy.pool.pieces(), found, self._strategy.nodes - nodes


class Distributed(Strategy):
    """Stands in for a strategy, of which each worker has a twin."""

    def __init__(self, task: Task, design: Any, local: Divisible, remote: Remote) -> None:
        super().__init__(task, design)
        self._local, self._remote, self._threads, self._start = local, remote, 0, time.monotonic()
        self.head_start = local.head_start
        arguments = task.problem, task.query, task.archive.reach, task.resources.seed, self._budget.memory
        self._resident = remote.resident(Worker, type(local), design, *arguments)

    @classmethod
    def propose(cls, problem: Problem, resources: Resources, work: Work | None) -> None:
        """The chooser wraps it around another's proposal."""

    @property
    def name(self) -> str:
        return f"{self._local.name}, distributed"

    def run(self, seconds: float) -> bool:
        self._threads, is_over = 0, self._budget.turn(seconds)
        self._remote.fan_out(lambda: self._send_pieces(is_over), self._budget.stop)
        return self._local.pool.is_done

    def _send_pieces(self, is_over: Callable[[], bool]) -> None:
        pool, budget = self._local.pool, self._budget
        self._threads += 1
        while (piece := pool.take(is_over)) is not None:
            arguments = piece, self._archive.view.solutions, min(self._task_seconds(), budget.remaining)
            if (reply := self._resident.call("work_on", arguments, lambda: budget.is_stopped)) is None:
                pool.hand_back([piece])
                return
            rest, found, nodes = reply
            self._archive.add(found)
            self.nodes += nodes
            pool.hand_back(self._local.divided(rest, 1 + self._threads - pool.waiting))

    def _task_seconds(self) -> float:
        """Short at first, so that work and points spread. Tasks that start over get ever longer."""
        elapsed = time.monotonic() - self._start
        if self._local.starts_over:
            return max(2 * _LONGEST_SECONDS, 2 * elapsed)
        return min(max(_FIRST_SECONDS, elapsed / 8), _LONGEST_SECONDS)

    def remaining(self) -> Work:
        return self._local.remaining()

    def resume(self, work: Work) -> None:
        self._local.resume(work)

    def lower_lanes(self) -> LowerLanes | None:
        return self._local.lower_lanes()

    def completed(self, solutions: Solutions) -> Solutions:
        return self._local.completed(solutions)

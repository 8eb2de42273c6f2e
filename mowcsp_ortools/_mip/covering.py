"""Covers a front to within a tolerance: its ends first, and then always the box that leaves the most room."""

import math
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mowcsp_ortools._mip.frontier import Cuts, Frontier, all_of
from mowcsp_ortools._mip.loading import Effort
from mowcsp_ortools._mip.oracle import Answer, Oracle, ScaledProgram, Subproblem
from mowcsp_ortools._mip.solver import Ending
from mowcsp_ortools._mip.ways import Box, by_plane, ways_for
from native_bnb.core.budget import GaveUp
from native_bnb.core.problem import Array, by_column
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, Run, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.threads import run_together
from native_bnb.core.warm_start import WarmStart
from native_bnb.heuristics.choices import Choice

_KEY = "cuts"
_FIRST_SECONDS = 5.0  # of a call for an end of the front
_LEAST_SECONDS = 0.3  # that any call gets
_HARD_SECONDS = 2.0  # of the usual call, from which on SCIP's full effort is tried too
_PATIENCE = 6  # times the usual call, after which another way gets a try
_TOUCHING = 1e-6  # of the front's extent, by which a point may be outside a box and still end it
_WARMING_SHARE = 0.2  # of a time limit
_CALL_SHARE = 1 / 16

Step = Callable[[], None]


class Covering(Run):
    """Which way is quickest differs a hundredfold between programs, so each gets time by what it achieves."""

    name = "boxes in floating point"

    def __init__(
        self,
        program: ScaledProgram,
        lacks_tolerance: Array,
        query: Query,
        start: WarmStart,
        resources: Resources,
    ) -> None:
        super().__init__(resources.budget)
        m = len(query.limits)
        self._query = query
        self._resources = resources
        self._oracle = Oracle(program, query, self.budget, resources.seed)
        cuts = Cuts(*start.work[_KEY]) if start.work else Cuts.none(m)
        self._frontier = Frontier(program, query, lacks_tolerance, cuts, self.budget)
        self._start = start
        self._lock = threading.Lock()
        self._random = np.random.default_rng(resources.seed)
        self._ways = ways_for(m)
        self._choice = Choice(range(len(self._ways)), 0.1, memory=2)
        self._effort = Choice(list(Effort), 0.15, memory=2)
        self._steps: deque[Step] = deque([self._take_up_start] * (not start.work))
        self._steps += [
            partial(self._find_end, h, 1) for h in range(m) if not start.work or start.is_narrowed
        ]
        self._steps_under_way = 0
        self._is_finished = False
        self._looks: Counter[bytes] = Counter()  # that are under way, by corner
        self._tried: dict[bytes, set[int]] = defaultdict(set)  # by corner, the ways that were not cut short
        self._timeouts: Counter[bytes] = Counter()
        self._group_size = 2 * m
        self._usual_seconds = 0.0
        self._longest_call = max(_LEAST_SECONDS, _CALL_SHARE * self.budget.remaining)
        self._frontier.add(start.solutions)

    def run(self, seconds: float = math.inf) -> bool:
        is_over = self.budget.turn(seconds)
        run_together(partial(self._work, is_over), self._resources.threads, self.stop)
        return self._is_finished

    def stop(self) -> None:
        self.budget.stop()
        self._oracle.solver.stop()

    def _work(self, is_over: Callable[[], bool]) -> None:
        while not is_over():
            with self._lock:
                is_opening = bool(self._steps)
                self._is_finished = not (
                    is_opening or self._steps_under_way or len(self._frontier.boxes.corners)
                )
                if self._is_finished:
                    return self._oracle.solver.stop()  # the other threads' calls
                step = self._steps.popleft() if is_opening else self._next_look()
                self._steps_under_way += is_opening
            step()
            if not self.budget.is_stopped:  # or it may have been cut short
                with self._lock:
                    self._steps_under_way -= is_opening

    # The opening

    def _take_up_start(self) -> None:
        """A plan that does not hold may still have useful integers."""
        program = self._oracle.program
        is_integer = program.matrix.is_integer
        guesses = program.matrix.tidied(np.concatenate([self._start.guesses, program.roundings]))
        known = {values[is_integer].tobytes() for values in self._start.solutions.values}
        is_over = self.budget.turn(_WARMING_SHARE * self.budget.remaining)
        for guess in guesses[~np.isnan(guesses[:, is_integer]).any(axis=1)] if is_integer.any() else ():
            if guess[is_integer].tobytes() not in known and not is_over():
                known.add(guess[is_integer].tobytes())
                self._solve(Subproblem(np.ones(len(self._query.limits)), self._query.limits, pattern=guess))

    def _find_end(self, h: int, patience: int) -> None:
        m = len(self._query.limits)
        axis = np.eye(m)[h]
        seconds = patience * self._capped(_FIRST_SECONDS)
        effort = Effort.BRISK if patience == 1 else Effort.FULL
        gap = self._query.tolerance[h] / 2
        start = self.budget.clock()
        answer, _ = self._solve(Subproblem(axis, self._query.limits, effort=effort, gap=gap, seconds=seconds))
        self._usual_seconds = max(self._usual_seconds, self.budget.clock() - start)
        if len(answer.found.costs) and m > 1:
            caps = np.where(axis, answer.found.costs[0], self._query.limits)
            self._solve(Subproblem(1 - axis, caps, effort=effort, seconds=seconds))
        elif answer.ending is Ending.CUT_SHORT and not len(self.found().costs):
            self._steps.append(partial(self._find_end, h, 4 * patience))

    def _capped(self, seconds: float) -> float:
        """A call that is cut short still gives its best point, so short ones spread the points early."""
        return math.inf if self.budget.is_repeatable else min(seconds, self._longest_call)

    # The boxes

    def _next_look(self) -> Step:
        boxes = self._frontier.boxes
        extents = self._frontier.extents
        rooms = by_column((boxes.corners - boxes.floors) / extents).min(axis=0)
        order = () if self._steps_under_way else np.argsort(-rooms, kind="stable")
        # With more threads than boxes, several ways race on one.
        for may_share in (False, self._oracle.backend != "glop"):
            for corner in map(boxes.corners.__getitem__, order):
                key = corner.tobytes()
                if (may_share or not self._looks[key]) and len(self._tried[key]) < len(self._ways):
                    return self._look_into(self._box(corner, extents))
        if len(boxes.corners) and not (self._looks.total() or self._steps_under_way):
            raise GaveUp("the solvers are not precise enough for a part of the front")
        return partial(time.sleep, 2e-3)

    def _box(self, corner: Array, extents: Array) -> Box:
        query, corners, _ = self._frontier.boxes
        alike = corners[all_of((corners < query.limits) == (corner < query.limits))]
        nearest = np.argsort(np.abs(alike - corner) @ (1 / extents), kind="stable")
        return Box(
            corner, self._frontier.neighbours(corner), alike[nearest[: self._group_size]], extents, query
        )

    def _look_into(self, box: Box) -> Step:
        key = box.corner.tobytes()
        untried = [number for number in range(len(self._ways)) if number not in self._tried[key]]
        is_linear = self._oracle.backend == "glop"
        number = untried[0] if is_linear else self._choice.pick(self._random, untried)
        self._looks[key] += 1
        self._tried[key].add(number)
        is_hard = self._timeouts[key] or self._usual_seconds > _HARD_SECONDS
        effort = self._effort.pick(self._random, slice(None if is_hard else -1))
        seconds = (
            self._capped(max(_LEAST_SECONDS, _PATIENCE * self._usual_seconds)) * 2 ** self._timeouts[key]
        )
        tasks = [replace(task, effort=effort, seconds=seconds) for task in self._ways[number](box)]
        return partial(self._look, box, number, self._distinct(tasks))

    def _distinct(self, tasks: list[Subproblem]) -> list[Subproblem]:
        is_integer = self._oracle.program.matrix.is_integer
        keys = (
            k if task.pattern is None else task.pattern[is_integer].tobytes() for k, task in enumerate(tasks)
        )
        return list(dict(zip(keys, tasks, strict=True)).values())

    def _look(self, box: Box, way: int, tasks: list[Subproblem]) -> None:
        key = box.corner.tobytes()
        start = self.budget.clock()
        gain = 0
        is_cut_short = False
        for task in tasks:
            answer, own = self._solve(task)
            gain += own
            is_cut_short = answer.ending is Ending.CUT_SHORT
            if is_cut_short or not all_of(self._frontier.boxes.corners == box.corner).any():
                break
        seconds = self.budget.clock() - start + 1e-6
        with self._lock:
            self._looks[key] -= 1
            if is_cut_short:
                self._timeouts[key] += 1
                self._tried[key].remove(way)
            if tasks:
                self._learn(way, tasks[0], gain, seconds, len(box.group))

    def _learn(self, way: int, task: Subproblem, gain: int, seconds: float, group_size: int) -> None:
        self._choice.note(way, gain, seconds)
        if way:
            self._effort.note(task.effort, gain, seconds)
        if way and gain:
            self._usual_seconds += (seconds - self._usual_seconds) / 4
        if self._ways[way] is by_plane:
            self._group_size = 2 * group_size if 2 * gain > group_size else max(2, group_size // 2)

    def _solve(self, task: Subproblem) -> tuple[Answer, int]:
        """With the number of boxes that it has split or emptied."""
        answer = self._oracle.minimise(task)
        weights = task.weights
        bound = answer.bound if task.pattern is None else -math.inf
        if task.spare is not None and answer.prices is not None and self._oracle.backend == "glop":
            # The prices of the box's sides give a plane that supports the whole front.
            weights = answer.prices @ [cut.weights for cut in task.cuts]
            bound = answer.prices @ [cut.upper for cut in task.cuts] + answer.bound
        is_outside = task.spare is not None and answer.bound > _TOUCHING
        with self._lock:
            if self._is_finished:  # a late point could narrow the tolerance, and open boxes again
                return answer, 0
            gain = 0 if is_outside else self._frontier.add(answer.found)
            return answer, gain + self._frontier.cut(task.caps, weights, bound)

    def found(self) -> Solutions:
        return self._frontier.points

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        is_finished = self._is_finished
        cuts = self._frontier.cuts
        query, _, floors = self._frontier.boxes
        points = self.found()  # after the boxes, which leave out what the points covered by then
        return Snapshot(
            points,
            np.concatenate([floors.astype(np.int64), query.tips(points.costs)]),
            is_finished,
            self._oracle.backend,
            self.name,
            np.zeros(len(points.costs), np.bool_),
            solver_calls=self._oracle.solver.calls,
            work={_KEY: cuts} if with_work and not (self._steps or self._steps_under_way) else {},
            tolerance=query.tolerance,
        )

"""Parts of a problem that share no constraint are solved apart, and their fronts are added up."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from hashlib import blake2b

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import LowerLanes
from native_bnb.budget import OutOfMemory
from native_bnb.directions import spread_directions
from native_bnb.elimination.planning import Outline
from native_bnb.elimination.strategy import Elimination
from native_bnb.kernels.filtering import quick_rows, undominated_rows
from native_bnb.problem import Array, Problem, Rows, Tables, Terms, starts_of
from native_bnb.query import Query, Resources, Solutions, Work, check_room
from native_bnb.rewriting import split
from native_bnb.strategy import Strategy
from native_bnb.walks import Evaluator

StrategyMaker = Callable[[Problem, Query, Archive, Resources, Work | None], Strategy]
_FIRST_TURN = 0.1  # seconds, for all parts together
_DIRECTIONS, _MOST_SWAPS, _MOST_VALUES = 64, 2**15, 2**22  # for the sums of an unfinished run


class _Part:
    """A problem with an archive of its own. It has a strategy, and its memory, only while it needs one."""

    def __init__(
        self, problem: Problem, query: Query, reach: Array, resources: Resources, make: StrategyMaker
    ) -> None:
        self.problem, self._resources, self._make = problem, resources, make
        self._query = replace(query, limits=np.minimum(query.limits, problem.ranges))
        nothing = Solutions(np.zeros((0, problem.m), np.int64), np.zeros((0, problem.n), problem.value_type))
        self.archive = Archive(self._query, nothing, reach, resources.budget.child())
        self.strategy: Strategy | None = None
        self._work: Work | None = None
        self.is_finished, self.name, self.nodes = False, "", 0

    @property
    def solutions(self) -> Solutions:
        return self.archive.view.solutions

    def start_from(self, values: Array) -> None:
        if len(values):
            with self._resources.budget.child() as budget:
                self.archive.add(Evaluator(self.problem, budget).evaluated(values))

    def resume(self, saved: Work) -> None:
        self.start_from(np.array(saved["assignments"], self.problem.value_type).reshape(-1, self.problem.n))
        self._work, self.is_finished, self.name = (
            saved["work"],
            saved.get("is_finished", False),
            saved.get("name", ""),
        )

    def start(self) -> Strategy:
        if self.strategy is None:
            self._budget = self._resources.budget.child()
            with self._budget.closed_on_error():
                resources = replace(self._resources, budget=self._budget)
                self.strategy = self._make(self.problem, self._query, self.archive, resources, self._work)
        return self.strategy

    def run(self, seconds: float) -> None:
        strategy = self.start()
        try:
            is_finished = strategy.run(seconds)
        finally:
            self.name, self.nodes = strategy.name, strategy.nodes
        if is_finished:
            if (completed := strategy.completed(self.solutions)) is not self.solutions:
                self.archive.add(completed)
            self.is_finished, self.strategy = True, None
            self._budget.close()

    def remaining(self) -> Work:
        is_finished, strategy = self.is_finished, self.strategy
        work = None if is_finished else strategy.remaining() if strategy else self._work
        return {
            "name": self.name,
            "is_finished": is_finished,
            "work": work,
            "assignments": self.solutions.values,
        }


class Components:
    """Every Pareto point is a sum of one Pareto point per part, so the parts' fronts lose nothing.

    *Limits and the sum*: no cost is negative, so each part keeps to them by itself, and the sums are held
    to them again. *Tolerances and ignored objectives*: a part may give up a solution for one that is worse in
    some objective only if nothing bounds that objective, or the sum with the others might no longer be
    admitted. In those objectives the parts share the tolerance; in bounded ones they are exact.
    *Ties*: `ties` assignments per point of each part give as many for each sum, or all that there are.
    """

    kind = "components"

    def __init__(
        self,
        problem: Problem,
        query: Query,
        archive: Archive,
        resources: Resources,
        groups: list[Array],
        make: StrategyMaker,
    ) -> None:
        self._problem, self._query, self._archive, self._resources = problem, query, archive, resources
        self._groups, self._budget, self._turn = groups, resources.budget, _FIRST_TURN / len(groups)
        is_free = ~query.bounded(problem.ranges)
        query = replace(query, ignored=tuple(h for h in query.ignored if is_free[h]))
        reach = np.maximum(archive.reach, 0) * is_free // len(groups)
        self._budget.hold(problem.table_bytes, "the components' tables")
        problems = split(problem, groups, self._budget)
        self._parts = [_Part(part, query, reach, resources, make) for part in self._budget.polling(problems)]
        self._waiting: list[_Part] = []  # for their turn in this round
        self._passed_on, self._has_begun = 0, False
        self._saved_sum: Work | None = None

    @property
    def name(self) -> str:
        names = dict.fromkeys(part.name for part in self._parts if part.name)
        return f"{len(self._groups)} components: {'; '.join(names)}"

    @property
    def nodes(self) -> int:
        return sum(part.nodes for part in self._parts)

    def run(self, seconds: float) -> bool:
        """The parts take turns that grow, so that each has some points whenever the run is stopped."""
        is_over = self._budget.turn(seconds)
        if any(part.is_finished and not len(part.solutions.costs) for part in self._parts):
            return True
        try:
            if not self._has_begun:
                self._share_known_solutions()
            while self._waiting or self._begin_round():
                part = self._waiting.pop()
                self._give_turn(part, min(self._turn, seconds))
                if part.is_finished and not len(part.solutions.costs):
                    return True
                if not self._waiting and not all(part.is_finished for part in self._parts):
                    self._turn *= 4
                    self._add_some_sums()
                if is_over():
                    return False
            while not self._add_up(min(self._turn * len(self._parts), seconds)):
                if is_over():
                    return False
            return True
        finally:
            if self._budget.is_stopped:
                self._add_some_sums()

    def _share_known_solutions(self) -> None:
        for part, variables in self._budget.polling(zip(self._parts, self._groups, strict=True)):
            if not part.is_finished:
                part.start_from(self._archive.view.solutions.values[:, variables])
        self._has_begun = True

    def _begin_round(self) -> bool:
        self._waiting = [part for part in reversed(self._parts) if not part.is_finished]
        return bool(self._waiting)

    def _give_turn(self, part: _Part, seconds: float) -> None:
        try:
            part.start()
        except OutOfMemory:
            if any(other.strategy for other in self._parts):
                return  # it starts once another has finished
            raise
        part.run(seconds)

    @cached_property
    def _sum(self) -> _Part:
        """A problem with a variable per part, whose values are that part's solutions."""
        fronts = [part.solutions.costs for part in self._parts]
        tables = [
            Tables(np.array([[k]]), f[None], np.zeros((1, len(f)), np.bool_)) for k, f in enumerate(fronts)
        ]
        sums = Problem(
            np.array(list(map(len, fronts))), tuple(tables), Rows.of([], self._problem.m), Terms.of([])
        )
        resources = replace(self._resources, shelf=None)
        part = _Part(sums, self._query, 0 * sums.ranges, resources, _elimination_of_sums)
        self._digest = blake2b(sums.sizes.tobytes() + np.concatenate(fronts).tobytes()).hexdigest()
        if self._saved_sum and self._saved_sum["digest"] == self._digest:
            part.resume(self._saved_sum)
        return part

    def _add_up(self, seconds: float) -> bool:
        self._turn, total = 4 * self._turn, self._sum
        try:
            if not total.is_finished:
                total.run(seconds)
            return total.is_finished
        except OutOfMemory:
            self._add_some_sums()
            raise
        finally:
            sums, additions = total.solutions, total.archive.additions
            if total.is_finished or additions > self._passed_on:
                self._passed_on = additions
                self._add_choices(
                    sums if total.is_finished else sums.sampled(quick_rows(self._problem.m) // 4)
                )

    def _add_some_sums(self) -> None:
        """In each of many directions the best of each part, and then each of those with one part changed."""
        problem, share = self._problem, 1 + _MOST_SWAPS // len(self._parts)
        steps = [1 + len(part.solutions.costs) // share for part in self._parts]
        fronts = [part.solutions.costs[::step] for part, step in zip(self._parts, steps, strict=True)]
        if not all(map(len, fronts)):
            return
        slopes = spread_directions(problem.m, _DIRECTIONS) / np.maximum(problem.ranges, 1)[:, None]
        best = np.column_stack([np.einsum("pm,mk->pk", front, slopes).argmin(axis=0) for front in fronts])
        costs, starts = np.concatenate(fronts), starts_of(list(map(len, fronts)))
        chosen = costs[best + starts[:-1]]  # (directions, parts, m)
        pairs = np.arange(0, len(best) * len(costs), 1 + len(best) * len(costs) // _MOST_SWAPS)
        direction, new = np.divmod(pairs, len(costs))
        changed = np.searchsorted(starts, new, "right") - 1
        direction, changed = np.append(direction, np.arange(len(best))), np.append(changed, 0 * best[:, 0])
        new = np.append(new, best[:, 0])  # no change at all
        sums = chosen.sum(axis=1)[direction] - chosen[direction, changed] + costs[new]
        rows = np.flatnonzero(self._query.admits(sums))
        rows = rows[undominated_rows(sums[rows], problem.m)]
        rows = rows[:: 1 + len(rows) * problem.n // min(_MOST_VALUES, 1 + self._budget.free // 64)]
        choices = best[direction[rows]]
        choices[np.arange(len(rows)), changed[rows]] = new[rows] - starts[changed[rows]]
        self._add_choices(Solutions(sums[rows], choices * steps))

    def _add_choices(self, sums: Solutions) -> None:
        """The values of these solutions say which solution of each part they take."""
        check_room(len(sums.costs), self._archive.view.solutions, self._budget)
        values = np.empty((len(sums.costs), self._problem.n), self._problem.value_type)
        for variables, part, chosen in zip(self._groups, self._parts, sums.values.T, strict=True):
            values[:, variables] = part.solutions.values[chosen]
        self._archive.add(Solutions(sums.costs, values))

    def remaining(self) -> Work:
        parts = [
            {"variables": variables.tolist(), **part.remaining()}
            for variables, part in zip(self._groups, self._parts, strict=True)
        ]
        # The sum's work holds only for finished parts, which the digest of their fronts makes sure of.
        total = {"digest": self._digest, **self._sum.remaining()} if "_sum" in vars(self) else self._saved_sum
        return {"strategy": self.kind, "memory": self._budget.memory, "parts": parts, "sum": total}

    def resume(self, work: Work) -> None:
        if [part["variables"] for part in work["parts"]] != [group.tolist() for group in self._groups]:
            return
        for part, saved in self._budget.polling(zip(self._parts, work["parts"], strict=True)):
            part.resume(saved)
        self._saved_sum = work.get("sum")

    def lower_lanes(self) -> LowerLanes | None:
        return None

    def completed(self, solutions: Solutions) -> Solutions:
        return solutions


def _elimination_of_sums(
    sums: Problem, query: Query, archive: Archive, resources: Resources, work: Work | None
) -> Elimination:
    outline = Outline(sums, np.zeros(0, np.int64), np.flatnonzero(sums.sizes > 1).tolist(), [], 1)
    strategy = Elimination(sums, query, archive, resources, outline)
    if work:
        strategy.resume(work)
    return strategy

"""Parts of a problem that share no constraint are solved apart, and their fronts are added up."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import LowerLanes
from native_bnb.elimination.planning import Outline
from native_bnb.elimination.strategy import Elimination
from native_bnb.problem import Array, Problem, Rows, Tables, Terms
from native_bnb.query import Query, Resources, Solutions, Stop, Work
from native_bnb.rewriting import restricted
from native_bnb.strategy import Strategy, run_for
from native_bnb.walks import Evaluator

StrategyMaker = Callable[[Problem, Query, Archive, Resources, Work | None], Strategy]
_FIRST_TURN = 0.1  # seconds
_SAMPLE = 64  # points per part, for the sums of an unfinished run


class Components:
    def __init__(
        self,
        problem: Problem,
        query: Query,
        archive: Archive,
        resources: Resources,
        groups: list[Array],
        make: StrategyMaker,
        saved: Sequence[Work] = (),
    ) -> None:
        self._problem, self._query, self._archive, self._resources = problem, query, archive, resources
        self._groups, self._archives, self._strategies = groups, list[Archive](), list[Strategy]()
        self._unfinished = list(range(len(groups)))
        share = replace(resources, memory=resources.memory // 2)
        is_free = ~query.bounded(problem.ranges)
        ignored = tuple(h for h in query.ignored if is_free[h])
        reach = np.maximum(archive.reach, 0) * is_free // len(groups)
        for number, variables in enumerate(groups):
            part = restricted(problem, variables, with_constants=number == 0)
            part_query = replace(query, limits=np.minimum(query.limits, part.ranges), ignored=ignored)
            values = archive.snapshot.solutions.values[:, variables]
            if saved:
                values = np.vstack(
                    [values, np.array(saved[number]["assignments"], values.dtype).reshape(-1, part.n)]
                )
            known = Evaluator(part).evaluated(values)
            self._archives.append(Archive(part_query, known, reach, share.memory))
            self._strategies.append(
                make(part, part_query, self._archives[-1], share, saved[number]["work"] if saved else None)
            )

    @property
    def name(self) -> str:
        names = dict.fromkeys(strategy.name for strategy in self._strategies)
        return f"{len(self._groups)} components: {'; '.join(names)}"

    @property
    def nodes(self) -> int:
        return sum(strategy.nodes for strategy in self._strategies)

    def run(self, stop: Stop) -> bool:
        """The parts take turns that grow, so that each has some points whenever the run is stopped."""
        turn = _FIRST_TURN / len(self._groups)
        while self._unfinished and not stop:
            for number in list(self._unfinished):
                if run_for(self._strategies[number], turn, stop):
                    self._unfinished.remove(number)
                    if not len(self._archives[number].snapshot.serials):
                        return True
            if self._unfinished:
                self._add_up([_sampled(archive.snapshot.solutions) for archive in self._archives], Stop())
            turn *= 4
        pairs = zip(self._strategies, self._archives, strict=True)
        return not self._unfinished and self._add_up(
            [s.completed(a.snapshot.solutions) for s, a in pairs], stop
        )

    def _add_up(self, fronts: list[Solutions], stop: Stop) -> bool:
        """Eliminates a problem with a variable per part, whose values are that part's solutions."""
        sizes = np.array([len(front.costs) for front in fronts])
        if not sizes.all():
            return True
        tables = [
            Tables(np.array([[k]]), f.costs[None], np.zeros((1, len(f.costs)), np.bool_))
            for k, f in enumerate(fronts)
        ]
        sums = Problem(sizes, tuple(tables), Rows.of([], self._problem.m), Terms.of([]))
        query = replace(self._query, limits=np.minimum(self._query.limits, sums.ranges))
        nothing = Solutions(fronts[0].costs[:0], np.zeros((0, len(fronts)), sums.value_type))
        archive = Archive(query, nothing, 0 * sums.ranges, self._resources.memory)
        outline = Outline(sums, np.zeros(0, np.int64), np.flatnonzero(sizes > 1).tolist(), [], 1)
        is_finished = Elimination(sums, query, archive, replace(self._resources, shelf=None), outline).run(
            stop
        )
        costs, choices = archive.snapshot.solutions
        values = np.empty((len(costs), self._problem.n), self._problem.value_type)
        for variables, front, chosen in zip(self._groups, fronts, choices.T, strict=True):
            values[:, variables] = front.values[chosen]
        self._archive.add(Solutions(costs, values))
        return is_finished

    def remaining(self) -> Work:
        parts = [
            {
                "variables": variables.tolist(),
                "work": strategy.remaining(),
                "assignments": archive.snapshot.solutions.values.tolist(),
            }
            for variables, strategy, archive in zip(
                self._groups, self._strategies, self._archives, strict=True
            )
        ]
        return {"strategy": "components", "parts": parts}

    def lower_lanes(self) -> LowerLanes | None:
        return None

    def completed(self, solutions: Solutions) -> Solutions:
        return solutions


def _sampled(solutions: Solutions) -> Solutions:
    return solutions.take(slice(None, None, 1 + len(solutions.costs) // _SAMPLE))

"""Questions about a program's objectives, in their integer costs, answered by a solver in floating point."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._mip.loading import Call, Effort
from mowcsp_ortools._mip.matrix import Matrix
from mowcsp_ortools._mip.relaxations import STEPS
from mowcsp_ortools._mip.solver import Ending, Outcome, Solver
from native_bnb.core.budget import Budget, GaveUp
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_PRECISION = 1e-7  # of an objective's value
_ACTIVITIES = (1e3, 1e7)  # of a row of objectives, since SCIP's tolerances are partly absolute
_SPARE_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class ScaledProgram:
    """A cost is an objective's value in steps, counted from `zeros`."""

    matrix: Matrix
    steps: Array
    zeros: Array
    ranges: Array
    roundings: Array  # of the relaxation's ends

    @cached_property
    def costs(self) -> Array:
        return np.asarray(self.matrix.costs / self.steps[:, None])

    def noise(self, costs: Array) -> Array:
        """By how much the solvers may be off, near these costs."""
        return np.asarray(
            np.ceil(_PRECISION * np.maximum(np.abs(costs - self.zeros), STEPS / 1000)), np.int64
        )

    def solutions(self, rows: Array) -> Solutions:
        """Of those that are feasible."""
        tidied = self.matrix.tidied(rows)
        near = tidied[np.isclose(tidied, rows, rtol=0, atol=1e-5).all(axis=1)]
        values = near[np.fromiter(map(self.matrix.holds, near), np.bool_)]
        return Solutions(self.costs_of(values), values)

    def costs_of(self, values: Array) -> Array:
        """One beyond its range stands for any that is."""
        return np.asarray(np.rint(values @ self.costs.T + self.zeros).clip(0, 2.0 * self.ranges), np.int64)


class Cut(NamedTuple):
    """`weights @ costs` is at most `upper`, plus `slope` times the spare variable."""

    weights: Array
    upper: float
    slope: float = 0.0


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimises a weighted sum; or, if `spare` gives its lower bound, the spare variable."""

    weights: Array
    caps: Array
    cuts: tuple[Cut, ...] = ()
    spare: float | None = None
    pattern: Array | None = None
    effort: Effort = Effort.BRISK
    is_strict: bool = False
    gap: float = 0.0
    cutoff: float = math.inf
    seconds: float = math.inf


class Answer(NamedTuple):
    ending: Ending
    found: Solutions  # at most one
    bound: float
    prices: Array | None = None  # of the cuts


class Oracle:
    """For any thread. Every subproblem also keeps to the query's limits and its bound on the sum."""

    def __init__(self, program: ScaledProgram, query: Query, budget: Budget, seed: int) -> None:
        self.program = program
        self.solver = Solver(program.matrix, budget, seed)
        self.backend = "scip" if program.matrix.is_integer.any() else "glop"
        self._query = query

    def minimise(self, task: Subproblem) -> Answer:
        """No solution with the same integers dominates the one that it finds."""
        answer = self._polished(task)
        if (answer.found.costs > self.program.ranges).any() and answer.ending is Ending.SOLVED:
            raise GaveUp(
                "an objective grew to a million times its size in the relaxation, so it needs a limit in l"
            )
        is_admitted = np.asarray((answer.found.costs <= self._query.limits).all(axis=1))
        return answer._replace(found=answer.found.where(is_admitted))

    def _polished(self, task: Subproblem) -> Answer:
        answer = self._answer(task)
        if not len(answer.found.costs) or _is_efficient(task, answer.prices):
            return answer
        costs, values = (part[0] for part in answer.found)
        better = self._answer(Subproblem(np.ones(len(costs)), costs, pattern=values)).found
        if len(better.costs) or self.program.matrix.holds(values):
            return answer._replace(found=better if len(better.costs) else answer.found)
        # A large coefficient has let an integer that was nearly 0 switch something on.
        strict = None if task.is_strict else self._polished(replace(task, is_strict=True))
        if strict and strict.ending is not Ending.FAILED:
            return strict
        mended = self._answer(replace(task, pattern=values, caps=self._query.limits, cutoff=math.inf)).found
        return answer._replace(found=mended)

    def _answer(self, task: Subproblem) -> Answer:
        program = self.program
        caps = np.minimum(task.caps, self._query.limits)
        cuts = [
            *task.cuts,
            *(Cut(np.eye(len(caps))[h], caps[h]) for h in np.flatnonzero(caps < program.ranges)),
        ]
        if self._query.sum_weights.any():
            cuts.append(Cut(self._query.sum_weights.astype(float), self._query.sum_limit))
        factors = np.array([self._factor(cut.weights) for cut in cuts])
        rows = [np.append(cut.weights @ program.costs, -cut.slope) for cut in cuts]
        factor = _SPARE_WEIGHT if task.spare is not None else self._factor(task.weights)
        offset = task.weights @ program.zeros
        call = Call(
            factor * np.append(task.weights @ program.costs, task.spare is not None),
            factors[:, None] * np.reshape(rows, (len(cuts), program.costs.shape[1] + 1)),
            factors * [cut.upper - cut.weights @ program.zeros for cut in cuts],
            task.spare,
            task.pattern,
            effort=task.effort,
            is_strict=task.is_strict,
            gap=factor * task.gap,
            cutoff=factor * (task.cutoff - offset),
            seconds=task.seconds,
        )
        outcome = self.solver.solve(call)
        prices = None if outcome.duals is None else (outcome.duals * factors / factor)[: len(task.cuts)]
        is_linear = task.pattern is not None or self.backend == "glop"
        return Answer(
            outcome.ending, self._found(outcome, caps, is_linear), outcome.bound / factor + offset, prices
        )

    def _factor(self, weights: Array) -> float:
        """For a sum of costs, which the solver gets in about the user's units."""
        if not weights.any():
            return 1.0
        size = STEPS * self.program.steps[weights != 0].max()
        return float(np.clip(size, *_ACTIVITIES) / (STEPS * np.abs(weights).sum()))

    def _found(self, outcome: Outcome, caps: Array, is_final: bool) -> Solutions:
        """A solution that will be polished need not hold yet."""
        program = self.program
        values = np.zeros((0, program.costs.shape[1]))
        if outcome.values is not None:
            values = program.matrix.tidied(outcome.values[None, :-1])
        if is_final and len(values) and not program.matrix.holds(values[0]):
            values = values[:0]
        costs = program.costs_of(values)
        is_within = costs <= caps + 10 * program.noise(caps.clip(max=costs))  # as far as the solver can tell
        costs = np.where(is_within, np.minimum(costs, caps), costs)
        return Solutions(costs, values)


def _is_efficient(task: Subproblem, prices: Array | None) -> bool:
    """Whether a linear program's optimum has had a price on every objective."""
    if prices is None:
        return False
    priced = (price * cut.weights for price, cut in zip(prices, task.cuts, strict=True))
    return bool((sum(priced, task.weights) > 0).all())

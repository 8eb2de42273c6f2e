"""What linear relaxations tell before the search: the objectives' scales, and bounds for integers."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._foreign.linear_programs import LinearProgram
from mowcsp_ortools._mip.loading import Call
from mowcsp_ortools._mip.matrix import Matrix
from mowcsp_ortools._mip.solver import Ending, Outcome, Solver
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.problem import Array
from native_bnb.core.threads import Job

STEPS = 10**11  # in the least power of ten that is no smaller than an objective's size
_MARGIN = 10**5  # steps, by which a solver's tolerance may let a solution beat the relaxation


class Least(NamedTuple):
    """An objective's optimum, or the relaxation's."""

    value: float
    solution: Array


class Relaxations:
    """`limits` are the largest acceptable values of the matrix's objectives, or infinite."""

    def __init__(self, program: LinearProgram, limits: Array, budget: Budget) -> None:
        self.matrix = Matrix.of(program, budget)
        self._objectives = program.objectives
        self._limits = limits
        self._budget = budget
        self._solver = Solver(self.matrix, budget)

    @cached_property
    def _relaxed_ends(self) -> list[Least]:
        nothing = Least(0, np.zeros(len(self.matrix.is_integer)))
        return self._ends(is_relaxed=True) or [nothing] * len(self.matrix.costs)

    @property
    def roundings(self) -> Array:
        """Of the relaxation's ends. It pays next to nothing of a fixed charge, so integers go away from 0."""
        values = np.array([end.solution for end in self._relaxed_ends])
        return np.where(self.matrix.is_integer, np.sign(values) * np.ceil(np.abs(values) - 1e-12), values)

    def scales(self) -> tuple[Scale, ...]:
        """A step is far finer than the solvers' precision, and costs start just below the relaxation's."""
        amounts = np.abs(self.roundings)
        scales = []
        for row, costs, end in zip(
            self._objectives, np.abs(self.matrix.costs), self._relaxed_ends, strict=True
        ):
            size = max((amounts @ costs).max(), np.median(costs[costs > 0]) if costs.any() else 1)
            step = Fraction(10) ** math.ceil(math.log10(size)) / STEPS
            least = row.sign * row.constant + step * (math.floor(end.value / step) - _MARGIN)
            denominator = math.lcm(step.denominator, least.denominator)
            scales.append(
                Scale(row.sign, int(least * denominator), int(step * denominator), denominator, False)
            )
        return tuple(scales)

    def reach(self, direction: Array) -> float:
        """A value that this sum of the variables does not exceed at a Pareto point, or infinity."""
        if (most := self._most(direction, self._limits)) < math.inf:
            return most
        if not (ends := self._whole_ends):
            return -math.inf
        worst = np.max([self.matrix.costs @ end.solution for end in ends], axis=0)
        worst = np.minimum(worst + 1e-6 * (1 + np.abs(worst)), self._limits)
        # With two objectives the ends enclose the front. Any Pareto point is as good as an end in something.
        capped = np.ones((1, len(worst))) if len(worst) <= 2 else np.eye(len(worst))
        return max(self._most(direction, np.where(own, worst, self._limits)) for own in capped)

    @cached_property
    def _whole_ends(self) -> list[Least] | None:
        return self._ends(is_relaxed=False)

    def _most(self, direction: Array, caps: Array) -> float:
        call = self._call(-direction, caps, is_relaxed=True)
        if (outcome := self._solved(call)).ending is Ending.SOLVED:
            return -outcome.bound
        return -math.inf if self._is_infeasible(call) else math.inf

    def _ends(self, *, is_relaxed: bool) -> list[Least] | None:
        """None if nothing is feasible. The limits count only where they are needed, so that scales last."""
        ends = []
        for row, costs in zip(self._objectives, self.matrix.costs, strict=True):
            limited = self._call(costs, self._limits, is_relaxed=is_relaxed)
            calls = [self._call(costs, self._limits + math.inf, is_relaxed=True)] * is_relaxed + [limited]
            outcomes = (own for own in map(self._solved, calls) if own.ending is Ending.SOLVED)
            if (outcome := next(outcomes, None)) and outcome.values is not None:
                ends.append(Least(outcome.bound, outcome.values[:-1]))
            elif self._is_infeasible(replace(limited, is_relaxed=False)):
                return None
            else:
                raise ModelError(
                    f"The objective {brief(row.name)} is unbounded: bound its variables, or limit another "
                    "objective with l."
                )
        return ends

    def _is_infeasible(self, call: Call) -> bool:
        return self._solved(replace(call, objective=0 * call.objective)).ending is Ending.NO_OPTIMUM

    def _call(self, objective: Array, caps: Array, *, is_relaxed: bool) -> Call:
        is_capped = caps < math.inf
        rows = np.pad(self.matrix.costs[is_capped], ((0, 0), (0, 1)))
        scaled = np.append(objective, 0)
        return Call(scaled, rows, caps[is_capped], is_relaxed=is_relaxed, is_strict=not is_relaxed)

    def _solved(self, call: Call) -> Outcome:
        outcome: Outcome = _watched(partial(self._solver.solve, call), self._solver.stop, self._budget)
        if outcome.ending is Ending.FAILED:
            raise ModelError(
                "The solvers fail on this program's numbers: bring its coefficients closer in size."
            )
        if outcome.ending is Ending.CUT_SHORT:
            raise Stopped
        return outcome


def _watched(work: Callable[[], object], stop: Callable[[], None], budget: Budget) -> Any:
    """In a thread, so that this one can answer the clock and Ctrl-C."""
    job = Job(work, stop).start()
    try:
        while not job.ended.wait(0.02):
            budget.check()
    finally:
        job.halt()
    if job.error:
        raise job.error
    return job.result

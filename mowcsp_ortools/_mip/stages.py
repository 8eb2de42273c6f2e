"""One preferred point in floating point, by a few calls that each keep what the one before has reached."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._mip.oracle import Cut, Oracle, ScaledProgram, Subproblem
from mowcsp_ortools._mip.relaxations import STEPS
from mowcsp_ortools._mip.solver import Ending
from mowcsp_ortools._results.preferences import (
    Lexicographic,
    Preference,
    Step,
    WeightedSum,
    aims_of,
    ratios_of,
    steps_of,
)
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.budget import GaveUp
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, Run, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart


class Stage(NamedTuple):
    """Minimises the most by which some weighted sums exceed their targets. With one, that may be negative."""

    weights: Array  # (sums, m)
    targets: Array | None = None
    slack: Step | None = None  # if it minimises one objective

    def value(self, costs: Array) -> Array:
        if self.targets is None:
            return np.asarray(costs @ self.weights[0])
        return np.asarray((costs @ self.weights.T - self.targets).max(axis=-1, initial=0))


def stages_of(preference: Preference, legend: Legend) -> tuple[Stage, ...]:
    """As for exact fronts, ties are broken in the model's order of objectives."""
    axes = np.eye(len(legend.scales))
    if isinstance(preference, Lexicographic):
        return tuple(Stage(axes[[step.objective]], slack=step) for step in steps_of(preference, legend))
    settling = [Stage(axes[[h]], slack=Step(h)) for h in range(len(axes))]
    if isinstance(preference, WeightedSum):
        ratios = ratios_of(preference, legend)
        return Stage(np.array([[ratio / max(ratios) for ratio in ratios]])), *settling
    aims = aims_of(preference, legend, axes[:0])
    units = np.array([float(aim.unit) for aim in aims.values()])
    units /= units.max()
    targets = np.array([float(aim.target) for aim in aims.values()])
    return Stage(axes[list(aims)] * units[:, None], targets * units), *settling


class Staged(Run):
    name = "single-objective solves in floating point"

    def __init__(
        self,
        program: ScaledProgram,
        stages: tuple[Stage, ...],
        query: Query,
        start: WarmStart,
        resources: Resources,
    ) -> None:
        super().__init__(resources.budget)
        self._oracle = Oracle(program, query, self.budget, resources.seed)
        self._stages = list(stages)
        self._caps = query.limits.copy()
        self._cuts: tuple[Cut, ...] = ()
        self._best = self._best_of(start.solutions)
        self._is_proven = True

    def _best_of(self, solutions: Solutions) -> Solutions:
        return solutions.take(np.argsort(self._stages[0].value(solutions.costs), kind="stable")[:1])

    def run(self, seconds: float = math.inf) -> bool:
        while self._stages and not self.budget.is_stopped:
            self._solve(self._stages[0])
        if not self._is_proven and not self.budget.is_stopped:
            raise GaveUp("a step ran out of its share of the time limit")
        return not self._stages and self._is_proven

    def _solve(self, stage: Stage) -> None:
        """Under a time limit it gets a share, and a later one improves on what it has found by then."""
        seconds = self.budget.remaining * (1 if len(self._stages) == 1 else 0.6)
        task = Subproblem(stage.weights[0], self._caps, self._cuts, seconds=seconds)
        if stage.targets is not None:
            sums = zip(stage.weights, stage.targets, strict=True)
            cuts = (*self._cuts, *(Cut(weights, target, STEPS) for weights, target in sums))
            task = replace(task, weights=0 * task.weights, cuts=cuts, spare=0)
        answer = self._oracle.minimise(task)
        self._best = self._best_of(answer.found.joined(self._best))
        if len(self._best.costs):
            self._is_proven &= answer.ending is not Ending.CUT_SHORT
            self._keep(self._stages.pop(0), self._best.costs[0])
        elif answer.ending is Ending.NO_OPTIMUM:
            self._stages.clear()
        elif answer.ending is not Ending.CUT_SHORT:
            raise GaveUp("the solvers are not precise enough for this program")

    def _keep(self, stage: Stage, costs: Array) -> None:
        if stage.slack:
            h = stage.slack.objective
            self._caps[h] = min(int(self._caps[h]), stage.slack.limit(int(costs[h])))
        else:
            uppers = stage.value(costs) + (np.zeros(1) if stage.targets is None else stage.targets)
            self._cuts += tuple(map(Cut, stage.weights, uppers + stage.weights.sum(axis=1)))

    def stop(self) -> None:
        self.budget.stop()
        self._oracle.solver.stop()

    def found(self) -> Solutions:
        return self._best

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        best = self._best
        noise = self._oracle.program.noise(best.costs).max(axis=0, initial=0)
        return (Snapshot.settled if not self._stages and self._is_proven else Snapshot.unsettled)(
            best,
            self._oracle.backend,
            self.name,
            proven=np.zeros(len(best.costs), np.bool_),
            solver_calls=self._oracle.solver.calls,
            tolerance=10 * noise,
        )

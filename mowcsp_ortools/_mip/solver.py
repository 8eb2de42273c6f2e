"""One call to SCIP, or to GLOP if no integer is free.

They are reached through OR-Tools' older interface. Through MathOpt 9.15, a SCIP that can be interrupted
prints errors at every call. HiGHS is left alone, since it cannot be interrupted, and prints too.
"""

import math
import time
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from mowcsp_ortools._mip.loading import Call, Effort, Loaded, message_of
from mowcsp_ortools._mip.matrix import Matrix
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array

_RELATIVE_GAP = 5e-7
_FEASIBILITY = (1e-6, 1e-9)  # SCIP's tolerance as a rule, and in a strict call
_BRISK = {
    "separating/maxrounds": 0,
    "separating/maxroundsroot": 5,
    "presolving/maxrestarts": 0,
    **{f"heuristics/{name}/freq": -1 for name in ("alns", "crossover", "feaspump", "gins", "rens", "rins")},
}
_EFFORTS = {
    Effort.BRISK: _BRISK,
    Effort.WITHOUT_CUTS: _BRISK | {"separating/maxroundsroot": 0, "propagating/probing/maxprerounds": 0},
    Effort.FULL: {},
}
_FROM_LAST_BASIS = "use_preprocessing: false use_dual_simplex: true"


class Ending(Enum):
    SOLVED = auto()
    NO_OPTIMUM = auto()  # nothing is within the cutoff, or the objective is unbounded
    CUT_SHORT = auto()
    FAILED = auto()


class Outcome(NamedTuple):
    ending: Ending
    values: Array | None = None  # (n + 1,)
    bound: float = -math.inf
    duals: Array | None = None  # of the call's rows, if it was a linear relaxation; none is negative


class Solver:
    """For any thread."""

    def __init__(self, matrix: Matrix, budget: Budget, seed: int = 0) -> None:
        self.matrix = matrix
        self.calls = 0
        self._budget = budget
        self._seed = seed % 2**30
        self._is_stopped = False
        self._running: dict[int, pywraplp.Solver] = {}
        self._message = message_of(matrix)
        self._idle: list[Loaded] = []  # GLOPs

    def stop(self) -> None:
        """A solver misses a stop that comes before it has begun, so this must be repeated."""
        self._is_stopped = True
        for solver in list(self._running.values()):
            solver.InterruptSolve()

    def solve(self, call: Call) -> Outcome:
        if not (_are_possible(self.matrix.bounds) and _are_possible(self.matrix.sides)):
            return Outcome(Ending.NO_OPTIMUM, bound=math.inf)
        is_linear = call.is_relaxed or call.pattern is not None or not self.matrix.is_integer.any()
        if is_linear and (outcome := self._by_glop(call)).ending is not Ending.FAILED:
            return outcome
        scip = Loaded("SCIP", self.matrix, self._message)
        if not is_linear:
            scip.require_integers()
        scip.solver.SetSolverSpecificParametersAsString(self._settings(call))
        return self._outcome(scip, call)

    def _by_glop(self, call: Call) -> Outcome:
        """Presolve would lose the last basis, so it is used only after a failure."""
        try:
            glop = self._idle.pop()
        except IndexError:
            glop = Loaded("GLOP", self.matrix, self._message)
        glop.solver.SetSolverSpecificParametersAsString(_FROM_LAST_BASIS)
        outcome = self._outcome(glop, call)
        if outcome.ending is Ending.FAILED:
            return self._outcome(Loaded("GLOP", self.matrix, self._message), call)
        if not glop.is_cluttered:
            self._idle.append(glop)
        return outcome

    def _outcome(self, loaded: Loaded, call: Call) -> Outcome:
        solver = loaded.solver
        rows = loaded.aim(call)
        seconds = min(call.seconds, self._budget.remaining)
        solver.SetTimeLimit(max(1, math.ceil(1000 * min(seconds, 1e9))))
        self._running[id(solver)] = solver
        start = time.monotonic()
        status = solver.NOT_SOLVED if self._is_stopped else solver.Solve()
        del self._running[id(solver)]
        self.calls += 1
        entries = len(self.matrix.entries)
        self._budget.spend((1e-3 + 2e-6 * entries) * (10 if solver.IsMip() else 1))
        if status in (solver.OPTIMAL, solver.FEASIBLE):
            self._budget.spend(solver.iterations() * (2e-5 + 5e-9 * entries))
            return _found_by(solver, rows, is_optimal=status == solver.OPTIMAL)
        if self._is_stopped or time.monotonic() - start >= 0.99 * seconds:
            return Outcome(Ending.CUT_SHORT)
        if status in (solver.INFEASIBLE, solver.UNBOUNDED):
            return Outcome(Ending.NO_OPTIMUM, bound=call.cutoff)
        return Outcome(Ending.FAILED)

    def _settings(self, call: Call) -> str:
        settings = {
            "misc/catchctrlc": "FALSE",
            "timing/clocktype": 2,  # the wall's, since processor time would count every thread
            "randomization/randomseedshift": self._seed,
            "limits/absgap": call.gap,
            "limits/gap": 0 if call.gap or call.is_strict else _RELATIVE_GAP,
            "numerics/feastol": _FEASIBILITY[call.is_strict],
            **_EFFORTS[call.effort],
        }
        return "\n".join(f"{name} = {value}" for name, value in settings.items())


def _are_possible(sides: Array) -> bool:
    """The solvers take bounds that cross for a fault of the caller."""
    return bool(((sides[0] <= sides[1]) & (sides[0] < math.inf) & (sides[1] > -math.inf)).all())


def _found_by(solver: pywraplp.Solver, rows: list[Any], *, is_optimal: bool) -> Outcome:
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    ending = Ending.SOLVED if is_optimal else Ending.CUT_SHORT
    values = np.array(response.variable_value)
    if solver.IsMip():
        return Outcome(ending, values, response.best_objective_bound)
    if not is_optimal:
        return Outcome(ending, values)
    return Outcome(
        ending, values, response.objective_value, np.maximum([-row.dual_value() for row in rows], 0)
    )

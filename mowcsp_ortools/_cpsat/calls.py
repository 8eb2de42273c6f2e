"""Single calls of CP-SAT, and what can safely be concluded from each."""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.program import MAX_ACTIVITY, Program
from mowcsp_ortools._cpsat.region import Proofs
from mowcsp_ortools._errors import ModelError
from native_bnb.problem import Array
from native_bnb.query import Query, Solutions, Stop

_LEAST_SECOND_OPINION = 0.5  # seconds


class Task(NamedTuple):
    """Minimise a weighted sum of the costs within a box."""

    upper: Array
    weights: Array
    hint: Array | None = None
    profile: str = ""  # the name of the settings
    settings: Mapping[str, Any] = {}
    seconds: float = math.inf


class Verdict(NamedTuple):
    solutions: Solutions
    proof: Proofs | None  # None unless the call ran to its end
    seconds: float


class Caller:
    """One thread's own copy of the model, with a row for each objective whose bounds it moves in place."""

    def __init__(self, program: Program, query: Query, settings: Mapping[str, Any], stop: Stop) -> None:
        self._program, self._settings, self._stop = program, settings, stop
        self._model = program.model.clone()
        self._solver: cp_model.CpSolver | None = None
        self._m = len(query.limits)
        self._rows = [self._add_row(axis) for axis in np.eye(self._m, dtype=np.int64)]
        if query.sum_weights.any():
            if program.activity(query.sum_weights) > MAX_ACTIVITY:
                raise ModelError("The sum that s bounds is too large for CP-SAT: use larger units, or l.")
            self._move(self._add_row(query.sum_weights), 0, query.sum_limit)
        self.calls, self.is_cancelled = 0, False

    def interrupt(self) -> None:
        """A stop sent before the solve begins is lost, so the caller repeats this."""
        if solver := self._solver:
            solver.stop_search()

    def optimise(self, task: Task) -> Verdict:
        """CP-SAT has been seen to call feasible models infeasible, so that answer gets a second opinion."""
        verdict = self._optimise_once(task)
        if verdict.proof is None or len(verdict.solutions.costs):
            return verdict
        seconds = max(4 * verdict.seconds, _LEAST_SECOND_OPINION)
        second = self._optimise_once(
            task._replace(settings=parameters.contrary(task.settings), seconds=seconds)
        )
        if len(second.solutions.costs):
            return second._replace(seconds=task.seconds if second.proof is None else second.seconds)
        return second if second.proof is None and second.seconds < seconds / 10 else verdict

    def _optimise_once(self, task: Task) -> Verdict:
        proto = self._model.proto
        for row, upper in zip(self._rows, task.upper.tolist(), strict=True):
            self._move(row, 0, upper)
        variables, coefficients, _, _ = self._program.weighted(task.weights)
        proto.clear_objective()
        proto.objective.vars.extend(variables)
        proto.objective.coeffs.extend(coefficients)
        self._set_hint(task.hint)
        start = time.perf_counter()
        status, solver = self._solve(
            self._model, task.settings, self._settings, {"max_time_in_seconds": task.seconds}
        )
        found, seconds = self._read(solver, status), time.perf_counter() - start
        # A call that was stopped can still claim OPTIMAL.
        if self._stop or self.is_cancelled or seconds >= task.seconds:
            return Verdict(found, None, seconds)
        if status == cp_model.OPTIMAL:
            return Verdict(
                found, Proofs.one(task.upper, task.weights, int(found.costs[0] @ task.weights)), seconds
            )
        proof = Proofs.one(task.upper, 0 * task.weights, 1) if status == cp_model.INFEASIBLE else None
        return Verdict(found, proof, seconds)

    def list_ties(self, point: Array, most: int) -> tuple[Solutions, bool]:
        """Up to `most` solutions with these costs, and whether the list is known to be whole."""
        for row, cost in zip(self._rows, point.tolist(), strict=True):
            self._move(row, cost, cost)
        self._model.proto.clear_objective()  # with one, CP-SAT lists only improving solutions
        self._model.proto.clear_solution_hint()
        collector = _Collector(most)
        status, _ = self._solve(self._model, self._settings, parameters.LISTING, callback=collector)
        is_whole = len(collector.found) >= most or (status == cp_model.OPTIMAL and not self._stop)
        return self._solutions(collector.found), is_whole

    def _add_row(self, weights: Array) -> tuple[Any, int, int]:
        variables, coefficients, factor, constant = self._program.weighted(weights)
        linear = self._model.proto.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(coefficients)
        linear.domain.extend((0, 0))
        return linear, factor, constant

    @staticmethod
    def _move(row: tuple[Any, int, int], lower: int, upper: int) -> None:
        linear, factor, constant = row
        most = min(max((upper - constant) // factor, -MAX_ACTIVITY), MAX_ACTIVITY)
        linear.domain[0], linear.domain[1] = most if lower == upper != 0 else cp_model.INT_MIN, most

    def _set_hint(self, row: Array | None) -> None:
        proto = self._model.proto
        proto.clear_solution_hint()
        if row is not None:
            variables, values = self._program.codec.hint(row)
            proto.solution_hint.vars.extend(variables)
            proto.solution_hint.values.extend(values)
        elif self._program.model.proto.has_solution_hint():
            proto.solution_hint.copy_from(self._program.model.proto.solution_hint)

    def _solve(
        self, model: cp_model.CpModel, *settings: Mapping[str, Any], callback: "_Collector | None" = None
    ) -> tuple[Any, cp_model.CpSolver]:
        solver = self._solver = parameters.new_solver(*settings)
        if self._stop:
            return cp_model.UNKNOWN, solver
        self.calls += 1
        status = solver.solve(model, callback) if callback else solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused a subproblem: {model.validate() or 'invalid parameters'}")
        return status, solver

    def _read(self, solver: cp_model.CpSolver, status: Any) -> Solutions:
        """The best solution first, then any others that the call met."""
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return self._solutions([])
        response = solver.response_proto
        return self._solutions(
            [list(response.solution), *(list(s.values) for s in response.additional_solutions)]
        )

    def _solutions(self, found: list[list[int]]) -> Solutions:
        width = len(self._program.model.proto.variables)
        return self._program.solutions(np.array(found, np.int64).reshape(len(found), width))


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most
        self._seen: dict[tuple[int, ...], None] = {}

    @property
    def found(self) -> list[list[int]]:
        return [list(solution) for solution in self._seen]

    def on_solution_callback(self) -> None:
        self._seen[tuple(self.response_proto.solution)] = None
        if len(self._seen) >= self._most:
            self.stop_search()

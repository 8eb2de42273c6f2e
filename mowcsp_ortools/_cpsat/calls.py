"""Single calls of CP-SAT, and what can safely be concluded from each."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.program import MAX_ACTIVITY, NO_VALUE, Program
from mowcsp_ortools._cpsat.proofs import Proofs
from mowcsp_ortools._cpsat.ties import TieCollector
from mowcsp_ortools._errors import ModelError
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_LEAST_SECOND_OPINION = 0.5  # seconds
_CONFIRMING, _CONFIRMING_SECONDS = {"cp_model_probing_level": 0, "symmetry_level": 0}, 0.1
_SECONDS_PER_DETERMINISTIC = 3.0  # about what a unit of CP-SAT's own count of its work takes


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

    def __init__(self, program: Program, query: Query, seed: int, users: str, budget: Budget) -> None:
        """`users` holds the user's parameters, as text."""
        self._program, self._seed, self._users, self._budget = program, seed % 2**31, users, budget
        self._model = program.model.clone()
        self._solver: cp_model.CpSolver | None = None
        self._m = len(query.limits)
        self._rows = [self._add_row(axis) for axis in np.eye(self._m, dtype=np.int64)]
        if query.sum_weights.any():
            if program.activity(query.sum_weights) > MAX_ACTIVITY:
                raise ModelError("The sum that s bounds is too large for CP-SAT: use larger units, or l.")
            self._bound(self._add_row(query.sum_weights), query.sum_limit)
        self._loading_seconds = 1e-3 + program.size * 5e-6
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
        self._aim(task.upper, task.weights)
        self._set_hint(task.hint)
        start = self._budget.clock()
        status, solver = self._solve(self._model, task.settings, self._limit(task.seconds))
        found, seconds = self._read(solver, status), self._budget.clock() - start
        # A call that was stopped can still claim OPTIMAL.
        if self._budget.is_stopped or self.is_cancelled or seconds >= task.seconds:
            return Verdict(found, None, seconds)
        if status == cp_model.OPTIMAL:
            return Verdict(
                found, Proofs.one(task.upper, task.weights, int(found.costs[0] @ task.weights)), seconds
            )
        proof = Proofs.one(task.upper, 0 * task.weights, 1) if status == cp_model.INFEASIBLE else None
        return Verdict(found, proof, seconds)

    def confirm(self, row: Array, limits: Array) -> Solutions:
        """A solution like a row from an earlier model: with the same values, or at least Booleans."""
        self._aim(limits, np.ones_like(limits))
        for hint in (row, np.where(self._booleans, row, NO_VALUE))[: 2 - self._booleans.all()]:
            self._set_hint(hint)
            status, solver = self._solve(
                self._model,
                {**_CONFIRMING, **self._limit(_CONFIRMING_SECONDS)},
                {"fix_variables_to_their_hinted_value": True},
            )
            if len((found := self._read(solver, status)).costs):
                break
        return found

    @cached_property
    def _booleans(self) -> Array:
        return np.array(
            [list(variable.domain) == [0, 1] for variable in self._model.proto.variables], np.bool_
        )

    def list_ties(self, point: Array, most: int, settings: Mapping[str, Any]) -> tuple[Solutions, bool]:
        """Up to `most` solutions with these costs, and whether the list is known to be whole."""
        for row, cost in zip(self._rows, point.tolist(), strict=True):
            self._bound(row, cost, exactly=True)
        self._model.proto.clear_objective()  # with one, CP-SAT lists only improving solutions
        self._model.proto.clear_solution_hint()
        ties = TieCollector(self._program.tie_variables, most)
        status, _ = self._solve(self._model, settings, parameters.LISTING, ties)
        is_exhausted = status == cp_model.OPTIMAL
        if ties.is_swamped:
            is_exhausted = self._list_one_by_one(ties, settings)
        return self._solutions(ties.found), ties.is_full or (is_exhausted and not self._budget.is_stopped)

    def _list_one_by_one(self, ties: TieCollector, settings: Mapping[str, Any]) -> bool:
        model = self._model.clone()
        while not ties.is_full:
            ties.exclude_found(model)
            status, solver = self._solve(model, settings, {})
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                return bool(status == cp_model.INFEASIBLE)
            ties.add(tuple(solver.response_proto.solution))
        return False

    def _limit(self, seconds: float) -> Mapping[str, float]:
        """The parameter that ends a call after this long on the budget's clock."""
        if seconds == math.inf:
            return {}
        if self._budget.is_repeatable:
            return {"max_deterministic_time": seconds / _SECONDS_PER_DETERMINISTIC}
        return {"max_time_in_seconds": seconds}

    def _aim(self, upper: Array, weights: Array) -> None:
        for row, most in zip(self._rows, upper.tolist(), strict=True):
            self._bound(row, most)
        variables, coefficients, _, _ = self._program.weighted(weights)
        self._model.proto.clear_objective()
        if variables:
            self._model.proto.objective.vars.extend(variables)
            self._model.proto.objective.coeffs.extend(coefficients)

    def _add_row(self, weights: Array) -> tuple[Any, int, int]:
        variables, coefficients, factor, constant = self._program.weighted(weights)
        linear = self._model.proto.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(coefficients)
        linear.domain.extend((0, 0))
        return linear, factor, constant

    @staticmethod
    def _bound(row: tuple[Any, int, int], upper: int, *, exactly: bool = False) -> None:
        linear, factor, constant = row
        most = min(max((upper - constant) // factor, -MAX_ACTIVITY), MAX_ACTIVITY)
        linear.domain[0], linear.domain[1] = most if exactly else cp_model.INT_MIN, most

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
        self,
        model: cp_model.CpModel,
        settings: Mapping[str, Any],
        required: Mapping[str, Any],
        callback: TieCollector | None = None,
    ) -> tuple[Any, cp_model.CpSolver]:
        solver = self._solver = parameters.new_solver(
            {"random_seed": self._seed, **settings}, self._users, required
        )
        if self._budget.is_stopped:
            return cp_model.UNKNOWN, solver
        self.calls += 1
        status = solver.solve(model, callback) if callback else solver.solve(model)
        if self._budget.is_repeatable:
            self._budget.spend(self._loading_seconds + solver.deterministic_time * _SECONDS_PER_DETERMINISTIC)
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

    def _solutions(self, found: Sequence[Sequence[int]]) -> Solutions:
        width = len(self._program.model.proto.variables)
        return self._program.solutions(np.array(found, np.int64).reshape(len(found), width))

"""Single calls of CP-SAT, and what can safely be concluded from each."""

import math
import time
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.program import NO_VALUE, Program
from mowcsp_ortools._cpsat.proofs import Proofs
from mowcsp_ortools._cpsat.subproblem import Subproblem, UncoveredSubproblem
from mowcsp_ortools._cpsat.tasks import Call, Verdict
from mowcsp_ortools._cpsat.ties import TieCollector
from mowcsp_ortools._cpsat.watchdog import solve_within
from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_of
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_LEAST_SECOND_OPINION = 0.5  # seconds
_FIXED = {"fix_variables_to_their_hinted_value": True}
_REPAIRING = (parameters.CORES, {"use_ls_only": True})
_SECONDS_PER_DETERMINISTIC = 3.0  # about what a unit of CP-SAT's own count of its work takes
_SAMPLES = 3  # of the solutions that a finding call passes on its way
_SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)


class _Sampler(cp_model.CpSolverSolutionCallback):
    """Keeps a solution now and then, since reading and checking each would take longer than finding it."""

    def __init__(self, pause: float) -> None:
        super().__init__()
        self._pause = pause
        self._due = time.monotonic() + pause
        self.found = list[list[int]]()

    def on_solution_callback(self) -> None:
        if time.monotonic() >= self._due:
            self.found.append(list(self.response_proto.solution))
            self._due = time.monotonic() + self._pause


class Caller:
    """Makes one thread's calls."""

    def __init__(self, program: Program, query: Query, seed: int, users: str, budget: Budget) -> None:
        """`users` holds the user's parameters, as text."""
        self._program = program
        self._query = query
        self._users = users
        self._budget = budget
        self._seed = seed % 2**31
        self._own = Subproblem(program, query)
        self._solver: cp_model.CpSolver | None = None
        self.calls = 0
        self.is_cancelled = False

    @cached_property
    def _uncovered(self) -> UncoveredSubproblem:
        return UncoveredSubproblem(self._program, self._query)

    def interrupt(self) -> None:
        """A stop sent before the solve begins is lost, so the caller repeats this."""
        if solver := self._solver:
            solver.stop_search()

    # Proving

    def optimise(self, task: Call) -> Verdict:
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

    def _optimise_once(self, task: Call) -> Verdict:
        subproblem = self._own if task.tips is None else self._uncovered
        start = self._budget.clock()
        if task.tips is not None:
            self._uncovered.forbid(task.tips)
        subproblem.aim(task.upper, task.weights * (not task.listed))
        subproblem.start_from(task.hint)
        listing = TieCollector(None, task.listed) if task.listed else None
        required = {**self._limit(task.seconds), **(parameters.LISTING if listing else {})}
        status, solver = self._solve(subproblem.model, task.settings, required, listing)
        found = self._solutions(listing.found if listing else _solutions_of(solver, status))
        seconds = self._budget.clock() - start
        nothing = Proofs.none(len(task.upper))
        # A call that was stopped can still claim OPTIMAL.
        is_cut_short = self._budget.is_stopped or self.is_cancelled or seconds >= task.seconds
        if listing and len(found.costs):  # even if that is all, the next call must find nothing
            return Verdict(best_of(found, 1), nothing, seconds)
        if is_cut_short or status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            is_bounded = task.tips is None and status in (cp_model.FEASIBLE, cp_model.UNKNOWN)
            return Verdict(found, None, seconds, self._bound(task, solver) if is_bounded else None)
        if task.tips is not None:
            return Verdict(found, nothing, seconds, exhausted=None if len(found.costs) else task.tips)
        if status == cp_model.INFEASIBLE:
            return Verdict(found, Proofs.one(task.upper, 0 * task.weights, 1), seconds)
        least = int(found.costs[0] @ task.weights)
        return Verdict(found, Proofs.one(task.upper, task.weights, least), seconds)

    def _bound(self, task: Call, solver: cp_model.CpSolver | None) -> Proofs | None:
        """A call that ends before it has one reports 0."""
        if not solver or not (least := solver.response_proto.inner_objective_lower_bound):
            return None
        _, _, factor, constant = self._program.weighted(task.weights)
        is_confirmed = math.isclose(least, solver.response_proto.best_objective_bound)
        least = least * factor + constant
        return Proofs.one(task.upper, task.weights, least) if is_confirmed and least > 0 else None

    # Finding

    def find(self, task: Call) -> Verdict:
        """With any settings, so it proves nothing, and its solutions count only once they are checked."""
        start = self._budget.clock()
        own = self._own
        own.start_from(task.hint)
        if task.hint is not None and not self._program.codec.is_whole:
            # Neighbourhood search starts only from a hint for every variable.
            for solution in self._completed(self._query.limits)[:1]:
                own.hint(list(range(len(solution))), solution)
        own.aim(task.upper, task.weights)
        sampler = _Sampler(task.seconds / (_SAMPLES + 1))
        limit = self._limit(task.seconds)
        status, solver = self._solve(own.model, task.settings, limit, sampler, is_the_users=False)
        is_stopped = self._budget.is_stopped or self.is_cancelled
        is_doubtful = status == cp_model.OPTIMAL and (
            is_stopped or self._budget.clock() - start >= task.seconds
        )
        bound = None if is_doubtful or status == cp_model.INFEASIBLE else self._bound(task, solver)
        found = _solutions_of(solver, status)[:1] + ([] if is_stopped else sampler.found)
        return Verdict(self._checked(found, task.upper), None, self._budget.clock() - start, bound)

    def _checked(self, found: list[list[int]], upper: Array) -> Solutions:
        """The best of them that pass a plain call with every variable fixed, which no stop cuts short."""
        costs = self._solutions(found).costs
        best = best_of(Solutions(costs, np.arange(len(found))[:, None]), 1).values[:, 0]
        checked = []
        self._solver = None
        self._own.aim(upper, 0 * upper)
        for solution in (found[number] for number in best):
            self._own.hint(list(range(len(solution))), solution)
            solver = parameters.new_solver(parameters.QUICK_PRESOLVE, "", _FIXED)
            self.calls += 1
            checked += _solutions_of(solver, solver.solve(self._own.model))[:1]
        return self._solutions(checked)

    def confirm(self, row: Array) -> Solutions:
        """A solution like a row from an earlier model: with the same values, or at least Booleans."""
        booleans = self._own.booleans
        for hint in (row, np.where(booleans, row, NO_VALUE))[: 2 - booleans.all()]:
            self._own.start_from(hint)
            if found := self._completed(self._query.limits):
                break
        return self._solutions(found)

    def _completed(self, upper: Array) -> list[list[int]]:
        """A good solution with the hinted values, if one is quick to find."""
        self._own.aim(upper, np.ones_like(upper))
        settings = {**parameters.QUICK_PRESOLVE, **self._limit(self._program.brief_seconds)}
        status, solver = self._solve(self._own.model, settings, _FIXED, is_the_users=False)
        return _solutions_of(solver, status)[:1]

    def repair(self, row: Array) -> Solutions:
        """A solution near an infeasible row: with the fewest changes if that is quick, or by local search."""
        own = self._own
        limits = self._query.limits
        own.aim(limits, 0 * limits)
        own.aim_near(row)
        own.start_from(row)
        for method in _REPAIRING:
            settings = {**parameters.QUICK_PRESOLVE, **method}
            limit = self._limit(self._program.brief_seconds)
            status, solver = self._solve(own.model, settings, limit, is_the_users=False)
            if status != cp_model.UNKNOWN:
                break
        return self._checked(_solutions_of(solver, status)[:1], limits)

    # Ties

    def list_ties(self, point: Array, most: int, settings: Mapping[str, Any]) -> tuple[Solutions, bool]:
        """Up to `most` solutions with these costs, and whether the list is known to be whole."""
        self._own.pin(point)
        ties = TieCollector(self._program.tie_variables, most)
        status, _ = self._solve(self._own.model, settings, parameters.LISTING, ties)
        is_exhausted = status == cp_model.OPTIMAL
        if ties.is_swamped:
            is_exhausted = self._list_one_by_one(ties, settings)
        return self._solutions(ties.found), ties.is_full or (is_exhausted and not self._budget.is_stopped)

    def _list_one_by_one(self, ties: TieCollector, settings: Mapping[str, Any]) -> bool:
        model = self._own.model.clone()
        while not ties.is_full:
            ties.exclude_found(model)
            status, solver = self._solve(model, settings, {})
            if not (found := _solutions_of(solver, status)):
                return bool(status == cp_model.INFEASIBLE)
            ties.add(tuple(found[0]))
        return False

    # Any call

    def _limit(self, seconds: float) -> Mapping[str, float]:
        """The parameter that ends a call after this long on the budget's clock."""
        if seconds == math.inf:
            return {}
        if self._budget.is_repeatable:
            return {"max_deterministic_time": seconds / _SECONDS_PER_DETERMINISTIC}
        return {"max_time_in_seconds": seconds}

    def _solve(
        self,
        model: cp_model.CpModel,
        settings: Mapping[str, Any],
        required: Mapping[str, Any],
        callback: cp_model.CpSolverSolutionCallback | None = None,
        *,
        is_the_users: bool = True,
    ) -> tuple[Any, cp_model.CpSolver | None]:
        """`is_the_users` says whether their parameters apply. There is no solver after a stop."""
        solver = self._solver = parameters.new_solver(
            {"random_seed": self._seed, **settings}, self._users * is_the_users, required
        )
        if self._budget.is_stopped or self.is_cancelled:
            return cp_model.UNKNOWN, None
        self.calls += 1
        status = solve_within(self._budget, solver, model, callback)
        if self._budget.is_repeatable:
            work = solver.deterministic_time * _SECONDS_PER_DETERMINISTIC
            self._budget.spend(self._program.loading_seconds + work)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused a subproblem: {model.validate() or 'invalid parameters'}")
        return status, solver

    def _solutions(self, found: Sequence[Sequence[int]]) -> Solutions:
        width = len(self._program.model.proto.variables)
        rows = np.array([solution[:width] for solution in found], np.int64)
        return self._program.solutions(rows.reshape(len(found), width))


def _solutions_of(solver: cp_model.CpSolver | None, status: Any) -> list[list[int]]:
    """The best first, then any others that the call met."""
    if not solver or status not in _SOLVED:
        return []
    response = solver.response_proto
    return [list(response.solution), *(list(other.values) for other in response.additional_solutions)]

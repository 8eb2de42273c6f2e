"""Has CP-SAT confirm the assignments of a CpModel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._checking.examiner import Truth
from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.user_model import Restrictions, hold_at, normalised, objectives_of, values_by_index
from mowcsp_ortools._cpsat.watchdog import solve_within
from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._solving.cp_instance import CpInstance
from mowcsp_ortools._solving.options import Options
from native_bnb.core.budget import Budget, Stopped


class ProgramExaminer:
    def __init__(self, model: Any, expressions: Any, maximize: Any, options: Options, budget: Budget) -> None:
        objectives = objectives_of(model, expressions, maximize)
        restrictions = Restrictions(options.fixed, options.forbidden)
        self.instance = CpInstance(*normalised(model, expressions, objectives, None, restrictions, budget))
        self._model, self._budget = model, budget
        self._allowed = restrictions.allowed(model)

    def examined(self, assignment: Mapping[Any, Any]) -> Truth:
        program, legend = self.instance.program, self.instance.legend
        values = values_by_index(self._model, assignment, "the assignment")
        if not all(own.contains(values[index]) for index, own in self._allowed.items() if index in values):
            return Truth(None, (), [], "a fixed or forbidden value")
        model = program.guarded.model.clone()
        model.proto.clear_solution_hint()
        hold_at(model, values)
        if (row := self._solution(model)) is None:
            return Truth(None, (), [], "a constraint of the model")
        costs = program.solutions(np.array([row])).costs
        if not values.keys() >= set(program.costs.variables.tolist()) and self._has_other_costs(model, row):
            raise ModelError(
                f"{brief(assignment)} does not decide its costs: give the objectives' variables too."
            )
        exact = tuple(scale.exact(cost) for scale, cost in zip(legend.scales, costs[0].tolist(), strict=True))
        return Truth(legend.reported(costs)[0], exact, row)

    def _has_other_costs(self, model: cp_model.CpModel, row: list[int]) -> bool:
        indices, coefficients, _, _ = self.instance.program.costs
        variables = [model.get_int_var_from_proto_index(index) for index in indices.tolist()]
        differs = [model.new_bool_var("") for _ in coefficients.T]
        for literal, column in zip(differs, coefficients.T, strict=True):
            total = cp_model.LinearExpr.weighted_sum(variables, column.tolist())
            model.add(total != int(np.array(row)[indices] @ column)).only_enforce_if(literal)
        model.add_bool_or(differs)
        return self._solution(model) is not None

    def _solution(self, model: cp_model.CpModel) -> list[int] | None:
        solver = parameters.new_solver({"max_time_in_seconds": max(self._budget.remaining, 0)}, "", {})
        status = solve_within(self._budget, solver, model)
        if self._budget.is_stopped or status not in (
            cp_model.OPTIMAL,
            cp_model.FEASIBLE,
            cp_model.INFEASIBLE,
        ):
            raise Stopped
        width = len(self.instance.program.model.proto.variables)
        return None if status == cp_model.INFEASIBLE else list(solver.response_proto.solution)[:width]

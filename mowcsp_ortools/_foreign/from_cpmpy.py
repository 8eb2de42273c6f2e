"""CPMpy's models, through its own translation to CP-SAT."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cpmpy
import numpy as np
from cpmpy.exceptions import CPMpyException
from cpmpy.expressions.core import Expression
from cpmpy.expressions.utils import argval
from cpmpy.transformations.get_variables import get_variables
from ortools.sat.python import cp_model

from mowcsp_ortools._errors import ModelError, brief, warn
from mowcsp_ortools._foreign.tools import tool_of
from mowcsp_ortools._modelling.numbers import is_number


class Translation(NamedTuple):
    model: cp_model.CpModel
    objectives: dict[str, Any]
    variables: dict[str, cp_model.IntVar]  # the user's, by name
    counterpart: Callable[[Any], Any]  # of a variable or its negation


def translated(model: Any, objectives: Mapping[str, Any]) -> Translation:
    if not isinstance(model, cpmpy.Model):
        raise ModelError(f"The model is {brief(model)}: give a cpmpy.Model.")
    if not isinstance(objectives, Mapping):
        raise ModelError(f"The objectives are {brief(objectives)}: give a mapping from names to expressions.")
    if model.has_objective():
        warn("The model has an objective of its own, which is ignored: only the objectives given count.")
    solver = cpmpy.SolverLookup.get("ortools")
    try:
        solver.add(model.constraints)
    except (CPMpyException, NotImplementedError) as error:
        raise ModelError(f"CPMpy cannot state this model for CP-SAT: {error}") from error
    expressions = {name: _expression(solver, name, own) for name, own in objectives.items()}
    solver.native_model.clear_objective()
    solver.native_model.proto.clear_floating_point_objective()
    used = get_variables([model.constraints, list(map(_operands, objectives.values()))])
    variables = {variable.name: solver.solver_var(variable) for variable in used}
    indices = {variable.index for variable in variables.values()}
    for index, variable in enumerate(solver.native_model.proto.variables):
        if index not in indices:  # CPMpy numbers its helpers differently each time
            variable.name = ""

    def counterpart(given: Any) -> Any:
        if not isinstance(given, Expression):
            return given
        is_known = not hasattr(given, "args") and get_variables(given)[0].name in variables
        return solver.solver_var(given) if is_known else str(given)

    return Translation(solver.native_model, expressions, variables, counterpart)


def _expression(solver: Any, name: str, given: Any) -> Any:
    """CPMpy makes an objective linear, with helper variables if need be, and we read the result."""
    if is_number(given):
        return given
    if tool_of(given) != "cpmpy" or isinstance(given, np.ndarray):
        raise ModelError(f"The objective {brief(name)} is {brief(given)}: give one CPMpy expression.")
    solver.minimize(given)
    model = solver.native_model
    is_whole = model.proto.has_objective()
    own = model.proto.objective if is_whole else model.proto.floating_point_objective
    variables = [model.get_int_var_from_proto_index(index) for index in own.vars]
    constant = int(own.offset) if is_whole else own.offset
    return cp_model.LinearExpr.weighted_sum(variables, list(own.coeffs)) + constant


def _operands(expression: Any) -> Any:
    return expression.components()[1] if hasattr(expression, "components") else expression


class _Constant(Expression):
    """Some of CPMpy's expressions refuse plain numbers for all their arguments."""

    def __init__(self, number: int) -> None:
        super().__init__("constant", (number,))

    def value(self) -> Any:
        return self.args[0]


def value_of(expression: Any, value: Callable[[Any], int]) -> Any:
    """CPMpy keeps values on the variables themselves, so a copy gets constants in their place."""
    if isinstance(expression, np.ndarray):
        return np.array([value_of(part, value) for part in expression])
    if hasattr(expression, "components"):
        weights, variables, constant = expression.components()
        return float(weights @ value_of(variables, value) + constant)
    if (result := argval(_with_constants(expression, value))) is None:
        raise ModelError(f"{brief(expression)} has no value at this point.")
    return int(result)


def _with_constants(expression: Any, value: Callable[[Any], int]) -> Any:
    if isinstance(expression, np.ndarray | list | tuple):
        parts = [_with_constants(part, value) for part in expression]
        return cpmpy.cpm_array(parts) if isinstance(expression, np.ndarray) else parts
    if not isinstance(expression, Expression) or not (variables := get_variables(expression)):
        return expression
    if not hasattr(expression, "args"):  # a variable, or its negation
        return _Constant(value(expression) if expression is variables[0] else 1 - value(variables[0]))
    own = copy.copy(expression)
    own.update_args([_with_constants(part, value) for part in expression.args])
    return own

"""The adapter for Pyomo."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from mowcsp_ortools._errors import ModelError, brief, warn
from mowcsp_ortools._foreign.tools import Goal, Row, Sum

identity = id
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)  # of the components that can be inactive


def check(model: Any) -> None:
    if getattr(model, "ctype", None) is not pyo.Block or not model.is_constructed():
        raise ModelError(
            f"The model is {brief(model)}: give a ConcreteModel, or an AbstractModel's create_instance()."
        )
    for component in model.component_objects(active=True):
        is_unknown = hasattr(component, "deactivate") and component.ctype not in _UNDERSTOOD
        if is_unknown and any(part.active for part in component.values()):
            raise ModelError(
                f"The {component.ctype.__name__} {brief(component.name)} is not supported: restate it as "
                "linear constraints, for example with one of Pyomo's transformations."
            )


def variables(model: Any) -> Iterable[Any]:
    yield from model.component_data_objects(pyo.Var, active=True)


def rows(model: Any) -> Iterator[Row]:
    for row in model.component_data_objects(pyo.Constraint, active=True):
        yield Row(row.name, row.lb, linear(row.body), row.ub)


def goals(model: Any) -> list[Goal]:
    """Pyomo's solvers take one objective, so a model with several often has them all switched off."""
    blocks = model.block_data_objects(active=True)
    every = [goal for own in blocks for goal in own.component_data_objects(pyo.Objective, descend_into=False)]
    active = [goal for goal in every if goal.active]
    if len(active) == 1 < len(every):
        warn(
            f"Only the objective {brief(active[0].name)} is active: activate the others, or pass objectives."
        )
    return [Goal(goal.name, goal, is_maximized(goal)) for goal in active or every]


def linear(expression: Any) -> Sum | None:
    """Parameters and fixed variables count at their present values."""
    is_family = hasattr(expression, "is_indexed") and expression.is_indexed()
    if is_family or not hasattr(expression, "is_numeric_type") or not expression.is_numeric_type():
        return None
    form = generate_standard_repn(expression, quadratic=False)
    return (
        Sum(zip(form.linear_vars, form.linear_coefs, strict=True), form.constant)
        if form.is_linear()
        else None
    )


def is_maximized(expression: Any) -> bool:
    return bool(getattr(expression, "sense", None) == pyo.maximize)


def domain(variable: Any) -> tuple[Any, Any, bool]:
    if variable.fixed and variable.value is None:
        raise ModelError(f"The variable {brief(variable.name)} is fixed, but has no value: give it one.")
    if variable.fixed:
        return variable.value, variable.value, variable.is_integer() and variable.value % 1 == 0
    if not variable.is_integer() and not variable.is_continuous():
        raise ModelError(
            f"The domain of {brief(variable.name)} is neither an interval nor a range of integers: "
            "choose among its values with binary variables."
        )
    return variable.lb, variable.ub, variable.is_integer()


def owns(model: Any, variable: Any) -> bool:
    """An active constraint may use the variables of a block that is not."""
    return variable.model() is model.model()

"""The adapter for PuLP."""

from collections.abc import Iterator
from typing import Any

import pulp

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._foreign.tools import Goal, Row, Sum

identity = id
_PLACEHOLDER = "__dummy"  # that PuLP puts in an empty objective when it solves


def check(model: Any) -> None:
    if not isinstance(model, pulp.LpProblem):
        raise ModelError(f"The model is {brief(model)}: give an LpProblem.")
    if sets := [*model.sos1, *model.sos2]:
        raise ModelError(
            f"The model has SOS constraints, such as {brief(sets[0])}: state them with binary variables."
        )


def variables(model: Any) -> list[Any]:
    return [variable for variable in model.variables() if variable.name != _PLACEHOLDER]


def rows(model: Any) -> Iterator[Row]:
    """PuLP 3.3 has begun to turn its mapping of constraints into a method."""
    given = model.constraints() if callable(model.constraints) else model.constraints.values()
    for number, row in enumerate(given, 1):
        lower = None if row.sense == pulp.LpConstraintLE else -row.constant
        upper = None if row.sense == pulp.LpConstraintGE else -row.constant
        yield Row(row.name or f"number {number}", lower, Sum(_sum_of(row).terms), upper)


def goals(model: Any) -> list[Goal]:
    goal = model.objective
    if goal is None or not _sum_of(goal).terms:
        return []
    return [Goal(goal.name or "o1", goal, model.sense == pulp.LpMaximize)]


def linear(expression: Any) -> Sum | None:
    if isinstance(expression, pulp.LpVariable):
        return Sum([(expression, 1)])
    is_sum = isinstance(expression, pulp.LpAffineExpression) and not isinstance(expression, pulp.LpConstraint)
    return _sum_of(expression) if is_sum else None


def _sum_of(expression: Any) -> Sum:
    return Sum([term for term in expression.items() if term[0].name != _PLACEHOLDER], expression.constant)


def is_maximized(expression: Any) -> bool:
    return False


def domain(variable: Any) -> tuple[Any, Any, bool]:
    return variable.lowBound, variable.upBound, variable.cat != pulp.LpContinuous


def owns(model: Any, variable: Any) -> bool:
    """A problem does not know of a variable that is only in an objective of ours."""
    return True

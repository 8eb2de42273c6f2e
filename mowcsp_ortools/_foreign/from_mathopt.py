"""The adapter for OR-Tools' MathOpt."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from ortools.math_opt.python import mathopt

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._foreign.tools import Goal, Row, Sum


def check(model: Any) -> None:
    if not isinstance(model, mathopt.Model):
        raise ModelError(f"The model is {brief(model)}: give a mathopt.Model.")
    for field, constraints in model.export_model().ListFields():
        if field.name.endswith("_constraints") and field.name != "linear_constraints":
            number = min(constraints)
            raise ModelError(
                f"The model has {field.name.replace('_', ' ')}, such as "
                f"{brief(constraints[number].name or number)}: only linear constraints are supported."
            )


def variables(model: Any) -> Iterable[Any]:
    return sorted(model.variables(), key=lambda variable: variable.id)


def rows(model: Any) -> Iterator[Row]:
    for row in sorted(model.linear_constraints(), key=lambda row: row.id):
        yield Row(row.name or f"number {row.id}", row.lower_bound, _sum_of(row.terms()), row.upper_bound)


def goals(model: Any) -> list[Goal]:
    """Every model has a primary objective, which counts only if it was given terms or a name."""
    primary = model.objective
    own = [primary] * bool(primary.name or [*primary.linear_terms(), *primary.quadratic_terms()])
    own += sorted(model.auxiliary_objectives(), key=lambda objective: objective.id)
    return [Goal(goal.name or f"o{number}", goal, goal.is_maximize) for number, goal in enumerate(own, 1)]


def linear(expression: Any) -> Sum | None:
    if isinstance(expression, mathopt.Objective):
        is_quadratic = bool(list(expression.quadratic_terms()))
        return None if is_quadratic else _sum_of(expression.linear_terms(), expression.offset)
    if not isinstance(expression, mathopt.LinearBase):
        return None
    flat = mathopt.as_flat_linear_expression(expression)
    return Sum(flat.terms.items(), flat.offset)


def _sum_of(terms: Iterable[Any], constant: float = 0) -> Sum:
    """MathOpt lists terms in an order that changes from run to run."""
    ordered = sorted(terms, key=lambda term: term.variable.id)
    return Sum([(term.variable, term.coefficient) for term in ordered], constant)


def is_maximized(expression: Any) -> bool:
    return isinstance(expression, mathopt.Objective) and expression.is_maximize


def domain(variable: Any) -> tuple[Any, Any, bool]:
    return variable.lower_bound, variable.upper_bound, variable.integer


def identity(variable: Any) -> Hashable:
    """Each look at a variable makes a new object, and those compare as equal."""
    return variable


def owns(model: Any, variable: Any) -> bool:
    """`variables` has listed all of the model's."""
    return False

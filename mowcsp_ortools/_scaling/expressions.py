"""Users' CP-SAT expressions as exact numbers."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model, cp_model_helper

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.numbers import Exact, exact, is_number


class LinearForm(NamedTuple):
    variables: list[cp_model.IntVar]
    coefficients: list[Exact]
    constant: Exact

    @property
    def is_integral(self) -> bool:
        return all(number.denominator == 1 for number in (*self.coefficients, self.constant))


def linear_form(expression: Any, what: str) -> LinearForm:
    """Negated literals become their variables. `what` names the expression in errors."""
    if is_number(expression):
        return LinearForm([], [], exact(expression, what))
    if not isinstance(expression, cp_model.LinearExpr):
        raise ModelError(
            f"{what} is {brief(expression)}, which is not a linear expression. For a product, a maximum or "
            "a condition, add a variable, tie it to that with a constraint, and use the variable."
        )
    floats = cp_model_helper.FlatFloatExpr(expression)
    if not expression.is_integer():
        coefficients = [exact(c, f"{what} has a coefficient that") for c in floats.coeffs]
        return LinearForm(
            list(floats.vars), coefficients, exact(floats.offset, f"{what} has a constant that")
        )
    # Flattening in integers wraps around silently, which flattening in floats reveals.
    if max(map(abs, [*floats.coeffs, floats.offset])) >= 2**63:
        raise ModelError(f"{what} has a coefficient or constant that overflows 64 bits: use larger units.")
    integers = cp_model_helper.FlatIntExpr(expression)
    return LinearForm(list(integers.vars), list(integers.coeffs), integers.offset)


def expression_of(form: LinearForm) -> cp_model.LinearExpr:
    """With float coefficients unless all are integers that CP-SAT can hold."""
    numbers = [*form.coefficients, form.constant]
    is_whole = form.is_integral and all(-(2**63) < number < 2**63 for number in numbers)
    *coefficients, constant = map(int if is_whole else float, numbers)
    return cp_model.LinearExpr.weighted_sum(form.variables, coefficients) + constant


def value_of(expression: Any, keys: tuple[Any, ...], row: list[int]) -> int | float:
    form = linear_form(expression, "The expression")
    total = Fraction(form.constant)
    for variable, coefficient in zip(form.variables, form.coefficients, strict=True):
        if variable.index >= len(keys) or keys[variable.index] not in (variable.name, variable.index):
            raise ModelError(f"The variable {brief(variable)} was not in the model that was solved.")
        total += coefficient * row[variable.index]
    return math.floor(total) if form.is_integral else float(total)

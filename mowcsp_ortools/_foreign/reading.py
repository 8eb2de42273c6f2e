"""A tool's model as a linear program, and its expressions' values."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._foreign.linear_programs import INFINITE, Bound, Column, LinearProgram, LinearRow
from mowcsp_ortools._foreign.tools import Adapter, Goal, Row, Sum, adapter_for, key_of, tool_of
from mowcsp_ortools._modelling.numbers import Exact, infinity_sign, intended, is_number
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array


def goals_of(model: Any, adapter: Adapter, given: Any) -> list[Goal]:
    """Those that are given, or else the model's own."""
    adapter.check(model)
    if given is None and not (goals := adapter.goals(model)):
        raise ModelError("The model has no objective: give objectives, a mapping from names to expressions.")
    if given is None:
        return goals
    if not isinstance(given, Mapping):
        raise ModelError(f"The objectives are {brief(given)}: give a mapping from names to expressions.")
    return [Goal(name, own, adapter.is_maximized(own)) for name, own in given.items()]


class ProgramReader:
    def __init__(self, model: Any, adapter: Adapter) -> None:
        self._model = model
        self._adapter = adapter
        self._program = LinearProgram(Source("The model", ""), columns={})
        self._keys: dict[Hashable, Hashable] = {}  # by the variable's identity
        self._intended = cache(intended)

    def read(self, goals: list[Goal], budget: Budget) -> LinearProgram:
        variables = list(budget.polling(self._adapter.variables(self._model)))
        names = [variable.name for variable in budget.polling(variables)]
        unique = {name for name, count in Counter(names).items() if name and count == 1}
        for variable in budget.polling(variables):
            self._add_column(variable, key_of(variable, unique))
        for row in budget.polling(self._adapter.rows(self._model)):
            self._program.constraints.append(self._row(row, f"The constraint {brief(row.name)}"))
        for name, expression, is_maximized in goals:
            total = Sum([], expression) if is_number(expression) else self._adapter.linear(expression)
            objective = self._row(Row(name, None, total, None), f"The objective {brief(name)}")
            objective.is_maximized = is_maximized
            self._program.objectives.append(objective)
        return self._program

    def _add_column(self, variable: Any, key: Hashable) -> Hashable:
        if key in self._program.columns:
            raise ModelError(f"Two different variables are named {brief(key)}: rename one.")
        lower, upper, is_integer = self._adapter.domain(variable)
        what = f"A bound of {brief(key)}"
        self._program.columns[key] = Column(
            self._bound(lower, -1, what), self._bound(upper, 1, what), is_integer
        )
        self._keys[self._adapter.identity(variable)] = key
        return key

    def _row(self, given: Row, what: str) -> LinearRow:
        if given.total is None:
            raise ModelError(
                f"{what} is not a linear expression of the model's variables: restate it as one."
            )
        row = LinearRow(
            given.name, None, constant=self._number(given.total.constant, f"{what} has a constant that")
        )
        row.lower = self._bound(given.lower, -1, f"{what} has a bound that")
        row.upper = self._bound(given.upper, 1, f"{what} has a bound that")
        culprit = f"{what} has a coefficient that"
        for variable, coefficient in given.total.terms:
            key = self._keys.get(self._adapter.identity(variable))
            if key is None and not self._adapter.owns(self._model, variable):
                raise ModelError(f"{what} uses {brief(variable.name)}, a variable of another model.")
            key = self._add_column(variable, variable.name) if key is None else key
            row.terms[key] = self._number(coefficient, culprit)
        return row

    def _bound(self, given: Any, side: int, what: str) -> Bound:
        if given is None or infinity_sign(given):
            return math.inf * (side if given is None else infinity_sign(given))
        number = self._number(given, what)
        return number if -INFINITE < number < INFINITE else math.copysign(math.inf, number)

    def _number(self, given: Any, what: str) -> Exact:
        is_plain = type(given) is int or (type(given) is float and abs(given) < 2**53)
        if is_plain and given % 1 == 0:
            return int(given)
        return self._intended(given, "") if is_plain else intended(given, what)


def value_of(expression: Any, legend: Legend, row: Array) -> Any:
    columns = legend.columns

    def value(variable: Any) -> Any:
        if (key := key_of(variable, columns)) not in columns:
            raise ModelError(f"The variable {brief(variable.name)} was not in the model that was solved.")
        return legend.value(columns[key], row[columns[key]])

    tool = tool_of(expression)
    if tool == "cpmpy":
        return adapter_for(tool).value_of(expression, value)
    if (total := adapter_for(str(tool)).linear(expression)) is None:
        raise ModelError(f"The expression {brief(str(expression))} is not linear: use point.assignment.")
    terms = [_plain(coefficient) * value(variable) for variable, coefficient in total.terms]
    terms.append(_plain(total.constant))
    return sum(terms) if all(isinstance(term, int) for term in terms) else math.fsum(terms)


def _plain(number: Any) -> int | float:
    return int(number) if number % 1 == 0 else float(number)

"""A program of integers as a CP-SAT model, with the way back to the variables that they determine."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.export import ExportedObjectives
from mowcsp_ortools._cpsat.program import Program
from mowcsp_ortools._cpsat.user_model import Restrictions, normalised
from mowcsp_ortools._errors import FormatError
from mowcsp_ortools._foreign.linear_programs import Column, LinearProgram, LinearRow, scaled, shifted
from mowcsp_ortools._formats.substitution import Removal, substituted
from mowcsp_ortools._modelling.numbers import simplest
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.expressions import LinearForm
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.scale import whole_ratios
from mowcsp_ortools._scaling.views import Recovery, View
from native_bnb.core.budget import Budget

_MOST_ACTIVITY = 2**56  # of a row


class Reduced(NamedTuple):
    program: LinearProgram  # of integers alone
    view: View


def reduced(program: LinearProgram, budget: Budget) -> Reduced | None:
    """None if a variable is truly continuous."""
    free = {key for key, column in program.columns.items() if not column.is_integer and not column.is_fixed}
    priced = free & {
        key for row in program.objectives for key, coefficient in row.terms.items() if coefficient
    }
    if len(priced) > sum(row.is_equation for row in program.constraints):  # each would need one of its own
        return None
    with suppress(FormatError):  # the elimination has grown too large
        rest, removals = substituted(program, budget)
        if free.isdisjoint(rest.columns):
            removals += _without_constants(rest)
            return Reduced(rest, _view(program, rest, removals))
    return None


def _without_constants(program: LinearProgram) -> list[Removal]:
    """In place."""
    constants = {key: column for key, column in program.columns.items() if not column.is_integer}
    for row in (*program.objectives, *program.constraints) if constants else ():
        for key in constants.keys() & row.terms.keys():
            row.constant = simplest(row.constant + row.terms.pop(key) * Fraction(constants[key].lower))
    return [Removal(key, program.columns.pop(key), None) for key in constants]


def _view(program: LinearProgram, rest: LinearProgram, removals: list[Removal]) -> View:
    columns = {key: number for number, key in enumerate(program.columns)}
    sources = {key: number for number, key in enumerate(rest.columns)}
    recoveries = tuple(_recovery(removal, columns) for removal in reversed(removals))
    return View(tuple(columns), np.array([sources.get(key, -1) for key in columns], np.int64), recoveries)


def _recovery(removal: Removal, columns: Mapping[Hashable, int]) -> Recovery:
    """Whole coefficients leave floating point only the last division."""
    key, column, row = removal
    row = row or LinearRow(None, None, {key: 1})
    factor = whole_ratios(list(row.terms.values()))[1]
    factor = factor if factor < 2**53 else Fraction(1)
    others = {columns[own]: float(factor * c) for own, c in row.terms.items() if own != key}
    lower, upper = (float(scaled(shifted(side, -row.constant), factor)) for side in (row.lower, row.upper))
    return Recovery(
        columns[key],
        (float(column.lower), float(column.upper)),
        float(factor * row.terms[key]),
        np.array(list(others), np.int64),
        np.array(list(others.values())),
        (lower, upper),
    )


def encoded(
    given: Reduced, objectives: Objectives, holes: Mapping[Hashable, list[int]], budget: Budget
) -> tuple[Program, Legend]:
    """Every integer must have bounds. `holes` are values that some may not take."""
    program = given.program
    builder = _Builder()
    variables = {
        key: builder.variable(column, str(key)) for key, column in budget.polling(program.columns.items())
    }
    for row in budget.polling(program.constraints):
        builder.add(row, variables)
    forms = {
        name: LinearForm([variables[key] for key in row.terms], list(row.terms.values()), row.constant)
        for name, row in zip(objectives.names, program.objectives, strict=True)
    }
    within = {
        variables[key]: [value for value in own if program.columns[key].holds(value)]
        for key, own in holes.items()
    }
    result, legend = normalised(
        builder.model, ExportedObjectives(forms, ()), objectives, None, Restrictions(None, within), budget
    )
    carries = (("carry", number) for number in range(len(variables), len(legend.variables)))
    continuous = frozenset(recovery.column for recovery in given.view.recoveries)
    return result, replace(legend, variables=(*variables, *carries), continuous=continuous, view=given.view)


class _Builder:
    def __init__(self) -> None:
        self.model = cp_model.CpModel()
        self._bounds: list[tuple[int, int]] = []

    def variable(self, column: Column, name: str = "") -> cp_model.IntVar:
        lower = int(column.lower)
        upper = int(column.upper)
        if lower > upper:
            self.model.add_bool_or([])
        self._bounds.append((min(lower, upper), upper))
        return self.model.new_int_var(*self._bounds[-1], name)

    def add(self, row: LinearRow, variables: Mapping[Hashable, cp_model.IntVar]) -> None:
        coefficients, factor = whole_ratios(list(row.terms.values()))
        terms = {variables[key].index: c for key, c in zip(row.terms, coefficients, strict=True) if c}
        lower, upper = (scaled(shifted(side, -row.constant), factor) for side in (row.lower, row.upper))
        least, most = self._extremes(terms)
        if max(lower, least) > min(upper, most):
            self.model.add_bool_or([])
        elif lower > least or upper < most:
            self._require(terms, math.ceil(max(lower, least)), math.floor(min(upper, most)))

    def _extremes(self, terms: dict[int, int]) -> tuple[int, int]:
        ends = [sorted(c * end for end in self._bounds[index]) for index, c in terms.items()]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def _reach(self, index: int) -> int:
        return max(1, *map(abs, self._bounds[index]))

    def _require(self, terms: dict[int, int], lower: int, upper: int) -> None:
        if lower > upper:
            self.model.add_bool_or([])
        elif sum(abs(c) * self._reach(index) for index, c in terms.items()) <= _MOST_ACTIVITY:
            self._add_linear(terms, lower, upper)
        else:
            least, most = self._extremes(terms)
            for sign, edge in [(1, upper)] * (upper < most) + [(-1, -lower)] * (lower > least):
                self._require_in_parts({index: sign * c for index, c in terms.items()}, edge)

    def _require_in_parts(self, terms: dict[int, int], upper: int) -> None:
        """As in long addition: the low digits get a row, whose carry goes on to the high ones."""
        base = max(4, _MOST_ACTIVITY // 4 // sum(map(self._reach, terms)))
        low = {index: (c + base // 2) % base - base // 2 for index, c in terms.items()}
        least, most = (-((upper % base - total) // base) for total in self._extremes(low))
        carry = self.variable(Column(least, most)).index
        self._add_linear(low | {carry: -base}, upper % base - base + 1, upper % base)
        high = {index: (c - low[index]) // base for index, c in terms.items() if c != low[index]} | {carry: 1}
        least, most = self._extremes(high)
        self._require(high, least, min(upper // base, most))

    def _add_linear(self, terms: dict[int, int], lower: int, upper: int) -> None:
        linear = self.model.proto.constraints.add().linear
        linear.vars.extend(list(terms))
        linear.coeffs.extend(list(terms.values()))
        linear.domain.extend((lower, upper))

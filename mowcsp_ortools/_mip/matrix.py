"""A linear program in floating point, with every objective minimised."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._foreign.linear_programs import INFINITE, LinearProgram, shifted
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array

_SLACK = 2e-6  # by which each variable may be off


class Matrix(NamedTuple):
    bounds: Array  # (2, n)
    is_integer: Array
    rows: Array  # of the entries, which ascend
    columns: Array
    entries: Array
    sides: Array  # (2, rows)
    costs: Array  # (m, n) without the objectives' constants

    @classmethod
    def of(cls, program: LinearProgram, budget: Budget) -> "Matrix":
        numbers: dict[Hashable, int] = {key: number for number, key in enumerate(program.columns)}
        for row in budget.polling([*program.objectives, *program.constraints]):
            if not all(-INFINITE < coefficient < INFINITE for coefficient in row.terms.values()):
                raise ModelError(f"{brief(row.name)} has a coefficient of 1e20 or more: use larger units.")
        triples = [
            (number, numbers[key], float(entry))
            for number, row in budget.polling(enumerate(program.constraints))
            for key, entry in row.terms.items()
            if entry
        ]
        rows, columns, entries = np.array(triples).reshape(-1, 3).T
        sides = [
            [shifted(side, -row.constant) for side in (row.lower, row.upper)] for row in program.constraints
        ]
        costs = np.zeros((len(program.objectives), len(numbers)))
        for own, row in zip(costs, program.objectives, strict=True):
            own[[numbers[key] for key in row.terms]] = [row.sign * entry for entry in row.terms.values()]
        return cls(
            np.array([[column.lower, column.upper] for column in program.columns.values()], float)
            .reshape(-1, 2)
            .T,
            np.array([column.is_integer for column in program.columns.values()], np.bool_),
            rows.astype(np.int64),
            columns.astype(np.int64),
            entries,
            np.array(sides, float).reshape(-1, 2).T,
            costs,
        )

    def tidied(self, values: Array) -> Array:
        """Without a solver's noise, where it is plain what was meant."""
        rounded = np.where(self.is_integer, np.rint(values), np.round(values, 11))
        return np.asarray(rounded.clip(*self.bounds) + 0.0)

    def holds(self, values: Array) -> bool:
        """For tidied values."""
        count = self.sides.shape[1]
        terms = self.entries * values[self.columns]
        sums = np.bincount(self.rows, terms, count)
        slack = np.bincount(self.rows, _SLACK * np.abs(self.entries) + 1e-13 * np.abs(terms), count)
        return bool(((self.sides[0] - slack <= sums) & (sums <= self.sides[1] + slack)).all())

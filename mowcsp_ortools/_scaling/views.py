"""The user's variables, where the solver has worked on others."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array


class Recovery(NamedTuple):
    """A continuous variable that was taken out. It gets the value nearest 0 that its row and bounds allow."""

    column: int
    bounds: tuple[float, float]
    coefficient: float
    others: Array  # the columns of the row's other terms
    coefficients: Array
    sides: tuple[float, float]

    def values(self, rows: Array) -> Array:
        rest = rows[:, self.others] @ self.coefficients
        lower, upper = np.sort([(side - rest) / self.coefficient for side in self.sides], axis=0)
        return np.asarray(np.clip(0, lower, upper).clip(*self.bounds) + 0.0)


class View(NamedTuple):
    variables: tuple[Hashable, ...]
    sources: Array  # for each, its column in the solver's rows, or -1
    recoveries: tuple[Recovery, ...] = ()  # of those with -1, each after the ones that it needs

    def rows(self, values: Array) -> Array:
        rows = np.zeros((len(values), len(self.variables)), np.float64 if self.recoveries else values.dtype)
        rows[:, self.sources >= 0] = values[:, self.sources[self.sources >= 0]]
        for recovery in self.recoveries:
            rows[:, recovery.column] = recovery.values(rows)
        return rows

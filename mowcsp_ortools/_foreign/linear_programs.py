"""A linear program as a file or another tool describes one, with exact numbers."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from mowcsp_ortools._files.source import Source
from mowcsp_ortools._modelling.numbers import Exact
from native_bnb.core.budget import Budget

Bound = Exact | float  # infinite if it is a float
INFINITE = 10**20  # as solvers take a bound


@dataclass
class Column:
    lower: Bound = 0
    upper: Bound = math.inf
    is_integer: bool = False

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper and not isinstance(self.lower, float)

    def holds(self, value: Exact) -> bool:
        return self.lower <= value <= self.upper and not (self.is_integer and value % 1)

    def round_inwards(self) -> None:
        self.lower = self.lower if isinstance(self.lower, float) else math.ceil(self.lower)
        self.upper = self.upper if isinstance(self.upper, float) else math.floor(self.upper)


@dataclass(eq=False)
class LinearRow:
    """An objective, or the constraint `lower <= terms + constant <= upper`."""

    name: str | None
    line: int | None
    terms: dict[Any, Exact] = field(default_factory=dict)
    constant: Exact = 0
    lower: Bound = -math.inf
    upper: Bound = math.inf
    is_maximized: bool = False

    @property
    def is_equation(self) -> bool:
        return self.lower == self.upper and not isinstance(self.lower, float)

    @property
    def sign(self) -> int:
        return -1 if self.is_maximized else 1

    def copy(self) -> "LinearRow":
        return replace(self, terms=dict(self.terms))


@dataclass
class LinearProgram:
    source: Source
    objectives: list[LinearRow] = field(default_factory=list)
    constraints: list[LinearRow] = field(default_factory=list)
    columns: dict[Any, Column] = field(default_factory=lambda: defaultdict(Column))
    # The decimals that stood for fractions, unsigned.
    printed: dict[Exact, Exact] = field(default_factory=dict)

    def drop_free_rows(self) -> None:
        self.constraints = [
            row for row in self.constraints if (row.lower, row.upper) != (-math.inf, math.inf)
        ]

    def copy(self, budget: Budget) -> "LinearProgram":
        return replace(
            self,
            objectives=[row.copy() for row in self.objectives],
            constraints=[row.copy() for row in budget.polling(self.constraints)],
            columns={name: replace(column) for name, column in self.columns.items()},
        )


def shifted(bound: Bound, amount: Bound) -> Bound:
    """Infinities stay apart from exact numbers, which may be too large for a float."""
    if isinstance(bound, float):
        return bound
    return amount if isinstance(amount, float) else bound + amount


def scaled(bound: Bound, factor: Exact) -> Bound:
    """The factor is not 0."""
    if isinstance(bound, float):
        return bound if factor > 0 else -bound
    return bound * factor


def unsupported(source: Source, line: int | None, feature: str) -> Exception:
    return source.error(line, f"{feature} are not supported: only linear rows are.")

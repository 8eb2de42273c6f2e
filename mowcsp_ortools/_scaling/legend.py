"""From integer costs and rows of values back to the user's numbers and names."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.scale import Scale
from mowcsp_ortools._scaling.views import View
from native_bnb.core.problem import Array
from native_bnb.core.solutions import Solutions

Costs = tuple[int | float, ...]


@dataclass(frozen=True, eq=False)
class Legend:
    """How to read integer costs and rows of values."""

    objectives: Objectives
    scales: tuple[Scale, ...]
    ranges: Array  # (objectives,) the largest integer cost that the model allows
    variables: tuple[Hashable, ...]
    domains: tuple[tuple[Any, ...], ...] | None  # None if the rows hold the values themselves
    continuous: frozenset[int] = (
        frozenset()
    )  # the user's variables that take floats. Rows are then floats too
    view: View | None = None  # if the user's variables are not those of the rows

    @cached_property
    def columns(self) -> dict[Hashable, int]:
        return {key: column for column, key in enumerate(self.variables)}

    def shown(self, values: Array) -> tuple["Legend", Array]:
        """In the user's variables."""
        if not self.view:
            return self, values
        return replace(self, variables=self.view.variables, view=None), self.view.rows(values)

    def value(self, column: int, entry: Any) -> Any:
        if self.domains is not None:
            return self.domains[column][entry]
        return float(entry) if column in self.continuous else int(entry)

    def reported(self, costs: Array) -> list[Costs]:
        columns = [
            scale.reported(column) for scale, column in zip(self.scales, costs.T.tolist(), strict=True)
        ]
        return list(zip(*columns, strict=True))

    def assignment(self, row: Sequence[Any]) -> dict[Any, Any]:
        values: Iterable[Any] = row
        if self.domains is not None:
            values = map(tuple.__getitem__, self.domains, row)
        elif row and isinstance(row[0], float):
            values = itertools.starmap(self.value, enumerate(row))
        return dict(zip(self.variables, values, strict=True))

    def no_solutions(self) -> Solutions:
        return Solutions.none(len(self.scales), len(self.variables))


def keys_of(names: Sequence[str]) -> tuple[str | int, ...]:
    """A CpModel's variable is known by its name if that is unique, and otherwise by its index."""
    counts = Counter(names)
    return tuple(name if name and counts[name] == 1 else index for index, name in enumerate(names))

"""From integer costs and rows of values back to the user's numbers and names."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.scale import Scale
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
    domains: tuple[tuple[Any, ...], ...] | None  # None for a CP-SAT model, whose rows hold the values

    def reported(self, costs: Array) -> list[Costs]:
        columns = [
            scale.reported(column) for scale, column in zip(self.scales, costs.T.tolist(), strict=True)
        ]
        return list(zip(*columns, strict=True))

    def assignment(self, row: Sequence[int]) -> dict[Any, Any]:
        values = row if self.domains is None else map(tuple.__getitem__, self.domains, row)
        return dict(zip(self.variables, values, strict=True))

    def no_solutions(self) -> Solutions:
        return Solutions.none(len(self.scales), len(self.variables))


def keys_of(names: Sequence[str]) -> tuple[str | int, ...]:
    """A CpModel's variable is known by its name if that is unique, and otherwise by its index."""
    counts = Counter(names)
    return tuple(name if name and counts[name] == 1 else index for index, name in enumerate(names))

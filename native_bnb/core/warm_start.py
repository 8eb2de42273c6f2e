"""What earlier runs leave to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.solutions import Solutions

_LEAST_SECONDS = 0.003

Work = Mapping[str, Any]
"""What remains of a run, as integer arrays and what JSON can hold. It is part of the checkpoint format."""

Item = TypeVar("Item")


class Reusable:
    """Results that may spare a run on a similar problem some work. It holds at most one of each class."""

    def __init__(self, *items: object) -> None:
        self._items = {type(item): item for item in items if item is not None}

    def get(self, kind: type[Item]) -> Item | None:
        return cast(Item | None, self._items.get(kind))

    def __or__(self, newer: "Reusable") -> "Reusable":
        return Reusable(*self._items.values(), *newer._items.values())


class SearchTime(NamedTuple):
    """Of the last search that had no help from an earlier one."""

    seconds: float


class Unproven:
    """Tells a session's next run that no proof ended in time."""


class Renumbering(NamedTuple):
    numbers: Array  # the present number of each earlier variable, or a negative one


def present_numbers(reusable: Reusable, count: int) -> Array:
    """Of so many earlier variables. For a part of the session's problem, it is only a guess."""
    known = reusable.get(Renumbering)
    return known.numbers if known and len(known.numbers) == count else np.arange(count)


class Change(Protocol):
    """How the costs of an earlier problem's feasible assignments have moved."""

    @property
    def old_ranges(self) -> Array: ...

    @property
    def least(self) -> Array:
        """No assignment's costs have risen by less."""

    @property
    def allows_more(self) -> bool:
        """Whether any other assignment may be feasible now."""

    def affordable(self, seconds: float) -> int:
        """To about how many solutions it can be applied in this time."""

    def applied(self, solutions: Solutions) -> Solutions:
        """Those that are still feasible, at their new costs."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """All that a run can build on: the user's assignments, a checkpoint, and a session's last run."""

    solutions: Solutions  # feasible, at their present costs
    guesses: Array  # rows of values that need not be feasible
    # By method: with the solutions, all that remains of this query.
    work: Work = field(default_factory=dict)
    reusable: Reusable = field(default_factory=Reusable)
    change: Change | None = None  # since the run that left `reusable`, if it can be told
    is_narrowed: bool = False  # whether the work is that of a query with looser bounds or more ties

    @classmethod
    def of(cls, solutions: Solutions) -> "WarmStart":
        return cls(solutions, solutions.values[:0])


def warm_start_seconds(budget: Budget, reusable: Reusable, share: float) -> float:
    """What one look at earlier assignments may take. Without a time limit, a share of the last search."""
    if not budget.has_deadline:
        last = reusable.get(SearchTime)
        return max(_LEAST_SECONDS, share * last.seconds) if last else math.inf
    return 0.1 + max(0, budget.remaining) / 4

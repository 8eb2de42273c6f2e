"""What earlier runs leave to the next."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.solutions import Solutions

_LEAST_SECONDS = 0.003

Work = Mapping[str, Any]
"""What remains of a run, as integer arrays and what JSON can hold. It is part of the checkpoint format."""

Reusable = Mapping[Hashable, Any]
"""Results that may spare a run on a similar problem some work. Only whoever left an entry knows its key.

A session adds "renumbering": the present number of each earlier variable, or a negative one.
"""


def present_numbers(reusable: Reusable, count: int) -> Array:
    """Of so many earlier variables. For a part of the session's problem, it is only a guess."""
    numbers = reusable.get("renumbering", ())
    return np.asarray(numbers) if len(numbers) == count else np.arange(count)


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
    work: Work = field(
        default_factory=dict
    )  # by back end: with the solutions, all that remains of this query
    reusable: Reusable = field(default_factory=dict)
    change: Change | None = None  # since the run that left `reusable`, if it can be told

    @classmethod
    def of(cls, solutions: Solutions) -> "WarmStart":
        return cls(solutions, solutions.values[:0])


def warm_start_seconds(budget: Budget, reusable: Reusable, share: float) -> float:
    """What one look at earlier assignments may take. Without a time limit, a share of the last search."""
    if not budget.has_deadline:
        return float(max(_LEAST_SECONDS, share * reusable.get("search seconds", math.inf)))
    return 0.1 + max(0, budget.remaining) / 4

"""How a solve ended, and what it took."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    """What has been proven about a front."""

    COMPLETE = "complete"
    """It is the whole answer."""
    APPROXIMATE = "approximate"
    """Every Pareto point is within `tolerance` of one of its points, or worse than one."""
    PARTIAL = "partial"
    """The solve stopped early. The points are feasible, but may be dominated, and others may be missing."""
    INFEASIBLE = "infeasible"
    """Nothing meets the hard constraints, `l` and `s`."""


@dataclass(frozen=True)
class Stats:
    """How a front was found.

    Attributes
    ----------
    backend
        "native", "cpsat" or "reference", or for a program in floating point "scip" or "glop"; never "auto".
    strategy
        The method that the back end chose, in words that may change between releases.
    seconds
        The time of the whole call.
    nodes, solver_calls
        The work done by a native search, and by OR-Tools' solvers.
    reused
        How many earlier points were still feasible and within `l` and `s`, and so started the search.
    reason
        Why a partial front is partial, and otherwise None.
    """

    backend: str
    strategy: str
    seconds: float
    nodes: int = 0
    solver_calls: int = 0
    reused: int = 0
    reason: str | None = None

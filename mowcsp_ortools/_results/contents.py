"""The plain data behind a front. Points are read from it on demand, so a large front is quick to return."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._scaling.legend import Costs, Legend
from mowcsp_ortools._scaling.question import Pairs, Tolerance
from native_bnb.core.dominance import gap_between, unbeaten
from native_bnb.core.problem import Array


@dataclass(frozen=True, eq=False)
class Contents:
    legend: Legend
    costs: Array  # (points, objectives) integers, in the order that the user sees
    starts: Array  # (points + 1,) where each point's rows of `values` begin
    values: Array  # (assignments, variables)
    bounds: Array  # (bounds, objectives)
    known_optimal: Array | None  # (points,) None if the bounds tell
    l: tuple[Exact | None, ...]
    s: Exact | None
    is_preferred: bool = False  # whether it is one point of a front, chosen by a preference
    tolerance: Tolerance | None = None
    fixed: Pairs = ()
    forbidden: Pairs = ()

    @cached_property
    def reported_costs(self) -> list[Costs]:
        return self.legend.reported(self.costs)

    @cached_property
    def proven(self) -> Array:
        return unbeaten(self.costs, self.bounds) if self.known_optimal is None else self.known_optimal

    @cached_property
    def gap(self) -> float:
        return gap_of(self.bounds, self.costs, self.legend)


def gap_of(bounds: Array, points: Array, legend: Legend) -> float:
    """Against each objective's extent, from the best bound to the worst point.

    Where all points agree that would always give 1, so there the extent reaches to the user's 0.
    """
    if not len(bounds) or not len(points):
        return gap_between(bounds, points, legend.ranges)
    best = points.min(axis=0)
    worst = points.max(axis=0)
    extents = (worst - np.minimum(best, bounds.min(axis=0))).astype(float)
    for h in np.flatnonzero(best == worst).tolist():
        zero = min(max(round(legend.scales[h].position(0)), -(2**100)), 2**100)
        extents[h] = max(extents[h], int(worst[h]) - zero, zero - int(worst[h]) + extents[h])
    return gap_between(bounds, points, extents)

"""The plain data behind a front. Points are read from it on demand, so a large front is quick to return."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.fronts import covered
from native_bnb.problem import Array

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


@dataclass(frozen=True, eq=False)
class Contents:
    legend: Legend
    costs: Array  # (points, objectives) integers, in the order that the user sees
    starts: Array  # (points + 1,) where each point's rows of `values` begin
    values: Array  # (assignments, variables)
    bounds: Array  # (bounds, objectives)
    known_optimal: Array  # (points,) beyond what the bounds show
    l: tuple[Exact | None, ...]
    s: Exact | None

    @cached_property
    def reported_costs(self) -> list[Costs]:
        return self.legend.reported(self.costs)

    @cached_property
    def proven(self) -> Array:
        """Whatever dominates a point is missing, and so is at or above a bound."""
        return np.asarray(self.known_optimal | ~covered(self.costs, self.bounds, strictly=True))

    @cached_property
    def gap(self) -> float:
        return gap_between(self.bounds, self.costs, self.legend.ranges)


def gap_between(bounds: Array, points: Array, ranges: Array) -> float:
    """The most by which a bound beats its nearest point in any objective, as a share of that one's range."""
    if not len(bounds) or not len(points):
        return float("inf") if len(bounds) else 0.0
    spans = np.maximum(ranges, 1)[:, None]
    columns, gap = np.ascontiguousarray(points.T), 0.0
    # The distances to a sample are upper bounds, so few bounds need comparing with every point.
    sample = columns[:, :: 1 + len(points) // 128]
    estimates = np.full(len(bounds), np.inf)
    for point in sample.T:
        estimates = np.minimum(estimates, ((point[:, None] - bounds.T) / spans).max(axis=0))
    for row in np.argsort(-estimates):
        if estimates[row] <= gap:
            break
        gap = max(gap, float(((columns - bounds[row][:, None]) / spans).max(axis=0).min()))
    return gap

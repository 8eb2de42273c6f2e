"""Lagrange multipliers, through which resources enter the lanes and decide the order of free variables."""

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.kernels.directions import LANES, Directions, directions_along, spread_directions


def priced_directions(problem: Problem, query: Query, m: int, budget: Budget) -> Directions:
    """For a problem whose costs from `m` on are resources, which `query.limits` caps."""
    count = LANES - 1 - min(problem.m, LANES - 2)
    slopes = np.zeros((problem.m, count))
    slopes[:m] = (spread_directions(m, count) if m > 1 else 1) / np.maximum(problem.ranges[:m], 1)[:, None]
    if problem.m > m:
        _price_resources(problem, query.limits, m, slopes, budget)
        slopes[m:] *= 1 if m > 1 else np.geomspace(0.5, 2, count)
    return directions_along(slopes, problem.ranges, query)


def decisiveness(problem: Problem, directions: Directions) -> Array:
    """By how much each variable's own costs favour one value in every direction; negative if they do not."""
    margins = np.zeros(problem.n)
    for group in problem.tables:
        if len(group.shape) == 1 and group.shape[0] > 1:
            lanes = directions.of(group.costs)[:, :, directions.axes + 1 :]
            favourite = lanes.sum(axis=2).argmin(axis=1)[:, None]
            regrets = lanes - np.take_along_axis(lanes, favourite[:, :, None], axis=1)
            regrets = regrets.min(axis=2).astype(np.float64)
            np.put_along_axis(regrets, favourite, np.inf, axis=1)
            margins[group.scopes[:, 0]] = regrets.min(axis=1)
    return margins


def _price_resources(problem: Problem, capacities: Array, m: int, slopes: Array, budget: Budget) -> None:
    """By bisection, the price at which variables that mind only their own costs just keep to a capacity."""
    unary = [group.costs.astype(np.float64) for group in problem.tables if len(group.shape) == 1]
    budget.require(3 * slopes.shape[1] * sum(costs[..., 0].nbytes for costs in unary), "elimination")
    for axis in list(range(m, problem.m)) * (1 if problem.m == m + 1 else 4):
        slopes[axis] = 0
        others = [np.einsum("vdm,mk->vkd", costs, slopes) for costs in unary]
        low, high = np.full(slopes.shape[1], -8.0), np.full(slopes.shape[1], 8.0)
        for _ in budget.polling(range(11)):
            middle = (low + high) / 2
            slopes[axis], used = 2**middle / max(1, problem.ranges[axis]), np.zeros_like(middle)
            for costs, rest in zip(unary, others, strict=True):
                choices = (rest + costs[:, None, :, axis] * slopes[axis, :, None]).argmin(axis=2)
                used += np.take_along_axis(costs[:, :, axis], choices, axis=1).sum(axis=0)
            low, high = np.where(used > capacities[axis], (middle, high), (low, middle))

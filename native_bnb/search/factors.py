"""Tables of lanes whose sum, over any assignment, is that assignment's lanes."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Tables
from native_bnb.kernels.directions import INFINITE, Directions


class LaneTables(NamedTuple):
    scopes: Array  # (tables, arity) each ascending
    lanes: Array  # (tables, *shape, width) never negative


class Factors(NamedTuple):
    constant: Array  # (width,)
    groups: list[LaneTables]  # of arity 1 or more


def factors_of(problem: Problem, directions: Directions, budget: Budget, *, centred: bool) -> Factors:
    """With `centred`, pairs hand their row and column means to their variables.

    That leaves less in the pairs, which are bounded apart from the variables, so the bound is tighter.
    """
    groups = [group._replace(costs=group.costs >> directions.shifts) for group in problem.tables]
    if centred:
        groups = _centred(groups, problem.sizes)
    constant, result = np.zeros(directions.width, np.int64), []
    for scopes, costs, forbidden in groups:
        lanes = directions.of_coarse(costs, budget)
        lanes[forbidden] = INFINITE
        least = lanes.reshape(len(scopes), -1, directions.width).min(axis=1)
        budget.check()
        constant += least.sum(axis=0)
        if scopes.shape[1]:
            lanes -= least.reshape(len(scopes), *[1] * scopes.shape[1], -1)
            lanes[forbidden] = INFINITE
            result.append(LaneTables(scopes, lanes))
    return Factors(np.minimum(constant, INFINITE), result)


def _centred(groups: list[Tables], sizes: Array) -> list[Tables]:
    m, result = groups[0].costs.shape[-1] if groups else 0, []
    unary = np.zeros((len(sizes), int(sizes.max()), m), np.int64)
    for group in groups:
        if len(group.shape) == 2 and not group.forbidden.any():
            costs = group.costs
            for axis, size in enumerate(group.shape):
                means = costs.sum(axis=2 - axis, keepdims=True) // group.shape[1 - axis]
                np.add.at(unary[:, :size], group.scopes[:, axis], means.squeeze(2 - axis))
                costs = costs - means
            group = group._replace(costs=costs)
        result.append(group)
    for size in set(sizes.tolist()) if groups else ():
        variables = np.flatnonzero(sizes == size)
        result.append(
            Tables(variables[:, None], unary[variables, :size], np.zeros((len(variables), size), np.bool_))
        )
    return result

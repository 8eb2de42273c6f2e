"""Lagrangian relaxation of long hard rows, in each weighted lane by itself.

A feasible assignment uses no more than a row's capacity, so a price on the difference only lowers its lanes.
The best prices give the bound of the linear relaxation, for the costs that single variables have.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, starts_of
from native_bnb.presolve.resources import resources_of_row, rows_to_price

_TEMPERATURES = np.geomspace(0.1, 2e-4, 14).repeat(2)  # as shares of a variable's typical range of costs
_STEPS = 0.5 ** np.arange(0, 12, 2)  # along a Newton direction


class _Relaxation(NamedTuple):
    """The values come first, since NumPy is slow to reduce a short last axis."""

    costs: Array  # (values, 1, lanes, n), infinite for a value that a variable lacks
    uses: Array  # (values, 1, rows, n)
    capacities: Array  # (rows,)

    def smoothed(self, prices: Array, temperature: float) -> tuple[Array, Array]:
        """The bound with soft minima and a barrier that keeps prices positive; and each value's share."""
        costs = self.costs + prices @ self.uses
        least = costs.min(axis=0)
        shares = np.exp(np.maximum((least - costs) / temperature, -30))
        totals = shares.sum(axis=0)
        softening = np.log(prices).sum(axis=-1) - np.log(totals).sum(axis=-1)
        bound = least.sum(axis=-1) - prices @ self.capacities + temperature * softening
        return bound, shares / totals

    def improved(self, prices: Array, temperature: float) -> Array:
        """By one step of Newton's method."""
        _, shares = self.smoothed(prices, temperature)
        weighted = shares.swapaxes(1, 2) * self.uses
        means = weighted.sum(axis=0)
        gradient = means.sum(axis=-1) - self.capacities + temperature / prices
        squares = (weighted @ self.uses.swapaxes(2, 3)).sum(axis=0)
        curvature = (squares - means @ means.swapaxes(1, 2)) / temperature
        curvature += np.eye(len(self.capacities)) * (temperature / prices**2 + 1e-6)[:, None]
        direction = np.linalg.solve(curvature, gradient[:, :, None])[:, :, 0]
        reach = 1 / np.maximum(np.maximum(-direction / prices / 0.95, np.abs(direction) / 100).max(axis=1), 1)
        trials = np.concatenate([prices + (_STEPS[:, None] * reach)[:, :, None] * direction, prices[None]])
        return np.asarray(
            trials[self.smoothed(trials, temperature)[0].argmax(axis=0), np.arange(len(prices))]
        )


def row_prices(problem: Problem, lanes: Array, budget: Budget) -> tuple[Array, Array] | None:
    """What to add to each value's `lanes`, which is never negative, and what to add to the constant."""
    rows = problem.rows.take(rows_to_price(problem, budget.tuning))
    starts = starts_of(problem.sizes)
    resources = [resource for row in rows.each() for resource in resources_of_row(row)]
    uses = np.zeros((starts[-1], len(resources)))
    firsts = starts[:-1]
    for column, (terms, _) in enumerate(resources):
        for variable, entries in terms:
            uses[starts[variable] : starts[variable + 1], column] = entries
    if not uses.any() or not lanes.size:
        return None
    sizes = _typical_ranges(uses, firsts)
    uses = uses / sizes
    capacities = np.array([capacity for _, capacity in resources]) / sizes
    scales = _typical_ranges(lanes, firsts)
    owners = np.repeat(np.arange(problem.n), problem.sizes)
    values = np.arange(starts[-1]) - firsts[owners]
    padded = np.full((problem.sizes.max(), 1, lanes.shape[1], problem.n), np.inf)
    padded[values, 0, :, owners] = lanes / scales
    padded_uses = np.zeros((problem.sizes.max(), 1, len(resources), problem.n))
    padded_uses[values, 0, :, owners] = uses
    relaxation = _Relaxation(padded, padded_uses, capacities)
    prices = np.full((lanes.shape[1], len(resources)), 0.1)
    for temperature in budget.polling(_TEMPERATURES.tolist()):
        prices = relaxation.improved(prices, temperature)
        budget.spend(3e-4)
    prices *= scales[:, None]
    charges = (uses @ prices.T * (1 - 1e-12)).astype(np.int64)
    least = np.minimum.reduceat(charges, firsts)
    constant = least.sum(axis=0) - np.ceil(prices @ capacities * (1 + 1e-12)).astype(np.int64)
    charges -= least[owners]
    gains = (np.minimum.reduceat(lanes + charges, firsts) - np.minimum.reduceat(lanes, firsts)).sum(axis=0)
    return charges * (gains + constant > 0), constant * (gains + constant > 0)


def _typical_ranges(columns: Array, firsts: Array) -> Array:
    """The geometric mean over the variables whose values differ, which a few large ones do not sway."""
    ranges = np.maximum.reduceat(columns, firsts) - np.minimum.reduceat(columns, firsts)
    return np.asarray(
        np.exp(np.log(np.maximum(ranges, 1)).sum(axis=0) / np.maximum((ranges > 0).sum(axis=0), 1))
    )

"""Moves that change the value of one variable."""

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.heuristics.noise import next_noise
from native_bnb.kernels.evaluation import Network, Tally, assign, mark_neighbours, price_values, start_from
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover, covers


@kernel
def descend(
    network: Network, tally: Tally, values: Array, slopes: Array, temperatures: Array, seed: int, stop: Array
) -> None:
    """Anneals each row of `values` in place on its row of `slopes`, with one sweep per temperature."""
    n, stale, state = len(tally.values), np.empty(len(tally.values), np.bool_), seed
    for row in range(len(values)):
        start_from(network, tally, values[row])
        for variable in range(n):
            stale[variable] = True
        for temperature in temperatures:
            for variable in range(n):
                if stop[0]:
                    break
                if stale[variable]:
                    price_values(network, tally, variable)
                value, state = _noisy_best(network, tally, variable, slopes[row], temperature, state)
                if value != tally.values[variable]:
                    assign(network, tally, variable, value)
                    mark_neighbours(network, variable, stale)
                stale[variable] = False
        for variable in range(n):
            values[row, variable] = tally.values[variable]


@inlined
def _noisy_best(
    network: Network, tally: Tally, variable: int, slopes: Array, temperature: float, state: int
) -> tuple[int, int]:
    """The cheapest value once noise is added, and the next state of the random generator."""
    first, best, lowest = network.firsts[variable], 0, np.inf
    for value in range(network.firsts[variable + 1] - first):
        noise, state = next_noise(state)
        price = temperature * noise
        for h in range(len(slopes)):
            price += slopes[h] * tally.local[first + value, h]
        if price < lowest:
            best, lowest = value, price
    return best, state


@kernel
def neighbours(
    network: Network, tally: Tally, values: Array, cover: Cover, moves: Array, stop: Array
) -> tuple[int, int]:
    """Lists the feasible, uncovered changes of one value, as (row, variable, value, *costs).

    Returns how many rows of `values` it got through, and how many moves it wrote.
    """
    m, count = len(tally.total) - 1, 0
    vector, offsets = np.empty(m + 1, np.int64), np.empty(m, np.int64)
    for row in range(len(values)):
        if count + len(tally.local) > len(moves):
            return row, count
        start_from(network, tally, values[row])
        for variable in range(len(tally.values)):
            if stop[0]:
                return row, count
            price_values(network, tally, variable)
            first = network.firsts[variable]
            for value in range(network.firsts[variable + 1] - first):
                for h in range(m + 1):
                    change = tally.local[first + value, h] - tally.local[first + tally.values[variable], h]
                    vector[h] = moves[count, 3 + h] = tally.total[h] + change
                if vector[m] or covers(cover, vector, offsets):
                    continue
                moves[count, 0], moves[count, 1], moves[count, 2] = row, variable, value
                count += 1
    return len(values), count

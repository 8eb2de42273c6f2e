"""Good solutions without proof: annealing on weighted sums, then Pareto local search around them."""

import math

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Work
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.directions import spread_directions
from native_bnb.kernels.evaluation import Evaluator, Network, Tally, move, price_values, recompute
from native_bnb.kernels.grid import grid_covers
from native_bnb.kernels.index import index_covers
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_SLICE = 1_000_000  # table look-ups per call: a few milliseconds


@kernel
def descend(
    network: Network, tally: Tally, values: Array, slopes: Array, temperatures: Array, seed: int, stop: Array
) -> None:
    """Anneals each row of `values` in place on its row of `slopes`, with one sweep per temperature."""
    n, stale, state = len(tally.values), np.empty(len(tally.values), np.bool_), seed
    for row in range(len(values)):
        for variable in range(n):
            tally.values[variable], stale[variable] = values[row, variable], True
        recompute(network, tally)
        for temperature in temperatures:
            for variable in range(n):
                if stop[0]:
                    break
                if stale[variable]:
                    price_values(network, tally, variable)
                value, state = _noisy_best(network, tally, variable, slopes[row], temperature, state)
                if value != tally.values[variable]:
                    move(network, tally, variable, value, stale)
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
        state = (state * 48271) % 2147483647
        price = temperature * math.log(state / 2147483647)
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
        for variable in range(len(tally.values)):
            tally.values[variable] = values[row, variable]
        recompute(network, tally)
        for variable in range(len(tally.values)):
            if stop[0]:
                return row, count
            price_values(network, tally, variable)
            first = network.firsts[variable]
            for value in range(network.firsts[variable + 1] - first):
                for h in range(m + 1):
                    change = tally.local[first + value, h] - tally.local[first + tally.values[variable], h]
                    vector[h] = moves[count, 3 + h] = tally.total[h] + change
                if (
                    vector[m]
                    or grid_covers(cover.grid, vector)
                    or index_covers(cover.exact, vector, offsets, 0)
                ):
                    continue
                moves[count, 0], moves[count, 1], moves[count, 2] = row, variable, value
                count += 1
    return len(values), count


class LocalSearch:
    """Feeds an archive in short steps. Each of the two kinds of step is for one thread at a time."""

    def __init__(self, evaluator: Evaluator, archive: Archive, seed: int, budget: Budget) -> None:
        self._evaluator, self._archive, self._budget = evaluator, archive, budget
        self._problem, self._network = evaluator.problem, evaluator.network
        self._random = np.random.default_rng(seed)
        sizes = np.repeat(self._problem.sizes, np.diff(self._network.incident_starts))
        distinct = self._problem.distinct  # each value is compared with every other variable's
        clashes = np.diff(distinct.offsets[distinct.starts]) @ np.diff(distinct.starts)
        self._sweep_work = int(sizes.sum() + self._problem.sizes.sum() + clashes)
        self._explored = np.zeros(0, np.bool_)  # by serial
        self._descents, self._rounds, self._is_explored = 0, 0, False

    def saved(self) -> Work:
        return {"descents": self._descents, "rounds": self._rounds, "is_explored": self._is_explored}

    def resume(self, saved: Work) -> None:
        """So that a resumed run neither repeats its starts nor tries the same neighbours again."""
        self._descents, self._rounds = saved["descents"], saved["rounds"]
        self._random = np.random.default_rng([self._descents, int(self._random.integers(2**31))])
        self._explored = np.full(self._archive.additions, saved["is_explored"])

    def anneal(self) -> bool:
        """Optimises some weighted sums from random starts. Returns whether the archive gained."""
        problem, before = self._problem, self._archive.additions
        work = _SLICE * min(1 + self._rounds, 32) // 32  # a small problem may need no more than the first
        sweeps = min(4 + self._descents // 8, 400, max(3, 10 * _SLICE // self._sweep_work))
        count = min(max(1, work // (sweeps * self._sweep_work)), 64)
        slopes = self._next_slopes(count)
        values = self._random.integers(problem.sizes, size=(count, problem.n)).astype(np.int32)
        # The slopes make a typical constraint weigh about 1, which is what the temperatures suit.
        degree = len(self._network.incident) / problem.n
        temperatures = np.linspace(0.1 * math.sqrt(degree + 1) * min(1, sweeps / 20), 0, sweeps)
        temperatures[-2:] = 0
        seed = int(self._random.integers(1, 2**31 - 1))
        descend(
            self._network, self._evaluator.new_tally(), values, slopes, temperatures, seed, self._budget.flag
        )
        self._archive.add(self._evaluator.evaluated(values))
        self._rounds += 1
        self._spend(count * sweeps)
        return self._archive.additions > before

    def _spend(self, sweeps: int) -> None:
        self._budget.spend(1e-4 + sweeps * self._sweep_work * (self._problem.m + 1) * 8e-10)

    def _next_slopes(self, count: int) -> Array:
        """Central and axis directions first, for an early spread; random ones after."""
        m, network = self._problem.m, self._network
        planned = np.concatenate([np.ones((1, m)), np.eye(m) + 0.02, spread_directions(m, 16).T])
        planned = planned[self._descents : self._descents + count]
        directions = np.concatenate([planned, self._random.exponential(size=(count - len(planned), m))])
        self._descents += count
        constraints = len(network.table_starts) + len(network.rows.lower)
        slopes = directions / directions.sum(axis=1, keepdims=True) / np.maximum(self._problem.ranges, 1)
        penalty = 10.0 ** self._random.uniform(0.3, 2.5, size=(count, 1))
        return np.concatenate([slopes * constraints, penalty], axis=1)

    def explore(self) -> bool:
        """Tries the neighbours of some solutions that are new to it. Returns whether there were any."""
        view = self._archive.view
        missing = max(0, int(view.serials.max(initial=-1)) + 1 - len(self._explored))
        self._explored = np.concatenate([self._explored, np.zeros(missing, np.bool_)])
        fresh = np.flatnonzero(~self._explored[view.serials])
        self._is_explored = not len(fresh)
        if not len(fresh):
            self._spend(0)
            return False
        # A batch in proportion to the archive keeps merging from taking most of the time.
        fresh = self._random.permutation(fresh)[
            : max(1, max(_SLICE, 200 * len(view.serials)) // self._sweep_work)
        ]
        values = view.solutions.values[fresh].astype(np.int32)
        tally = self._evaluator.new_tally()
        moves = np.empty((len(tally.local) + max(1024, len(view.serials)), self._problem.m + 4), np.int64)
        done, count = neighbours(self._network, tally, values, view.point_cover, moves, self._budget.flag)
        self._explored[view.serials[fresh[:done]]] = True
        self._spend(done)
        moves = moves[: count : 1 + count * view.solutions.row_bytes // (2**20 + self._budget.free // 8)]
        moved = view.solutions.values[fresh[moves[:, 0]]]
        moved[np.arange(len(moves)), moves[:, 1]] = moves[:, 2]
        self._archive.add(Solutions(moves[:, 3:-1], moved))
        return True

"""A lower bound at the root, from moving costs between all tables at once (max-sum diffusion)."""

from itertools import islice

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import point_starts
from native_bnb.core.problem import Array, Problem, starts_of
from native_bnb.kernels.directions import INFINITE, Directions
from native_bnb.presolve.rewriting import merged

_MOST_LANES = 2**22
_FINE_BITS = 10  # so that small costs can be shared
_LEAST_ROUNDS, _WORTHWHILE = 4, 1000  # a later round should add one part in this many to the bound


class Diffusion:
    """It leaves out rows and all-different, whose costs are not negative."""

    def __init__(self, problem: Problem, directions: Directions, budget: Budget) -> None:
        self._problem, self._directions, self._budget = problem, directions, budget
        self._tables: list[Array] = []
        self.bound, self._rounds = np.zeros(directions.width, np.int64), 0

    def advance(self) -> bool:
        """One round. Returns whether another is worth its time."""
        if not self._tables and not self._prepare():
            return False
        total, given = 0 * self.bound, []
        for lanes in self._tables:
            axes = set(range(1, lanes.ndim - 1))
            least = [lanes.min(axis=tuple(axes - {axis}), keepdims=True) for axis in sorted(axes)]
            total += (least[0] if least else lanes).min(axis=tuple(axes)).sum(axis=0)
            given += [part // len(axes) for part in least]
        bound = np.minimum(total >> _FINE_BITS, INFINITE)
        is_gaining = bool(((bound - self.bound) * _WORTHWHILE > bound).any())
        self.bound, self._rounds = np.maximum(self.bound, bound), self._rounds + 1
        self._even_out(given)
        self._budget.spend(1e-4 + 1e-8 * self._problem.cells * len(bound))
        return is_gaining or self._rounds < _LEAST_ROUNDS

    def _prepare(self) -> bool:
        problem, count = self._problem, self._problem.cells * self._directions.width
        has_links = any(len(group.shape) > 1 for group in problem.tables)
        if not has_links or count > _MOST_LANES or not self._budget.room_for(256 * count):
            return False
        self._budget.hold(40 * count, "the bounds at the root")
        firsts, values = starts_of(problem.sizes), []
        for group in merged(problem.tables, self._budget):
            lanes = np.where(group.forbidden[..., None], np.int64(INFINITE), self._directions.of(group.costs))
            self._tables.append(lanes << _FINE_BITS)
            values += [
                firsts[group.scopes[:, k], None] + np.arange(size) for k, size in enumerate(group.shape)
            ]
        flat = np.concatenate(values, axis=None)
        self._order = np.argsort(flat, kind="stable")
        self._starts = point_starts(flat[self._order, None])
        return True

    def _even_out(self, given: list[Array]) -> None:
        """Each value hands what its tables gave it back to them in equal shares, rounded down."""
        width, counts = len(self.bound), np.diff(self._starts)
        rows = np.concatenate([part.reshape(-1, width) for part in given])[self._order]
        shares = np.add.reduceat(rows, self._starts[:-1]) // counts[:, None]
        changes, parts, first = np.empty_like(rows), iter(given), 0
        changes[self._order] = np.repeat(shares, counts, axis=0) - rows
        for lanes in self._tables:
            for part in islice(parts, lanes.ndim - 2):
                lanes += changes[first : first + part.size // width].reshape(part.shape)
                first += part.size // width

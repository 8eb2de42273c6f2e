"""Assignments beside their costs, and the memory that they may take."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import DTypeLike

from native_bnb.core.budget import Budget, GaveUp, OutOfMemory
from native_bnb.core.problem import Array

MAX_SOLUTIONS = 10_000_000
COPIES = 4  # of a front, which merging and sorting need at once
_BLOCK_BYTES = 2**18  # are copied at a time, within the processor's cache


class FrontTooLarge(OutOfMemory):
    """The answer itself does not fit, whichever method looks for it."""


class Solutions(NamedTuple):
    """Feasible assignments, a row each, beside their costs."""

    costs: Array  # (solutions, m)
    values: Array  # (solutions, variables)

    @classmethod
    def none(cls, m: int, n: int, value_type: DTypeLike = np.int64) -> "Solutions":
        return cls(np.zeros((0, m), np.int64), np.zeros((0, n), value_type))

    def take(self, rows: Array | slice) -> "Solutions":
        """Where it applies, NumPy's `take` is several times as quick as an index."""
        if isinstance(rows, slice) or rows.dtype == bool or not self.values.flags.c_contiguous:
            return Solutions(self.costs[rows], self.values[rows])
        return Solutions(self.costs.take(rows, axis=0), self.values.take(rows, axis=0))

    def where(self, is_kept: Array) -> "Solutions":
        """Without a copy if all are kept, since assignments are most of a front's memory."""
        return self if is_kept.all() else self.take(is_kept)

    def in_order(self, rows: Array) -> "Solutions":
        """Likewise, if the rows are all of them, forwards or backwards."""
        for step in (1, -1):
            if np.array_equal(rows, np.arange(len(self.costs))[::step]):
                return Solutions(np.ascontiguousarray(self.costs[::step]), self.values[::step])
        return self.take(rows)

    def sampled(self, most: int) -> "Solutions":
        """At most this many, evenly spread."""
        return self if len(self.costs) <= most else self.take(slice(None, None, -(-len(self.costs) // most)))

    @property
    def row_bytes(self) -> int:
        return 16 + sum(array.shape[1] * array.itemsize for array in self)

    def joined(self, *others: "Solutions") -> "Solutions":
        parts = [self, *others]
        values = np.concatenate([p.values for p in parts], dtype=self.values.dtype, casting="unsafe")
        return Solutions(np.concatenate([p.costs for p in parts]), values)


def rows_among(parts: Sequence[Array], rows: Array, value_type: DTypeLike) -> Array:
    """These rows of the parts' concatenation, which is never made."""
    result = np.empty((len(rows), parts[0].shape[1]), value_type)
    step = 1 + _BLOCK_BYTES // (1 + result[:1].nbytes)
    first = 0
    for part in parts:
        places = np.flatnonzero((first <= rows) & (rows < first + len(part)))
        for start in range(0, len(places), step):
            block = places[start : start + step]
            result[block] = part[rows[block] - first]
        first += len(part)
    return result


class Sized(Protocol):
    """Solutions, or what stands for them."""

    @property
    def costs(self) -> Array: ...

    @property
    def row_bytes(self) -> int: ...


def check_room(count: int, like: Sized, budget: Budget, copies: int = COPIES) -> None:
    """For a front of `count` solutions."""
    if count > MAX_SOLUTIONS:
        raise GaveUp(f"the front has more than {MAX_SOLUTIONS:,} assignments, counting ties")
    if copies * count * like.row_bytes > budget.memory:
        raise FrontTooLarge("the front", budget.memory)
    budget.require(copies // 2 * count * like.row_bytes, "the front")


def hold_front(solutions: Sized, budget: Budget, copies: int = COPIES) -> None:
    budget.hold(copies // COPIES * len(solutions.costs) * solutions.row_bytes, "the front")
    check_room(len(solutions.costs), solutions, budget, copies)

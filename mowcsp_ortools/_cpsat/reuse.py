"""Proofs that outlive a run: across a change of costs, or in a checkpoint."""

from typing import NamedTuple

import numpy as np

from mowcsp_ortools._cpsat.region import Proofs
from native_bnb.problem import Array
from native_bnb.query import Query, Work

_LARGEST = 2**61


class Lessons(NamedTuple):
    """What one run leaves for the next."""

    proofs: Proofs
    favourite: str | None  # of the parameter sets

    def to_work(self) -> Work:
        return {"proofs": np.column_stack(self.proofs), "favourite": self.favourite}

    @classmethod
    def from_work(cls, work: Work | None, m: int) -> "Lessons | None":
        if not work:
            return None
        table = np.array(work["proofs"], np.int64).reshape(-1, 2 * m + 1)
        return cls(Proofs(table[:, :m], table[:, m:-1], table[:, -1]), work["favourite"])

    def after(self, least: Array | None, old_ranges: Array, old: Query, new: Query) -> "Lessons":
        """`least` bounds from below how far any solution's costs have risen; None if nothing does."""
        m, (uppers, weights, leasts) = len(new.limits), self.proofs
        if least is None or not _is_sum_covered(least, old, new):
            return self._replace(proofs=Proofs.none(m))
        # Whatever is in a moved box now was in the box before. An axis that was unbounded still is.
        moved = np.where(uppers >= old_ranges, new.limits, np.minimum(uppers + least, new.limits))
        fits = weights.astype(float) @ (np.abs(least) + new.limits + old_ranges) < _LARGEST
        proofs = Proofs(moved, weights, leasts + weights @ least)
        return self._replace(proofs=proofs.take(fits & (moved >= 0).all(axis=1) & (proofs.leasts > 0)))


def _is_sum_covered(least: Array, old: Query, new: Query) -> bool:
    """The proofs speak only of solutions that met the old bound on the sum."""
    if not old.sum_weights.any():
        return True
    rise = sum(map(int.__mul__, old.sum_weights.tolist(), least.tolist()))
    return np.array_equal(old.sum_weights, new.sum_weights) and new.sum_limit - rise <= old.sum_limit

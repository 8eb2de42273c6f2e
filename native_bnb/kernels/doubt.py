"""What an earlier proof leaves open: the only costs at which a search can still find something."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.core.query import Query, exact_sum
from native_bnb.kernels.index import Index, build_index, covered_rows


class Doubt(NamedTuple):
    """Every assignment that is not at hand is at or above a tip, or has at least a certain sum."""

    tips: Array  # (tips, m)
    sum_weights: Array  # all 0 if no sum is in doubt
    sum_floor: int

    @classmethod
    def beyond(cls, cones: Array, query: Query, ranges: Array) -> "Doubt":
        """After a search that met all that the query admits outside these cones."""
        past_limits = np.diag(query.limits + 1)[query.limits < ranges]
        return cls(np.concatenate([cones, past_limits]), query.sum_weights, query.sum_limit + 1)

    @property
    def is_nothing(self) -> bool:
        return not len(self.tips) and not self.sum_weights.any()

    def moved(self, least: Array) -> "Doubt":
        """After a change by which no cost has risen less than this."""
        rise = exact_sum(self.sum_weights, least)
        return Doubt(np.maximum(self.tips + least, 0), self.sum_weights, self.sum_floor + rise)

    def unsettled(self, query: Query, cones: Index) -> "Doubt":
        """The part that the query admits and the cones do not cover."""
        tips = self.tips[~covered_rows(cones, self.tips, 0)]
        tips = tips[query.admits(tips)]
        is_open = query.sum_limit >= self.sum_floor or not np.array_equal(self.sum_weights, query.sum_weights)
        return Doubt(tips, self.sum_weights * is_open, self.sum_floor)

    def reaches(self, corners: Array) -> Array:
        """Whether any of it is at or below each corner."""
        corners = np.ascontiguousarray(corners)
        is_reached = covered_rows(build_index(self.tips, corners.shape[1]), corners, 0)
        if self.sum_weights.any():  # in floats, since the weights suit the old costs and could overflow
            is_reached |= corners @ self.sum_weights.astype(float) * (1 + 1e-9) >= self.sum_floor
        return is_reached

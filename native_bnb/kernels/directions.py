"""Weighted sums of the objectives, one per vector lane, in which lower bounds are kept.

Lanes are 32 bits wide, so costs too large for them first lose their low bits. Rounding down keeps every
bound sound, and no reported cost comes from a lane that lost bits.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query

LANES = 32
INFINITE = 2**30 - 1  # a forbidden choice; the sum of two still fits
UNCHECKED = 2**31 - 1  # as a ceiling, it lets anything through
_COARSE_BITS = 23
_PADDING = 256  # bytes
_LANE_RANGE = 2**28  # no lane of a feasible assignment exceeds this


class Directions(NamedTuple):
    """Lane k of a cost vector z is `(z >> shifts) @ weights[:, k]`.

    The first `axes` lanes are the objectives themselves, the next is the sum that `s` bounds, and those up
    to `width` are spread between the axes. Lanes from `width` on may hold anything.
    """

    shifts: Array  # (m,)
    weights: Array  # (m, LANES)
    axes: int
    width: int
    ceiling: Array  # (LANES,) the most that l and s allow

    @property
    def is_exact(self) -> bool:
        """Whether the first lanes hold every objective with all its bits."""
        return self.axes == len(self.shifts) and not self.shifts.any()

    def of(self, costs: Array) -> Array:
        return self.of_coarse(costs >> self.shifts)

    def of_coarse(self, coarse: Array, budget: Budget | None = None) -> Array:
        rows, step = coarse.reshape(-1, coarse.shape[-1]), 1 + 2**19 // coarse.shape[-1]
        lanes, firsts = np.empty((len(rows), self.width), np.int32), range(0, len(rows), step)
        for first in budget.polling(firsts) if budget else firsts:
            batch = slice(first, first + step)
            np.matmul(rows[batch].astype(np.int32), self.weights[:, : self.width], out=lanes[batch])
        return lanes.reshape(*coarse.shape[:-1], self.width)


def directions_for(
    ranges: Array, query: Query, *, axes_only: bool = False, axes_twice: bool = False
) -> Directions:
    """The first lanes must stay exact, so `axes_twice` repeats them last for bounds that are not."""
    m = len(ranges)
    spread = np.zeros((m, 0)) if axes_only or m == 1 else spread_directions(m, LANES - 1 - min(m, LANES - 2))
    if axes_twice and not axes_only and m <= LANES // 4:
        spread = np.hstack([spread[:, :-m], np.eye(m)])
    return directions_along(spread / np.maximum(ranges, 1)[:, None], ranges, query)


def directions_along(slopes: Array, ranges: Array, query: Query) -> Directions:
    """The axes, the sum and one lane for each column of `slopes`, which weighs the costs at any scale."""
    m, axes = len(ranges), min(len(ranges), LANES - 2)
    ranges = np.maximum(ranges, query.limits)  # merging tables narrows ranges, but corners reach the limits
    shifts = np.array([max(0, int(span).bit_length() - _COARSE_BITS) for span in ranges], np.int64)
    coarse_slopes = slopes * 2.0 ** shifts[:, None] * (ranges > 0)[:, None]
    reach = np.maximum((ranges >> shifts) @ coarse_slopes, 1e-300)
    width = axes + 1 + slopes.shape[1]
    weights = np.zeros((m, LANES), np.int32)
    weights[:, :axes] = np.eye(m, axes)
    weights[:, axes], sum_ceiling = sum_lane(ranges, shifts, query)
    weights[:, axes + 1 : width] = coarse_slopes / reach * _LANE_RANGE
    ceiling = np.full(LANES, UNCHECKED, np.int32)
    ceiling[:width] = ((query.limits >> shifts) @ weights)[:width]
    ceiling[axes] = min(int(ceiling[axes]), sum_ceiling)
    return Directions(shifts, weights, axes, width, ceiling)


def sum_lane(ranges: Array, shifts: Array, query: Query) -> tuple[Array, int]:
    dropped = max(0, int(ranges @ query.sum_weights).bit_length() - _LANE_RANGE.bit_length() + 1)
    return ((query.sum_weights * (ranges > 0)) << shifts) >> dropped, query.sum_limit >> dropped


@cache
def spread_directions(m: int, count: int) -> Array:
    """Unit columns with positive entries, spread evenly by clustering random ones. The first is central."""
    if m == 2:
        angles = (np.arange(count) + 1) * np.pi / 2 / (count + 1)
        centres = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    else:
        samples = np.abs(np.random.default_rng(0).normal(size=(32 * count, m))) ** 1.3
        samples /= np.linalg.norm(samples, axis=1, keepdims=True)
        centres = samples[:count].copy()
        for _ in range(12):
            np.add.at(centres, np.einsum("sm,cm->sc", samples, centres).argmax(axis=1), samples)
            centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    directions: Array = centres[np.argsort(-centres.sum(axis=1), kind="stable")].T
    directions.flags.writeable = False
    return directions


def private_zeros(size: int, dtype: type) -> Array:
    return _on_own_lines(np.zeros(size * np.dtype(dtype).itemsize + _PADDING, np.uint8)).view(dtype)


def empty_lanes(size: int) -> Array:
    return _on_own_lines(np.empty(4 * size + _PADDING, np.uint8)).view(np.int32)


def _on_own_lines(padded: Array) -> Array:
    """Of the cache: no vector straddles two, and no other thread writes beside them."""
    start = 64 + -padded.__array_interface__["data"][0] % 64
    return padded[start : start + len(padded) - _PADDING]


def aligned_lanes(size: int) -> Array:
    return private_zeros(size, np.int32)

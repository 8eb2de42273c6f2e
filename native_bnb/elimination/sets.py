"""The sets of vectors that steps add up, and the rows in which their sums are gathered."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.elimination.steps import Wiring
from native_bnb.kernels.filtering import undominated_order
from native_bnb.kernels.jit import allocating, inlined
from native_bnb.kernels.rows import copy_rows

LINK = 3  # a row of sums ends with where it came from: a left vector, a right vector and a value


class Sets(NamedTuple):
    """A set of vectors per cell, each in lexical order."""

    starts: Array  # (cells + 1,)
    vectors: Array  # (vectors, m)


class Rules(NamedTuple):
    limits: Array  # (m,)
    strict_axes: int  # a vector must be better on one of these to dominate: with ties, not on a resource
    ties: int
    most_rows: int
    stop: Array


@allocating
def operands(
    left: Sets, right: Sets, wiring: Wiring, cell: int, value: int
) -> tuple[Array, int, Array, int, bool]:
    """The smaller set and the larger, where each starts, and whether the smaller is the right one."""
    a, b = wiring.left[cell, value], wiring.right[cell, value]
    a_end = left.starts[a] if wiring.forbidden[cell, value] else left.starts[a + 1]
    first, second = left.vectors[left.starts[a] : a_end], right.vectors[right.starts[b] : right.starts[b + 1]]
    if len(first) <= len(second):
        return first, left.starts[a], second, right.starts[b], False
    return second, right.starts[b], first, left.starts[a], True


@inlined
def link_rows(rows: Array, few_start: int, many_start: int, is_swapped: bool, value: int) -> None:
    """Completes links that hold a place in each of the `operands`."""
    m = rows.shape[1] - LINK
    for row in range(len(rows)):
        a, b = few_start + rows[row, m], many_start + rows[row, m + 1]
        rows[row, m], rows[row, m + 1] = (b, a) if is_swapped else (a, b)
        rows[row, m + 2] = value


@allocating
def filter_rows(rows: Array, count: int, rules: Rules) -> int:
    """Moves the undominated rows to the front, in order, and returns how many. A stop keeps them all."""
    order = undominated_order(rows[:count], len(rules.limits), rules.strict_axes, rules.ties, rules.stop)
    if rules.stop[0]:
        return count
    kept = np.empty((len(order), rows.shape[1]), np.int64)
    for place, row in enumerate(order):
        copy_rows(rows[row:], kept[place:], 1)
    copy_rows(kept, rows, len(kept))
    return len(kept)

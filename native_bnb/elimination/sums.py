"""Adds sets of vectors and keeps the undominated sums, filtering while it adds."""

from typing import NamedTuple

import numpy as np

from native_bnb.elimination.steps import Wiring
from native_bnb.kernels.filtering import undominated_order
from native_bnb.kernels.grid import Grid, build_grid, grid_covers
from native_bnb.kernels.jit import allocating, inlined, kernel
from native_bnb.problem import Array

LINK = 3  # a row of sums ends with where it came from: a left vector, a right vector and a value
_BLOCK = 16
_LEAST_ROOM = 2048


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


@kernel
def add_sets(left: Sets, right: Sets, wiring: Wiring, rules: Rules, first: int, counts: Array) -> Array:
    """The rows of the cells from `first` on, with each one's number in `counts`.

    Equal vectors follow each other, at most `ties` of them. A cell that was not finished gets -1.
    """
    m, size = len(rules.limits), 0
    rows, spare = np.empty((_LEAST_ROOM, m + LINK), np.int64), np.empty((_LEAST_ROOM, m + LINK), np.int64)
    no_grid = build_grid(rows[:0], m, m, m)
    for cell in range(first, first + len(counts)):
        spare, count = _add_cell(left, right, wiring, rules, cell, spare, no_grid)
        if count < 0 or size + count > rules.most_rows:
            counts[cell - first] = -1
            break
        rows = _with_room(rows, size, size + count)
        _copy_rows(spare, rows[size:], count)
        counts[cell - first], size = count, size + count
    return rows[:size]


@allocating
def _add_cell(
    left: Sets, right: Sets, wiring: Wiring, rules: Rules, cell: int, rows: Array, grid: Grid
) -> tuple[Array, int]:
    m, count, room = len(rules.limits), 0, _LEAST_ROOM + _shifted_size(left, right, wiring, cell)
    margin = min(m, 1)  # not a literal 1, for which Numba would compile the grid again
    base, vector = np.empty(m, np.int64), np.empty(m, np.int64)
    for value in range(wiring.left.shape[1]):
        few, few_start, many, many_start, is_swapped = _operands(left, right, wiring, cell, value)
        floors = np.empty(((len(many) + _BLOCK - 1) // _BLOCK if len(few) > 4 else 0, m), np.int64)
        _fill_floors(many, floors)
        stride = _scattering_stride(len(few))
        for turn in range(len(few)):
            chosen = turn * stride % len(few)  # sums from all over the set soon make the grid useful
            for h in range(m):
                base[h] = few[chosen, h] + wiring.shifts[cell, value, h]
            rows, start = _with_room(rows, count, count + len(many)), count
            count = _append_sums(base, many, floors, rules.limits, grid, vector, rows, count)
            _link(rows[start:count], m, few_start + chosen, many_start, is_swapped, value)
            if count > room:
                rows, count = _filtered(rows, count, rules)
                if rules.stop[0] or count > rules.most_rows:
                    return rows, -1
                grid, room = (
                    build_grid(rows[:count], m, margin, min(2**17, 16 * count)),
                    max(room, 2 * count),
                )
    rows, count = _filtered(rows, count, rules)
    return rows, -1 if rules.stop[0] else count


@inlined
def _shifted_size(left: Sets, right: Sets, wiring: Wiring, cell: int) -> int:
    """How many sums there are if each left or right set is a single vector."""
    size = 0
    for value in range(wiring.left.shape[1]):
        a, b = wiring.left[cell, value], wiring.right[cell, value]
        size += max(left.starts[a + 1] - left.starts[a], right.starts[b + 1] - right.starts[b])
    return size


@allocating
def _operands(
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
def _fill_floors(vectors: Array, floors: Array) -> None:
    """The least of each cost in each block of vectors."""
    for block in range(len(floors)):
        for h in range(floors.shape[1]):
            floors[block, h] = vectors[block * _BLOCK, h]
        for row in range(block * _BLOCK, min(len(vectors), (block + 1) * _BLOCK)):
            for h in range(floors.shape[1]):
                floors[block, h] = min(floors[block, h], vectors[row, h])


@inlined
def _scattering_stride(size: int) -> int:
    """Near the golden section of `size`, and coprime to it."""
    stride = int(size * 0.618)
    while size > 1:
        a, b = size, stride
        while b:
            a, b = b, a % b
        if a == 1:
            break
        stride += 1
    return stride


@inlined
def _append_sums(
    base: Array,
    vectors: Array,
    floors: Array,
    limits: Array,
    grid: Grid,
    total: Array,
    rows: Array,
    count: int,
) -> int:
    """Appends the sums that the limits and the grid let through, each with its vector's number."""
    m = len(base)
    for block in range((len(vectors) + _BLOCK - 1) // _BLOCK):
        if len(floors) and not _add_and_test(base, floors, block, limits, grid, total):
            continue
        for row in range(block * _BLOCK, min(len(vectors), (block + 1) * _BLOCK)):
            if _add_and_test(base, vectors, row, limits, grid, total):
                for h in range(m):
                    rows[count, h] = total[h]
                rows[count, m] = row
                count += 1
    return count


@inlined
def _add_and_test(base: Array, vectors: Array, row: int, limits: Array, grid: Grid, total: Array) -> bool:
    for h in range(len(base)):
        total[h] = base[h] + vectors[row, h]
        if total[h] > limits[h]:
            return False
    return not grid_covers(grid, total)


@inlined
def _link(rows: Array, m: int, chosen: int, many_start: int, is_swapped: bool, value: int) -> None:
    for row in range(len(rows)):
        other = many_start + rows[row, m]
        rows[row, m], rows[row, m + 1] = (other, chosen) if is_swapped else (chosen, other)
        rows[row, m + 2] = value


@allocating
def _filtered(rows: Array, count: int, rules: Rules) -> tuple[Array, int]:
    order = undominated_order(rows[:count], len(rules.limits), rules.strict_axes, rules.ties)
    kept = np.empty((len(order), rows.shape[1]), np.int64)
    for place, row in enumerate(order):
        _copy_rows(rows[row:], kept[place:], 1)
    _copy_rows(kept, rows, len(kept))
    return rows, len(kept)


@allocating
def _with_room(rows: Array, count: int, needed: int) -> Array:
    if needed <= len(rows):
        return rows
    larger = np.empty((max(needed, 2 * len(rows)), rows.shape[1]), np.int64)
    _copy_rows(rows, larger, count)
    return larger


@inlined
def _copy_rows(source: Array, target: Array, count: int) -> None:
    for row in range(count):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
